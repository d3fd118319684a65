using Motes.Expressions;

namespace Motes.Ode;

/// <summary>One integrator's code for one system of equations, with the layout of the store that it works on.</summary>
internal sealed class OdeKernel(OdeFields fields, List<RoutineCall> step, bool hasDenseOutput)
{
    public OdeFields Fields => fields;

    public CompiledProgram Program { get; } =
        new(new(step, fields.Pause, fields.ReportLength(hasDenseOutput), fields.Layout.Length));
}
