using System.Numerics;

namespace Motes.Batch;

/// <summary>A device's places for jobs, each of which advances one: SIMD lanes, or GPU threads.</summary>
/// <param name="count">Of the slots.</param>
/// <param name="reportLength">The fields of the kernel's report.</param>
internal abstract class Slots(int count, int reportLength) : IDisposable
{
    private readonly double[] report = new double[reportLength];

    /// <summary>For each slot, how many more steps its job may take; zero marks it free.</summary>
    public int[] Remaining { get; } = new int[count];

    /// <summary>Puts a job's state, as the fields of the kernel's scalar instance, into a slot.</summary>
    public abstract void Load(int slot, ReadOnlySpan<double> fields);

    /// <summary>Advances the busy slots, of which there must be one, for a bounded time.</summary>
    public abstract void Advance();

    /// <summary>
    /// The fields of a busy slot's report from the last <see cref="Advance"/>, until the next is asked for.
    /// </summary>
    public abstract ReadOnlySpan<double> ReportOf(int slot);

    public abstract void Dispose();

    /// <summary>Writes one lane of a vector's state.</summary>
    protected void Narrow<TReal>(ReadOnlySpan<double> fields, Span<TReal> state, int lane)
        where TReal : IFloatingPoint<TReal>
    {
        for (int field = 0; field < fields.Length; field++)
        {
            state[(field * Remaining.Length) + lane] = TReal.CreateTruncating(fields[field]);
        }
    }

    /// <summary>
    /// Copies a busy lane into each free one, which then never stops the vector by itself. Returns that lane.
    /// </summary>
    protected int ShadowBusyLane<TReal>(Span<TReal> state)
    {
        int busy = Remaining.AsSpan().IndexOfAnyExcept(0);
        for (int lane = 0; lane < Remaining.Length; lane++)
        {
            for (int field = 0; Remaining[lane] == 0 && field < state.Length; field += Remaining.Length)
            {
                state[field + lane] = state[field + busy];
            }
        }

        return busy;
    }

    /// <summary>One lane of a report, in double precision.</summary>
    protected ReadOnlySpan<double> Widen<TReal>(ReadOnlySpan<TReal> fields, int lane)
        where TReal : IFloatingPoint<TReal>
    {
        for (int field = 0, lanes = fields.Length / report.Length; field < report.Length; field++)
        {
            report[field] = double.CreateTruncating(fields[(field * lanes) + lane]);
        }

        return report;
    }
}
