using System.Numerics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// Sums over all pairs on the CPU. The bodies are cut into tiles, which are runs of consecutive bodies short enough to
/// stay in a core's cache. For the accelerations, one task takes all pairs between two tiles of sources, and each pair
/// serves both its bodies. Tracers pull nothing in return, so they are summed afterwards, one way.
/// </summary>
/// <remarks>
/// A task sums into a buffer of its own, and adds that to the totals in a fixed order, so neither the number of threads
/// nor their timing changes a bit. The order is that of a round-robin tournament: in round r, tile i meets tile r − i,
/// modulo the number of tiles. Each tile is in one task of each round, so a task waits only for two tasks that began a
/// whole round earlier.
/// </remarks>
internal sealed unsafe class DirectField<T, TReal, TParts> : Field
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged, IFloatingPoint<TReal>
    where TParts : struct, IParts
{
    // A tile's size is a multiple of this, because the kernels take targets in whole vectors, and rows in threes.
    private const int TileMultiple = 3 * Simd.MostLanes;

    // Small tiles give the threads more tasks to share, and large tiles waste less time between tasks. A small system
    // is cut into about this many tiles, unless they would be below the least size. Both were chosen by trial.
    private const int WantedTiles = 8, LeastTileSize = 3 * TileMultiple;

    // In a one-way sum, a task takes at most this many tiles of sources. That keeps it brief enough for Ctrl-C.
    private const int TilesPerBand = 64;

    // One task copies this many bodies, which is enough to outweigh the cost of starting it.
    private const int BodiesPerCopyTask = 2048;

    private readonly Team team;
    private readonly Particles particles;
    private readonly Planes<T, TReal> bodies;
    private readonly PairKernels<T, TReal, TParts> kernels;
    private readonly TReal* buffers;
    private readonly int tileSize, sourceTiles;

    // The sources' tiles end at this slot. They run on to a whole vector, and so may take in a few tracers.
    private readonly int endOfSourceTiles;

    // For each tile, this counts the rounds whose sums have been added to its totals.
    private readonly ArenaArray<int> roundsDone;

    public DirectField(Workspace workspace, Particles particles)
    {
        team = workspace.Team;
        this.particles = particles;
        int wantedSize = particles.Sources / WantedTiles / TileMultiple * TileMultiple;
        tileSize = Math.Clamp(wantedSize, LeastTileSize, MostTileSize);
        sourceTiles = TilesFor(particles.Sources);
        endOfSourceTiles = Math.Min(Simd.RoundUp(particles.Sources), particles.Count);
        bodies = Planes<T, TReal>.Alloc(workspace.Arena, particles.Stride, TParts.HasLows);
        kernels = new(workspace.Arena, particles.Softening2, tileSize);
        buffers = workspace.Arena.Alloc<TReal>(TileBuffer.Length(tileSize) * team.Size);
        roundsDone = workspace.Arena.AllocArray<int>(sourceTiles);
    }

    public override double PairNoise => NoiseOf<T>();

    // A tile of targets should stay in the first-level cache with its sums, and with its inverse cubes if there are two
    // passes. These sizes were chosen by trial.
    private static int MostTileSize
    {
        get
        {
            const int ForTwoPasses = 14 * TileMultiple, ForFloats = 22 * TileMultiple, ForDoubles = 16 * TileMultiple;
            if (PairKernels<T, TReal, TParts>.TakesTwoPasses)
            {
                return ForTwoPasses;
            }

            return T.IsSingle ? ForFloats : ForDoubles;
        }
    }

    public override void Accelerate(DeviceArray positions, DeviceArray accelerations)
    {
        Prepare(positions, accelerations);
        double* totals = accelerations.Data;
        if (particles.OnlyTracers)
        {
            SumOnWanted<Acceleration>(totals, particles.ScaledG, Work);
            return;
        }

        // The progress is shared by the numbers of pairs. A source has half as many as a tracer.
        double sourcesWork = Work * endOfSourceTiles / ((2.0 * particles.Count) - endOfSourceTiles);
        SumAmongSources(totals, sourcesWork);
        SumOneWay<Acceleration>(endOfSourceTiles, particles.Count, totals, particles.ScaledG, Work - sourcesWork);
    }

    public override void SumPotentials(DeviceArray positions, DeviceArray potentials)
    {
        Prepare(positions, potentials);
        SumOneWay<Potential>(0, endOfSourceTiles, potentials.Data, weight: 1, Work, isTriangle: true);
    }

    public override void SumOwnPotentials(DeviceArray positions, DeviceArray potentials)
    {
        Prepare(positions, potentials);
        SumOnWanted<Potential>(potentials.Data, weight: 1, Work);
    }

    public override void SumScales(DeviceArray positions, DeviceArray scales)
    {
        Prepare(positions, scales);
        SumOnWanted<Scales>(scales.Data, weight: 1, work: 0);
    }

    /// <summary>Copies the bodies to the kernels' planes, and clears the totals.</summary>
    private void Prepare(DeviceArray positions, DeviceArray totals)
    {
        double* x = positions.Data, y = x + particles.Stride, z = y + particles.Stride;
        Vec3<Scalar64> centre = Centre.Of(particles, x);
        team.ForBlocks(particles.Stride, BodiesPerCopyTask, (first, end) =>
        {
            for (int slot = first; slot < end; slot++)
            {
                // The lanes past the end repeat the last body without its mass. Left at the origin, they might lie on
                // the spot of some other body, and make its sum NaN.
                int body = Math.Min(slot, particles.Count - 1);
                bodies.Set(slot, new(x[body], y[body], z[body]), particles.Masses[slot], centre);
                if (TParts.HasLows && Lows is not null)
                {
                    bodies.SetLow(slot, Lows.Data + body, particles.Stride);
                }
            }
        });
        totals.Clear();
    }

    /// <summary>Runs all rounds of the tournament. There are as many rounds as tiles.</summary>
    private void SumAmongSources(double* totals, double work)
    {
        roundsDone.Span.Clear();

        // One loop takes all rounds, unless the number of its tasks would overflow an int.
        int roundsPerLoop = int.MaxValue / Math.Max(sourceTiles, 1);
        for (int next = 0; next < sourceTiles; next += roundsPerLoop)
        {
            int firstRound = next;
            int rounds = Math.Min(roundsPerLoop, sourceTiles - firstRound);
            team.ForInOrder(
                rounds * sourceTiles,
                (task, member) => SumTilePair(firstRound + (task / sourceTiles), task % sourceTiles, member, totals),
                work * rounds / sourceTiles);
        }
    }

    /// <summary>Sums the pairs between one tile and its partner in a round, and adds them to the totals.</summary>
    private void SumTilePair(int round, int rowTile, int member, double* totals)
    {
        // Both partners have a task in this round. That of the lower tile does the work.
        int targetTile = (round - rowTile + sourceTiles) % sourceTiles;
        if (targetTile < rowTile)
        {
            return;
        }

        int firstTarget = targetTile * tileSize;
        int firstRow = rowTile * tileSize;
        int count = Math.Min(tileSize, endOfSourceTiles - firstTarget);
        Planes<T, TReal> targets = bodies.From(firstTarget);
        TileBuffer buffer = BufferOf(member);
        buffer.ClearSums();
        buffer.ClearReactions();
        if (rowTile == targetTile)
        {
            SumWithin(targets, count, SourcesIn(rowTile), buffer.Sums, buffer.Reactions, buffer.InverseCubes);
        }
        else
        {
            kernels.SumMutual(
                targets, count, bodies.From(firstRow), tileSize, buffer.Sums, buffer.Reactions, buffer.InverseCubes);
        }

        WaitForRound(round, rowTile, targetTile);
        double weight = particles.ScaledG * T.CubeScale;
        AddSums(buffer.Sums, count, weight, totals + firstTarget);
        for (int axis = 0; axis < 3; axis++)
        {
            double* plane = totals + (axis * particles.Stride) + firstRow;
            Widening.Add(buffer.Reactions.Data + (axis * tileSize), SourcesIn(rowTile), -weight, plane);
        }

        Volatile.Write(ref roundsDone[rowTile], round + 1);
        if (rowTile != targetTile)
        {
            Volatile.Write(ref roundsDone[targetTile], round + 1);
        }
    }

    /// <summary>Waits until the totals of two tiles hold the sums of all earlier rounds.</summary>
    private void WaitForRound(int round, int oneTile, int otherTile)
    {
        int spins = 0;
        while (Volatile.Read(ref roundsDone[oneTile]) < round || Volatile.Read(ref roundsDone[otherTile]) < round)
        {
            Team.Pause(spins);
            spins++;
        }
    }

    /// <summary>
    /// Sums the pairs within a part of one tile. The part's two halves are separate sets, so each pair between them is
    /// taken once. Each half is then treated in the same way, until it is too small to divide.
    /// </summary>
    private void SumWithin(
        Planes<T, TReal> part, int count, int sources, Vec3<T>* sums, Planes<T, TReal> reactions, T* inverseCubes)
    {
        if (sources <= TileMultiple)
        {
            // The weight leaves out T.CubeScale, as the mutual sums in the same buffer do.
            kernels.SumOneWay<Acceleration>(part, count, part, sources, isOwnSet: true, sums, 1 / T.CubeScale);
            return;
        }

        int half = Simd.RoundUp(sources / 2, TileMultiple);
        Vec3<T>* laterSums = sums + (half / T.Count);
        kernels.SumMutual(part.From(half), count - half, part, half, laterSums, reactions, inverseCubes);
        SumWithin(part, half, half, sums, reactions, inverseCubes);
        SumWithin(part.From(half), count - half, sources - half, laterSums, reactions.From(half), inverseCubes);
    }

    /// <summary>Sums all sources, one way, on every body whose sum is wanted.</summary>
    private void SumOnWanted<TInteraction>(double* totals, double weight, double work)
        where TInteraction : struct, IInteraction
    {
        // Targets that are also sources must be cut into the sources' own tiles, so that a body knows itself.
        int from = particles.FirstWanted / tileSize * tileSize;
        double share = (double)(endOfSourceTiles - from) / (particles.Count - from);
        SumOneWay<TInteraction>(from, endOfSourceTiles, totals, weight, work * share);
        SumOneWay<TInteraction>(endOfSourceTiles, particles.Count, totals, weight, work * (1 - share));
    }

    /// <summary>Sums the sources on a range of slots. Each task owns a tile of targets, so none has to wait.</summary>
    /// <param name="from">The first slot.</param>
    /// <param name="to">The slot after the last.</param>
    /// <param name="totals">The planes to which the sums are added.</param>
    /// <param name="weight">A factor for all that is added.</param>
    /// <param name="work">What the sum adds to the progress.</param>
    /// <param name="isTriangle">
    /// Whether a tile takes the earlier tiles twice, and the later ones not at all. That halves the cost, and gives the
    /// same potential energy.
    /// </param>
    private void SumOneWay<TInteraction>(
        int from, int to, double* totals, double weight, double work, bool isTriangle = false)
        where TInteraction : struct, IInteraction
    {
        int bands = (sourceTiles + TilesPerBand - 1) / TilesPerBand;
        for (int band = 0; band < bands; band++)
        {
            int firstTile = band * TilesPerBand;
            team.For(TilesFor(to - from), (tile, member) => SumBand(firstTile, tile, member), work / bands);
        }

        void SumBand(int firstTile, int targetTile, int member)
        {
            int firstTarget = from + (targetTile * tileSize);
            int count = Math.Min(tileSize, to - firstTarget);
            int endTile = Math.Min(firstTile + TilesPerBand, isTriangle ? targetTile + 1 : sourceTiles);
            TileBuffer buffer = BufferOf(member);
            for (int tile = firstTile; tile < endTile; tile++)
            {
                int firstSource = tile * tileSize;
                bool isOwnTile = firstSource == firstTarget;
                buffer.ClearSums();
                kernels.SumOneWay<TInteraction>(
                    bodies.From(firstTarget), count, bodies.From(firstSource), SourcesIn(tile), isOwnTile, buffer.Sums);
                AddSums(buffer.Sums, count, isTriangle && !isOwnTile ? 2 * weight : weight, totals + firstTarget);
            }
        }
    }

    private int TilesFor(int count) => (count + tileSize - 1) / tileSize;

    private int SourcesIn(int tile) => Math.Min(tileSize, particles.Sources - (tile * tileSize));

    private TileBuffer BufferOf(int member) => new(buffers + (TileBuffer.Length(tileSize) * member), tileSize);

    private void AddSums(Vec3<T>* sums, int count, double weight, double* totals) =>
        Widening.Add<T, TReal>(sums, count, new(weight, weight, weight), totals, particles.Stride);

    /// <summary>Names the parts of the memory in which one thread's kernels work.</summary>
    private readonly struct TileBuffer(TReal* start, int tileSize)
    {
        public Vec3<T>* Sums => (Vec3<T>*)start;

        public Planes<T, TReal> Reactions => new(start + (3 * tileSize), tileSize);

        public T* InverseCubes => (T*)(start + (6 * tileSize));

        // Seven numbers for each body are used. The eighth leaves a gap before the next thread's buffer.
        public static long Length(int tileSize) => 8L * tileSize;

        public void ClearSums() => new Span<TReal>(Sums, 3 * tileSize).Clear();

        public void ClearReactions() => new Span<TReal>(Reactions.Data, 3 * tileSize).Clear();
    }
}
