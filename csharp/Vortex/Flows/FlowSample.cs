using System.Numerics;
using Motes.Compute;
using Motes.Lanes;
using Motes.Spatial;

namespace Motes.Vortex;

/// <summary>
/// Compares computed velocities with a direct sum at a sample of points, to find a core or a grid that is too coarse
/// for the particles, or a P3M sum that misses its tolerance.
/// </summary>
internal abstract unsafe class FlowSample(Particles particles)
{
    private const double MostError = 0.1;

    private int draws;

    protected Particles Particles => particles;

    public static FlowSample Of(Workspace workspace, Particles particles) =>
        Simd.Select<double, FlowSample>(workspace.VectorBits, new Factory(workspace.Team, particles));

    /// <summary>Null if all is well. Each call draws other points.</summary>
    public string? Warning(DeviceArray positions, DeviceArray velocities)
    {
        bool isDefault = particles.Settings.Core is null;
        if (isDefault && particles.Core > 0 && Error(positions, velocities, asPoints: true) is > MostError and var off)
        {
            return Invariant($"the default core, one cell of {particles.Core:G3}, swamps these particles: ") +
                Invariant($"velocities are {off:0%} or more off those of point vortices. Give a core well below ") +
                "their distances, with domain=None or a finer grid; or core=0 with method='direct'";
        }

        double tolerance = particles.Settings.Tolerance ?? EwaldSplit.UsualTolerance;
        return particles.Method switch
        {
            VortexMethod.Pic when !isDefault &&
                Error(positions, velocities, asPoints: false) is > MostError and var error =>
                Invariant($"the grid is too coarse for these particles: velocities are {error:0%} off the direct ") +
                "sum. Use a finer grid, a wider core, or method='p3m'",
            VortexMethod.P3m when Error(positions, velocities, asPoints: false) is var error && error > 3 * tolerance =>
                Invariant($"'p3m' is {error:0.0e0} off the direct sum, above tol = {tolerance:0e0}, since the ") +
                "particles' flows cancel almost wholly. Use a smaller tol, or method='direct'",
            _ => null,
        };
    }

    /// <summary>
    /// Writes u and v at each of some points, either for the true core or for all but point vortices.
    /// </summary>
    protected abstract void Sum(double* x, int[] slots, bool asPoints, (double U, double V)[] velocities);

    /// <summary>
    /// The RMS error at sources or at other points, over the RMS speed at either; the larger of each.
    /// </summary>
    private double Error(DeviceArray positions, DeviceArray velocities, bool asPoints)
    {
        int[] sources = DrawSources(out double total), slots = [.. sources, .. DrawOthers()];
        (double U, double V)[] exact = new (double, double)[slots.Length];
        Sum(positions.SyncToHost(), slots, asPoints, exact);
        double* u = velocities.SyncToHost();
        Span<double> errors = stackalloc double[2], speeds = stackalloc double[2];

        // Rounding alone moves a lone vortex. Speeds are taken in this unit, which keeps their squares in range.
        double least = 1e-9 * total / Math.Max(particles.Core, particles.Lattice.Cell);
        for (int k = 0; k < slots.Length; k++)
        {
            (int kind, int count) = k < sources.Length ? (0, sources.Length) : (1, slots.Length - sources.Length);
            (double du, double dv) = (u[slots[k]] - exact[k].U, u[particles.Stride + slots[k]] - exact[k].V);
            errors[kind] += slots[k] < particles.FirstTarget ? 0 : Square(du / least, dv / least) / count;
            speeds[kind] += Square(exact[k].U / least, exact[k].V / least) / count;
        }

        // A point between the particles of a patch may be near one by chance, which no core is to be blamed for.
        errors[1] /= asPoints ? 9 : 1;
        return Math.Sqrt(Math.Max(errors[0], errors[1]) / Math.Max(Math.Max(speeds[0], speeds[1]), 1));

        static double Square(double x, double y) => (x * x) + (y * y);
    }

    /// <summary>
    /// All of a few, or else in proportion to their strength, which finds strong vortices in a weak crowd.
    /// </summary>
    private int[] DrawSources(out double total)
    {
        (int count, total) = (SampleSize(), 0);
        for (int source = 0; source < particles.Sources; source++)
        {
            total += Math.Abs(particles.Strengths[source]);
        }

        if (particles.Sources <= count)
        {
            return [.. Enumerable.Range(0, particles.Sources)];
        }

        List<int> drawn = [];
        double passed = 0, next = 0;
        for (int source = 0; source < particles.Sources; source++)
        {
            passed += Math.Abs(particles.Strengths[source]);
            while (passed >= next && drawn.Count <= count)
            {
                drawn.Add(source);
                next = total / count * (drawn.Count - 1 + (CellList.Sample(draws++, 1024) / 1024.0));
            }
        }

        return [.. drawn.Skip(1)];
    }

    private IEnumerable<int> DrawOthers()
    {
        int others = particles.Count - particles.Sources, count = Math.Min(SampleSize(), others);
        return Enumerable.Range(0, count)
            .Select(k => particles.Sources + (count < others ? CellList.Sample(draws++, others) : k));
    }

    private int SampleSize() => Math.Clamp(65_536 / particles.Sources, 32, 256);

    private sealed class Factory(Team team, Particles particles) : ISimdFactory<FlowSample>
    {
        public FlowSample Create<T, TReal>()
            where T : unmanaged, ISimd<T, TReal>
            where TReal : unmanaged, IFloatingPoint<TReal> => new FlowSample<T>(team, particles);
    }
}

internal sealed unsafe class FlowSample<T>(Team team, Particles particles) : FlowSample(particles)
    where T : unmanaged, ILanes<T>
{
    protected override void Sum(double* x, int[] slots, bool asPoints, (double U, double V)[] velocities) =>
        team.ForBlocks(slots.Length, Particles.Sources < 4096 ? slots.Length : T.Count, (first, end) =>
        {
            for (int k = first; k < end; k += T.Count)
            {
                Complex<T> at = default;
                for (int lane = 0; lane < T.Count; lane++)
                {
                    int slot = slots[Math.Min(k + lane, end - 1)];
                    (((double*)&at.Re)[lane], ((double*)&at.Im)[lane]) = (x[slot], x[Particles.Stride + slot]);
                }

                Complex<T> sum = SumAt(x, at.Re, at.Im, asPoints);
                for (int lane = 0; lane < Math.Min(T.Count, end - k); lane++)
                {
                    velocities[k + lane] = (((double*)&sum.Re)[lane], ((double*)&sum.Im)[lane]);
                }
            }
        });

    // A point vortex's speed is capped at a quarter of the core, or a chance neighbour in a patch would stand out.
    [MethodImpl(AggressiveOptimization | NoInlining)]
    private Complex<T> SumAt(double* x, T atX, T atY, bool asPoints)
    {
        double* y = x + Particles.Stride, strengths = Particles.Strengths;
        T overCore2 = T.Broadcast(1 / (Particles.Core * Particles.Core)), cap = T.Broadcast(4 / Particles.Core);
        T u = default, v = default, tiny = T.Broadcast(1e-30 * Particles.Core * Particles.Core);
        for (nint j = 0, end = Particles.Sources; j < end; j++)
        {
            T dx = atX - T.Broadcast(x[j]), dy = T.Broadcast(y[j]) - atY, square = T.MulAdd(dx, dx, dy * dy), k;
            if (asPoints)
            {
                T over = T.InverseSqrt(square + tiny);
                k = over * LaneMath.Min(over, cap);
            }
            else
            {
                k = Blob.Factor(square, overCore2);
            }

            k *= T.Broadcast(strengths[j]);
            (u, v) = (T.MulAdd(k, dy, u), T.MulAdd(k, dx, v));
        }

        return new(u, v);
    }
}
