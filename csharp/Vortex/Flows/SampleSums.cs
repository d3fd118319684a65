using System.Numerics;
using Motes.Compute;
using Motes.Lanes;
using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.Vortex;

/// <summary>The direct sum of the velocities at a few of the points, on the CPU and with any core.</summary>
internal abstract unsafe class SampleSums
{
    public static SampleSums Of(Workspace workspace, Particles particles) =>
        Simd.Select<double, SampleSums>(workspace.VectorBits, new Factory(workspace.Team, particles));

    /// <param name="planes">The positions of all points.</param>
    /// <param name="slots">The points whose velocities are wanted.</param>
    /// <param name="core">The radius over which each source is smoothed, which must be above zero.</param>
    public abstract Vector[] At(double* planes, int[] slots, double core);

    private sealed class Factory(Team team, Particles particles) : ISimdFactory<SampleSums>
    {
        public SampleSums Create<T, TReal>()
            where T : unmanaged, ISimd<T, TReal>
            where TReal : unmanaged, IFloatingPoint<TReal> => new SampleSums<T>(team, particles);
    }
}

/// <summary>The sums for one width of vectors, with a point of the sample in each lane.</summary>
internal sealed unsafe class SampleSums<T>(Team team, Particles particles) : SampleSums
    where T : unmanaged, ILanes<T>
{
    // With fewer sources than this, the sums are not worth a second thread.
    private const int FewestSourcesToShare = 4096;

    public override Vector[] At(double* planes, int[] slots, double core)
    {
        Vector[] velocities = new Vector[slots.Length];
        int block = particles.Sources < FewestSourcesToShare ? Math.Max(slots.Length, 1) : T.Count;
        team.ForBlocks(slots.Length, block, (first, end) =>
        {
            for (int point = first; point < end; point += T.Count)
            {
                Complex<T> at = default;
                for (int lane = 0; lane < T.Count; lane++)
                {
                    int slot = slots[Math.Min(point + lane, end - 1)];
                    ((double*)&at.Re)[lane] = planes[slot];
                    ((double*)&at.Im)[lane] = planes[particles.Stride + slot];
                }

                Complex<T> sum = SumAt(planes, at.Re, at.Im, core);
                for (int lane = 0; lane < Math.Min(T.Count, end - point); lane++)
                {
                    velocities[point + lane] = new(((double*)&sum.Re)[lane], ((double*)&sum.Im)[lane], 0);
                }
            }
        });
        return velocities;
    }

    [MethodImpl(AggressiveOptimization | NoInlining)]
    private Complex<T> SumAt(double* x, T atX, T atY, double core)
    {
        double* y = x + particles.Stride, strengths = particles.Strengths;
        T overCore2 = T.Broadcast(1 / (core * core)), u = default, v = default;
        for (nint source = 0, end = particles.Sources; source < end; source++)
        {
            T dx = atX - T.Broadcast(x[source]), dy = T.Broadcast(y[source]) - atY;
            T factor = Blob.Factor(T.MulAdd(dx, dx, dy * dy), overCore2) * T.Broadcast(strengths[source]);
            u = T.MulAdd(factor, dy, u);
            v = T.MulAdd(factor, dx, v);
        }

        return new(u, v);
    }
}
