using Motes.Compute;
using Motes.Lanes;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>
/// Holds the input and the output of a <see cref="Stencil"/> for one point in each lane. Neighbours are found point by
/// point, but fitted for all lanes at once. So this class transposes the lists: its kth entry holds the kth neighbour
/// of every lane's point, and lanes whose lists are shorter are padded with neighbours of no weight.
/// </summary>
internal sealed unsafe class LaneBatch<T>(Arena arena)
    where T : unmanaged, ILanes<T>
{
    private readonly PointLanes* centres = arena.AllocZeroed<PointLanes>(1);
    private NeighbourLanes* neighbours;
    private int capacity, length;

    public void SetData(int lane, in PointData<Scalar64> data, Metric? metric)
    {
        ref PointData<T> lanes = ref centres->Data;
        Lane(ref lanes.C, lane) = data.C.Value;
        Lane(ref lanes.A, lane) = data.A.Value;
        SetLane(ref lanes.Normal, lane, metric?.Direction(data.Normal) ?? data.Normal);
        SetLane(ref lanes.Laplacian, lane, metric?.SharesOfLaplacian ?? data.Laplacian);
        Lane(ref lanes.NeedsStability, lane) = data.NeedsStability.Value;
    }

    /// <summary>Empties all lists, and makes room for new ones up to the given length.</summary>
    public void ClearNeighbours(int longest)
    {
        // A pass through the lists reads one entry past their end.
        if (longest >= capacity)
        {
            capacity = (2 * longest) + 1;
            neighbours = arena.Alloc<NeighbourLanes>(capacity);
        }

        length = longest;
        new Span<NeighbourLanes>(neighbours, longest).Clear();
    }

    /// <summary>Writes one lane's radius, and the offsets of its neighbours in units of that radius.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void SetNeighbours(
        int lane, in HostPoints points, int row, double radius, ReadOnlySpan<int> others, Metric? metric,
        bool isWide = false)
    {
        Lane(ref centres->Radius, lane) = radius / (metric?.Stretch ?? 1);
        double scale = 1 / radius;
        Vec3<Scalar64> centre = points.PointAt(row);
        NeighbourLanes* neighbour = neighbours;
        foreach (int other in others)
        {
            Vec3<Scalar64> offset = points.PointAt(other) - centre;
            double square = offset.LengthSquared.Value;
            double factor = 1;
            if (metric is not null)
            {
                offset = metric.Apply(offset);
                square = metric.SquareOf(offset);
                factor = isWide ? metric.WideWeightFactor(offset) : metric.WeightFactor(offset);
            }

            SetLane(ref neighbour->Offset, lane, scale * offset);
            Lane(ref neighbour->Square, lane) = square * scale * scale;
            Lane(ref neighbour->Weight, lane) = factor;
            neighbour++;
        }
    }

    /// <summary>Gives one of a lane's neighbours no weight.</summary>
    public void LeaveOut(int lane, int k) => Lane(ref neighbours[k].Weight, lane) = 0;

    /// <summary>Gives all neighbours their weights, once their lists are complete.</summary>
    /// <param name="isWide">Whether to give them those of a wider stencil, in place of the ordinary ones.</param>
    [MethodImpl(AggressiveOptimization)]
    public void Weigh(bool isWide = false)
    {
        for (NeighbourLanes* neighbour = neighbours; neighbour < neighbours + length; neighbour++)
        {
            neighbour->Weight *= isWide ? Gaussian.WideWeight(neighbour->Square) : Gaussian.Weight(neighbour->Square);
        }
    }

    public void FitRows<TBasis>(Fit<T, TBasis> fit, double leastPivot)
        where TBasis : struct, IBasis<T>
    {
        NeighbourCursor cursor = new(neighbours, length);
        centres->Summary = Stencil.Row(fit, centres->Data, centres->Radius, leastPivot, ref cursor);
    }

    public RowSummary<Scalar64> SummaryOf(int lane)
    {
        ref RowSummary<T> lanes = ref centres->Summary;
        return new()
        {
            PerLaplacian = Lane(ref lanes.PerLaplacian, lane),
            PerFlux = Lane(ref lanes.PerFlux, lane),
            Lebesgue = Lane(ref lanes.Lebesgue, lane),
            Unisolvence = Lane(ref lanes.Unisolvence, lane),
            Coherence = Lane(ref lanes.Coherence, lane),
        };
    }

    /// <summary>The weight βⱼ of a lane's kth neighbour.</summary>
    [MethodImpl(AggressiveInlining)]
    public ref double Beta(int lane, int k) => ref Lane(ref neighbours[k].Beta, lane);

    /// <summary>One lane of a vector of doubles.</summary>
    [MethodImpl(AggressiveInlining)]
    private static ref double Lane(ref T lanes, int lane) => ref Unsafe.Add(ref Unsafe.As<T, double>(ref lanes), lane);

    [MethodImpl(AggressiveInlining)]
    private static void SetLane(ref Vec3<T> lanes, int lane, Vec3<Scalar64> value)
    {
        Lane(ref lanes.X, lane) = value.X.Value;
        Lane(ref lanes.Y, lane) = value.Y.Value;
        Lane(ref lanes.Z, lane) = value.Z.Value;
    }

    private struct PointLanes
    {
        public PointData<T> Data;
        public T Radius;
        public RowSummary<T> Summary;
    }

    private struct NeighbourLanes
    {
        public Vec3<T> Offset;
        public T Square, Weight, Beta;
    }

    private struct NeighbourCursor(NeighbourLanes* neighbours, int length) : INeighbours<T>
    {
        private int current;

        public void Restart() => current = -1;

        [MethodImpl(AggressiveInlining)]
        public bool Next(out Vec3<T> offset, out T weight)
        {
            current++;
            NeighbourLanes* neighbour = neighbours + current;
            offset = neighbour->Offset;
            weight = neighbour->Weight;
            return current < length;
        }

        [MethodImpl(AggressiveInlining)]
        public readonly void Put(T beta) => neighbours[current].Beta = beta;
    }
}
