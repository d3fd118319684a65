using System.Numerics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// All pairs on the CPU, each taken once. A task sums one pair of tiles into a buffer of its own, and adds that to the
/// totals in a fixed order, so neither the threads nor their timing change a bit.
/// </summary>
/// <remarks>
/// In round r, tile i meets tile r − i, modulo their number. Each tile is in one task of a round, so a task waits only
/// for two that began a whole round earlier.
/// </remarks>
internal sealed unsafe class DirectField<T, TReal, TParts> : Field
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged, IFloatingPoint<TReal>
    where TParts : struct, IParts
{
    // A tile is whole vectors, and whole triples of rows.
    private const int Grain = 3 * Simd.MostLanes;

    private readonly Team team;
    private readonly Particles particles;
    private readonly Planes<T, TReal> bodies;
    private readonly PairKernels<T, TReal, TParts> kernels;
    private readonly TReal* buffers;
    private readonly ArenaArray<int> roundsDone;

    // The sources' tiles run on to a whole vector, taking a few tracers with them.
    private readonly int tile, tiles, tiled;

    public DirectField(Workspace workspace, Particles particles)
    {
        (team, this.particles) = (workspace.Team, particles);
        int grainsInCache = PairKernels<T, TReal, TParts>.TakesTwoPasses ? 14 : T.IsSingle ? 22 : 16;
        tile = Grain * Math.Clamp(particles.Sources / 8 / Grain, 3, grainsInCache);
        tiles = (particles.Sources + tile - 1) / tile;
        tiled = Math.Min(Simd.RoundUp(particles.Sources), particles.Count);
        bodies = Planes<T, TReal>.Alloc(workspace.Arena, particles.Stride, TParts.HasLows);
        kernels = new(workspace.Arena, particles.Softening2, tile);
        buffers = workspace.Arena.Alloc<TReal>(8L * tile * team.Size);
        roundsDone = workspace.Arena.AllocArray<int>(tiles);
    }

    public override double PairNoise => NoiseOf<T>();

    public override void Accelerate(DeviceArray positions, DeviceArray accelerations)
    {
        double* total = Prepare(positions, accelerations);
        if (particles.OnlyTracers)
        {
            SumOnWanted<Acceleration>(total, Work, particles.ScaledG);
            return;
        }

        double sourcesWork = Work * tiled / ((2.0 * particles.Count) - tiled);
        roundsDone.Span.Clear();
        for (int first = 0, most = int.MaxValue / Math.Max(tiles, 1); first < tiles; first += most)
        {
            (int start, int rounds) = (first, Math.Min(most, tiles - first));
            team.ForInOrder(
                rounds * tiles,
                (task, member) => SumTilePair(start + (task / tiles), task % tiles, member, total),
                sourcesWork * rounds / tiles);
        }

        SumOneWay<Acceleration>(
            tiled, particles.Count, total, Work - sourcesWork, _ => tiles, (_, _) => particles.ScaledG);
    }

    public override void SumPotentials(DeviceArray positions, DeviceArray potentials) => SumOneWay<Potential>(
        0, tiled, Prepare(positions, potentials), Work, i => i + 1, (i, j) => i == j ? 1 : 2);

    public override void SumOwnPotentials(DeviceArray positions, DeviceArray potentials) =>
        SumOnWanted<Potential>(Prepare(positions, potentials), Work, 1);

    public override void SumScales(DeviceArray positions, DeviceArray scales) =>
        SumOnWanted<Scales>(Prepare(positions, scales), 0, 1);

    private void SumOnWanted<TInteraction>(double* total, double work, double weight)
        where TInteraction : struct, IInteraction
    {
        int from = particles.FirstWanted / tile * tile;
        double share = (double)(tiled - from) / (particles.Count - from);
        SumOneWay<TInteraction>(from, tiled, total, work * share, _ => tiles, (_, _) => weight);
        SumOneWay<TInteraction>(tiled, particles.Count, total, work * (1 - share), _ => tiles, (_, _) => weight);
    }

    private double* Prepare(DeviceArray positions, DeviceArray sums)
    {
        double* x = positions.Data, y = x + particles.Stride, z = y + particles.Stride;
        Vec3<Scalar64> centre = Centre.Of(particles, x);
        team.ForBlocks(particles.Stride, 2048, (first, end) =>
        {
            // The lanes past the end repeat the last body without mass, so they meet no other on its spot.
            for (int slot = first; slot < end; slot++)
            {
                int body = Math.Min(slot, particles.Count - 1);
                bodies.Set(slot, new(x[body], y[body], z[body]), particles.Masses[slot], centre);
                if (TParts.HasLows && Lows is not null)
                {
                    bodies.SetLow(slot, Lows.Data + body, particles.Stride);
                }
            }
        });
        sums.Clear();
        return sums.Data;
    }

    private void SumTilePair(int round, int row, int member, double* total)
    {
        int column = (round - row + tiles) % tiles;
        if (column < row)
        {
            return;
        }

        int first = column * tile, count = Math.Min(tile, tiled - first);
        Vec3<T>* sums = ClearedSums(member);
        Planes<T, TReal> reactions = new((TReal*)sums + (3 * tile), tile);
        new Span<TReal>(reactions.Data, 3 * tile).Clear();
        T* scratch = (T*)(reactions.Data + (3 * tile));
        if (row == column)
        {
            SumWithin(bodies.From(first), count, SourcesIn(row), sums, reactions, scratch);
        }
        else
        {
            kernels.SumMutual(bodies.From(first), count, bodies.From(row * tile), tile, sums, reactions, scratch);
        }

        int spins = 0;
        while (Volatile.Read(ref roundsDone[row]) < round || Volatile.Read(ref roundsDone[column]) < round)
        {
            Team.Pause(spins++);
        }

        double weight = particles.ScaledG * T.CubeScale;
        Add(sums, count, weight, total + first);
        for (int axis = 0; axis < 3; axis++)
        {
            double* plane = total + (axis * particles.Stride) + (row * tile);
            Widening.Add(reactions.Data + (axis * tile), SourcesIn(row), -weight, plane);
        }

        Volatile.Write(ref roundsDone[row], round + 1);
        if (row != column)
        {
            Volatile.Write(ref roundsDone[column], round + 1);
        }
    }

    /// <summary>The pairs within a tile: those between its halves both ways, and so on down.</summary>
    private void SumWithin(
        Planes<T, TReal> part, int count, int sources, Vec3<T>* sums, Planes<T, TReal> reactions, T* scratch)
    {
        int half = Simd.RoundUp(sources / 2, Grain);
        if (sources <= Grain)
        {
            kernels.SumOneWay<Acceleration>(part, count, part, sources, own: true, sums, 1 / T.CubeScale);
            return;
        }

        Vec3<T>* laterSums = sums + (half / T.Count);
        kernels.SumMutual(part.From(half), count - half, part, half, laterSums, reactions, scratch);
        SumWithin(part, half, half, sums, reactions, scratch);
        SumWithin(part.From(half), count - half, sources - half, laterSums, reactions.From(half), scratch);
    }

    /// <summary>Sums the first few tiles of sources, each with a weight, on each tile of some targets.</summary>
    private void SumOneWay<TInteraction>(
        int from, int to, double* total, double work, Func<int, int> sourceTiles, Func<int, int, double> weight)
        where TInteraction : struct, IInteraction
    {
        // In bands of sources, so that a task stays brief.
        const int Band = 64;
        int bands = (tiles + Band - 1) / Band;
        for (int band = 0; band < bands; band++)
        {
            int firstTile = band * Band;
            team.For((to - from + tile - 1) / tile, Task, work / bands);

            void Task(int i, int member)
            {
                int first = from + (i * tile), count = Math.Min(tile, to - first);
                for (int j = firstTile; j < Math.Min(firstTile + Band, sourceTiles(i)); j++)
                {
                    Vec3<T>* sums = ClearedSums(member);
                    kernels.SumOneWay<TInteraction>(
                        bodies.From(first), count, bodies.From(j * tile), SourcesIn(j), first == j * tile, sums);
                    Add(sums, count, weight(i, j), total + first);
                }
            }
        }
    }

    private int SourcesIn(int index) => Math.Min(tile, particles.Sources - (index * tile));

    private Vec3<T>* ClearedSums(int member)
    {
        TReal* buffer = buffers + (8L * tile * member);
        new Span<TReal>(buffer, 3 * tile).Clear();
        return (Vec3<T>*)buffer;
    }

    private void Add(Vec3<T>* sums, int count, double weight, double* total) =>
        Widening.Add<T, TReal>(sums, count, new(weight, weight, weight), total, particles.Stride);
}
