using Motes.Expressions;

namespace Motes.Ode;

/// <summary>
/// Finds the zero of the stop function within the last step, to the rounding of the time. The kernel has made sure that
/// the step holds only one. The search is regula falsi in its Illinois form.
/// </summary>
internal sealed class StopLocator(Formulas stop, OdeShape shape)
{
    // After so many trials the stop function is taken to have a jump, and the rest of the search is by bisection.
    private const int MostSecants = 20;

    private readonly double[] inputs = new double[1 + shape.StateCount + shape.ParameterCount];
    private readonly double[] scratch = new double[stop.Room];

    /// <summary>Returns the first elapsed time at which the stop function has reached zero.</summary>
    public double Locate(SystemState state)
    {
        state.Parameters.CopyTo(inputs.AsSpan(1 + shape.StateCount));
        double early = state[state.Fields.StepStart];
        double late = state[state.Fields.Elapsed];
        double atEarly = ValueAt(state, early);
        double atLate = ValueAt(state, late);

        // The host rounds differently from the kernel, so it may see the zero at an end of the step, or just beyond.
        if (atEarly <= 0 || atLate > 0)
        {
            return atEarly <= 0 ? early : late;
        }

        bool? wasEarlyMoved = null;
        for (int trial = 0; Math.BitIncrement(early) < late; trial++)
        {
            double share = atEarly / (atEarly - atLate);
            bool bisects = trial >= MostSecants || !double.IsFinite(share);
            double between = early + ((bisects ? 0.5 : share) * (late - early));
            between = Math.Clamp(between, Math.BitIncrement(early), Math.BitDecrement(late));
            double value = ValueAt(state, between);
            bool isEarlyMoved = value > 0;

            // Halving the value at an end that has stayed twice draws the next trial towards that end.
            double kept = isEarlyMoved == wasEarlyMoved ? 0.5 : 1;
            if (isEarlyMoved)
            {
                early = between;
                atEarly = value;
                atLate *= kept;
            }
            else
            {
                late = between;
                atLate = value;
                atEarly *= kept;
            }

            wasEarlyMoved = isEarlyMoved;
        }

        return late;
    }

    /// <summary>The stop function, with the sign that makes it positive before its zero.</summary>
    private double ValueAt(SystemState state, double elapsed)
    {
        inputs[0] = state.TimeAt(elapsed);
        state.Interpolate(elapsed, inputs.AsSpan(1, shape.ComponentCount));
        double value = 0;
        stop.Evaluate(inputs, scratch, new(ref value));
        return state[state.Fields.StopSide] * value;
    }
}
