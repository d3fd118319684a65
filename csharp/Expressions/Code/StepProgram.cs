using Motes.Lanes;

namespace Motes.Expressions;

/// <summary>
/// The code of a job that advances in steps, before it is compiled for any device. The job takes step after step until
/// it pauses. Its store begins with its state, which the host loads, and which is also the host's report.
/// </summary>
/// <param name="step">The calls that make up one step, in order. There are at most 62.</param>
/// <param name="pause">A field that a step sets to anything but zero if the host must look at the job.</param>
/// <param name="stateLength">The number of fields in the state.</param>
/// <param name="fieldCount">The number of all fields that the routines read or write.</param>
internal sealed class StepProgram(List<RoutineCall> step, NumberField pause, int stateLength, int fieldCount)
{
    public List<RoutineCall> Step => step;

    public NumberField Pause => pause;

    public int StateLength => stateLength;

    public int FieldCount => fieldCount;
}

/// <summary>
/// A place in a step at which a routine runs. If there is a condition, the routine is skipped when that field is zero
/// in every lane. A lane's result must then not depend on whether the routine has run for the sake of another lane.
/// </summary>
internal sealed class RoutineCall(Routine routine, NumberField? condition = null)
{
    public Routine Routine => routine;

    public NumberField? Condition => condition;
}
