using Motes.Expressions;

namespace Motes.Ode;

/// <summary>
/// Estimates the fastest rate at which a small disturbance of a system's state grows, decays or turns. That is the
/// largest magnitude of an eigenvalue of the Jacobian, and it is found roughly by the power method with differences.
/// </summary>
internal sealed class JacobianProbe(Formulas rates, OdeShape shape)
{
    // A disturbance is this share of each component's peak, which is about the root of the machine's precision.
    private const double Disturbance = 1e-8;

    // So many passes give the order of magnitude, which is all that is needed.
    private const int Passes = 6;

    private readonly double[] inputs = new double[1 + shape.StateCount + shape.ParameterCount];
    private readonly double[] scratch = new double[rates.Room];

    public double FastestRate(SystemState state)
    {
        OdeFields fields = state.Fields;
        inputs[0] = state.TimeAt(state[fields.Elapsed]);
        state.State.CopyTo(inputs.AsSpan(1));
        state.Parameters.CopyTo(inputs.AsSpan(1 + shape.StateCount));
        double[] undisturbed = new double[shape.ComponentCount];
        rates.Evaluate(inputs, scratch, undisturbed);

        // The direction is measured in each component's peak, so that the units do not matter.
        double[] direction = new double[shape.ComponentCount];
        double[] disturbed = new double[shape.ComponentCount];
        Tangent.Start(direction);
        double logGrowth = 0;
        for (int pass = 0; pass < Passes; pass++)
        {
            for (int i = 0; i < direction.Length; i++)
            {
                inputs[1 + i] = state.State[i] + (Disturbance * state[fields.Peaks[i]] * direction[i]);
            }

            rates.Evaluate(inputs, scratch, disturbed);
            for (int i = 0; i < direction.Length; i++)
            {
                double size = Disturbance * state[fields.Peaks[i]];
                direction[i] = size > 0 ? (disturbed[i] - undisturbed[i]) / size : 0;
            }

            logGrowth += Tangent.Normalise(direction);
        }

        return Math.Exp(logGrowth / Passes);
    }
}
