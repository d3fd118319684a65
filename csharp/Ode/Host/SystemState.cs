using Motes.Lanes;

namespace Motes.Ode;

/// <summary>
/// The host's copy of one system's store, which a worker reads, changes, and loads into a slot again.
/// </summary>
internal sealed class SystemState(OdeFields fields)
{
    private readonly double[] numbers = new double[fields.ReportLength(hasDenseOutput: true)];

    public OdeFields Fields => fields;

    /// <summary>The fields that a slot needs, which are all but the polynomial.</summary>
    public Span<double> ToLoad => numbers.AsSpan(0, fields.Polynomial.First);

    public Span<double> State => List(fields.State, fields.Shape.StateCount);

    public Span<double> Parameters => List(fields.Parameters, fields.Shape.ParameterCount);

    public ref double this[NumberField field] => ref numbers[field.Index];

    public void Read(ReadOnlySpan<double> report) => report.CopyTo(numbers);

    /// <summary>The user's t, for an elapsed time.</summary>
    public double TimeAt(double elapsed) => this[fields.StartTime] + (this[fields.Direction] * elapsed);

    /// <summary>The elapsed time for a user's t. It is negative before the start.</summary>
    public double ElapsedAt(double time) => (time - this[fields.StartTime]) * this[fields.Direction];

    /// <summary>
    /// Writes the first numbers of the state at an elapsed time within the last step. Returns whether they are finite.
    /// </summary>
    public bool Interpolate(double elapsed, Span<double> state)
    {
        if (elapsed == this[fields.Elapsed])
        {
            State[..state.Length].CopyTo(state);
            return true;
        }

        double x = (elapsed - this[fields.StepStart]) / this[fields.TimeUnit];
        bool isFinite = true;
        for (int i = 0; i < state.Length; i++)
        {
            double sum = 0;
            for (int power = fields.Degree; power >= 0; power--)
            {
                sum = double.MultiplyAddEstimate(sum, x, this[fields.Coefficients(power)[i]]);
            }

            state[i] = sum;
            isFinite &= double.IsFinite(sum);
        }

        return isFinite;
    }

    private Span<double> List(NumberList list, int count) => numbers.AsSpan(list.First, count);
}
