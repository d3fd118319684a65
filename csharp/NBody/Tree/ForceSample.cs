using System.Numerics;
using Motes.Compute;
using Motes.Lanes;
using Motes.Spatial;

namespace Motes.NBody;

/// <summary>
/// Estimates the error of a tree's forces or potentials, from the direct sum on a stratified sample of bodies.
/// </summary>
/// <param name="workspace">The threads and the memory.</param>
/// <param name="particles">The bodies' numbers and units.</param>
/// <param name="bodies">In the tree's order, so that each stratum is one region; the sources first.</param>
/// <param name="kernels">For at least <see cref="Round"/> bodies on themselves.</param>
internal sealed unsafe class ForceSample<T, TReal, TParts>(
    Workspace workspace, Particles particles, Planes<T, TReal> bodies, PairKernels<T, TReal, TParts> kernels)
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged, IFloatingPoint<TReal>
    where TParts : struct, IParts
{
    /// <summary>So many bodies cost about 2% of the tree's own sum.</summary>
    public const int Round = 32;

    // Sums of floats are widened after each stretch of sources.
    private const int MostRounds = 8, Stretch = 256;

    private readonly Planes<T, TReal> drawn = Planes<T, TReal>.Alloc(workspace.Arena, Round, TParts.HasLows);
    private readonly int[] indices = new int[Round];

    // For the sources between each two bodies drawn, and then for those drawn: three planes of pulls.
    private readonly double* parts = workspace.Arena.Alloc<double>((Round + 2) * 3 * Round);
    private readonly Vec3<T>* sums = workspace.Arena.Alloc<Vec3<T>>((Round + 2) * Round / T.Count);

    /// <summary>The RMS relative error. The nearer it is to the limit, the more bodies are drawn.</summary>
    /// <param name="treeSums">The tree's sums, in the particles' planes.</param>
    /// <param name="weight">The factor that those sums carry, which for accelerations is G.</param>
    /// <param name="slotAt">A body's slot among the particles, from its place in the tree's order.</param>
    /// <param name="limit">What the caller compares the error with.</param>
    /// <param name="leastRounds">For errors that vary much among the bodies.</param>
    public double Error<TInteraction>(
        double* treeSums, double weight, Func<int, int> slotAt, double limit, int leastRounds = 1)
        where TInteraction : struct, IInteraction
    {
        List<(double Error2, double Size2)> found = [];
        for (int round = 1; ; round++)
        {
            Draw(round);
            SumOnDrawn<TInteraction>();
            for (int k = 0; k < Round; k++)
            {
                Vec3<Scalar64> exact = Exact(k);
                Vec3<Scalar64> tree = 1 / weight * At(treeSums + slotAt(indices[k]), particles.Stride);
                found.Add(((tree - exact).LengthSquared.Value, exact.LengthSquared.Value));
            }

            // A body at a point of balance has no force to compare with. Whole regions may have far less than others.
            double least2 = 1e-3 * found.Select(each => each.Size2).Order().ElementAt(found.Count / Round);
            double error = Math.Sqrt(found.Average(each => each.Error2 / Math.Max(each.Size2, least2)));
            if (round == MostRounds || (round >= leastRounds && !(Math.Abs(Math.Log(error / limit)) < 0.6 / round)))
            {
                return error;
            }
        }
    }

    /// <summary>Gives some bodies the direct sum. Their number is a multiple of <see cref="Round"/>.</summary>
    public void Replace(IEnumerable<int> chosen, double* accelerations, Func<int, int> slotAt)
    {
        foreach (int[] round in chosen.Chunk(Round))
        {
            Array.Sort(round);
            round.CopyTo(indices, 0);
            SumOnDrawn<Acceleration>();
            for (int k = 0; k < Round; k++)
            {
                particles.Set(accelerations, slotAt(indices[k]), particles.ScaledG * Exact(k));
            }
        }
    }

    private static Vec3<Scalar64> At(double* x, nint stride) => new(x[0], x[stride], x[2 * stride]);

    private void Draw(int round)
    {
        for (int k = 0; k < Round; k++)
        {
            long wanted = particles.Count - particles.FirstWanted;
            (int first, int end) = ((int)(wanted * k / Round), (int)(wanted * (k + 1) / Round));
            indices[k] = particles.FirstWanted + first + CellList.Sample((round * Round) + k, end - first);
        }
    }

    private void SumOnDrawn<TInteraction>()
        where TInteraction : struct, IInteraction
    {
        for (int k = 0; k < Round; k++)
        {
            for (int plane = 0; plane < Planes<T, TReal>.PlaneCount(TParts.HasLows); plane++)
            {
                drawn.Data[(plane * drawn.Stride) + k] = bodies.Data[(plane * bodies.Stride) + indices[k]];
            }
        }

        workspace.Team.For(Round + 2, (part, _) => SumPart<TInteraction>(part));
    }

    private Vec3<Scalar64> Exact(int k)
    {
        Vec3<Scalar64> sum = default;
        for (int part = 0; part < Round + 2; part++)
        {
            sum += At(parts + (3 * Round * part) + k, Round);
        }

        return sum;
    }

    private void SumPart<TInteraction>(int part)
        where TInteraction : struct, IInteraction
    {
        bool own = part > Round;
        int first = part == 0 || own ? 0 : indices[part - 1] + 1;
        int end = own ? indices.Count(index => index < particles.Sources)
            : Math.Min(part == Round ? particles.Count : indices[part], particles.Sources);
        Vec3<T>* sum = sums + (part * Round / T.Count);
        double* total = parts + (3 * Round * part);
        new Span<double>(total, 3 * Round).Clear();
        for (; first < end; first += Stretch)
        {
            new Span<TReal>(sum, 3 * Round).Clear();
            Planes<T, TReal> sources = own ? drawn : bodies.From(first);
            kernels.SumOneWay<TInteraction>(drawn, Round, sources, Math.Min(Stretch, end - first), own, sum);
            Widening.Add<T, TReal>(sum, Round, new(1, 1, 1), total, Round);
        }
    }
}
