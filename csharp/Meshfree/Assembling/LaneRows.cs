using System.Runtime.InteropServices;
using Motes.Compute;
using Motes.Lanes;
using Motes.Linear;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>Finds the neighbours of a vector's worth of points one by one, and fits them all at once.</summary>
internal sealed unsafe class LaneRows<T, TBasis>(Arena arena, Assembly assembly, int order, TBasis basis) : HostRows
    where T : unmanaged, ILanes<T>
    where TBasis : struct, IBasis<T>
{
    // A cloud that is wrong all over would be slow to finish, and the error names only the first few points.
    private const int MostFailures = 20;

    private readonly HostPoints points = assembly.Domain.List.Points;
    private readonly StencilRules rules = StencilRules.Of(assembly.Dimensions, order);
    private readonly Neighbourhood[] balls =
        [.. Enumerable.Range(0, T.Count).Select(_ => assembly.Domain.NewNeighbourhood())];

    private readonly PointLanes* centres = arena.AllocZeroed<PointLanes>(1);
    private readonly double rankToSpacing =
        Math.Pow(Math.PI / StencilRules.Of(assembly.Dimensions, order).Rank, 1.0 / assembly.Dimensions);

    private NeighbourLanes* neighbours;
    private int capacity, failures;
    private double guess = assembly.Domain.List.Points.Grid.Side;

    protected override void Write(int first, int end, CsrBuilder.Writer writer)
    {
        for (int row = first; row < end; row += T.Count)
        {
            int lanes = Math.Min(T.Count, end - row);
            for (int lane = 0; lane < T.Count; lane++)
            {
                balls[lane].Clear();
                if (lane < lanes && failures < MostFailures)
                {
                    Begin(row + lane, lane);
                }
            }

            int growths = 0;
            while (!TryFit(row, failures < MostFailures ? lanes : 0, growths))
            {
                growths++;
            }

            for (int lane = 0; lane < lanes; lane++)
            {
                if (assembly.RowInfos[row + lane].StencilStatus == StencilStatus.Degenerate && order == 2 &&
                    assembly.FixedRadius == 0 && assembly.ConditionAt(row + lane).IsFlux)
                {
                    Average(row + lane, lane);
                }

                WriteRow(row + lane, lane, writer);
            }
        }
    }

    /// <summary>Copies a struct of one lane into a lane of its vector form, or back.</summary>
    private static void CopyLane(double* from, int fromStep, double* to, int toStep, int fields)
    {
        for (int field = 0; field < fields; field++)
        {
            to[field * toStep] = from[field * fromStep];
        }
    }

    private void Begin(int row, int lane)
    {
        ref RowInfo info = ref assembly.RowInfos[row];
        (Neighbourhood ball, double nearest) = (balls[lane], double.MaxValue);
        ball.MoveTo(row);
        info.Order = order;
        if ((info.Radius = assembly.FixedRadius) > 0)
        {
            ball.Find(info.Radius);
            foreach (double square in ball.Squares)
            {
                nearest = double.MinNative(nearest, square);
            }

            nearest = Math.Sqrt(nearest);
        }
        else
        {
            (double searched, nearest, double last) = Nearest.Find(ball, rules.Rank, guess);
            info.Radius = StencilRules.RadiusFactor * last;
            info.Spacing = last * rankToSpacing;
            guess = Math.Max(1.12 * info.Radius, 1e-100);
            ball.Resize(searched, info.Radius);
        }

        PointData<Scalar64> data = assembly.DataAt(row);
        CopyLane((double*)&data, 1, (double*)&centres->PointData + lane, T.Count,
            sizeof(PointData<Scalar64>) / sizeof(double));
        StencilRules.FinishIfTrivial(ref info, data, nearest);
        if (info.Length > 0)
        {
            failures += info.StencilStatus == StencilStatus.Ok ? 0 : 1;
            ball.Clear();
        }
    }

    /// <summary>Returns false if a radius had to grow. The other lanes then get the same rows again.</summary>
    private bool TryFit(int row, int lanes, int growths)
    {
        int longest = Transpose(row, lanes);
        Lists lists = new(neighbours, longest);
        centres->Summary = Stencil.Row<T, TBasis, Lists>(
            new(basis, assembly.Dimensions), centres->PointData, centres->Radius, rules.LeastPivot, ref lists);
        bool finished = true;
        for (int lane = 0; lane < lanes; lane++)
        {
            ref RowInfo info = ref assembly.RowInfos[row + lane];
            if (info.Length > 0)
            {
                continue;
            }

            CopyLane((double*)&centres->Summary + lane, T.Count, (double*)Unsafe.AsPointer(ref info.Summary), 1,
                sizeof(RowSummary<Scalar64>) / sizeof(double));
            int count = balls[lane].Count;
            if (rules.ShouldGrow(ref info, count, growths, isFixed: assembly.FixedRadius > 0))
            {
                balls[lane].Find(info.Radius);
                finished = false;
            }

            // A row of a higher order gets another try.
            bool isFinal = assembly.FixedRadius > 0 || (order == 2 && !assembly.ConditionAt(row + lane).IsFlux);
            failures += info.StencilStatus != StencilStatus.Ok && isFinal ? 1 : 0;
        }

        return finished;
    }

    /// <summary>
    /// In the tip of a thin wedge no quadratic fits. A mean of the neighbours there errs by no more than the tip's
    /// size.
    /// </summary>
    private void Average(int row, int lane)
    {
        ref RowInfo info = ref assembly.RowInfos[row];
        Neighbourhood ball = balls[lane];
        info.Radius = Math.Min(info.Radius, StencilRules.RadiusFactor * Nearest.Find(ball, 4, info.Radius).Last);
        ball.Find(info.Radius);
        double meanSquare = 0;
        for (int k = 0; k < ball.Count; k++)
        {
            ((double*)&neighbours[k].Share)[lane] = 1.0 / ball.Count;
            meanSquare += ball.Squares[k] / ball.Count;
        }

        info.StencilStatus = ball.Count > 0 ? StencilStatus.Averaged : info.StencilStatus;
        (info.Summary, info.Length) = (new() { PerLaplacian = -meanSquare / 2, Lebesgue = 1 }, ball.Count + 1);
    }

    /// <summary>Lays the offsets out a neighbour of each lane at a time. Returns the longest list's length.</summary>
    [MethodImpl(AggressiveOptimization)]
    private int Transpose(int row, int lanes)
    {
        int longest = 0;
        foreach (Neighbourhood ball in balls)
        {
            longest = Math.Max(longest, ball.Count);
        }

        if (longest >= capacity)
        {
            neighbours = arena.Alloc<NeighbourLanes>(capacity = (2 * longest) + 1);
        }

        new Span<NeighbourLanes>(neighbours, longest).Clear();
        for (int lane = 0; lane < lanes; lane++)
        {
            double radius = ((double*)&centres->Radius)[lane] = assembly.RowInfos[row + lane].Radius;
            double scale = 1 / radius;
            Vec3<Scalar64> centre = points.PointAt(row + lane);
            NeighbourLanes* neighbour = neighbours;
            foreach (int other in balls[lane].Indices)
            {
                Vec3<Scalar64> offset = scale * (points.PointAt(other) - centre);
                double* to = (double*)neighbour++ + lane;
                (to[0], to[T.Count], to[2 * T.Count]) = (offset.X.Value, offset.Y.Value, offset.Z.Value);
                to[3 * T.Count] = 1;
            }
        }

        return longest;
    }

    private void WriteRow(int row, int lane, CsrBuilder.Writer writer)
    {
        Span<int> others = balls[lane].Indices;
        writer.Reserve(others.Length + 1);
        int* columns = writer.Columns;
        double* values = writer.Values;
        int diagonal = 0;
        for (int k = 0; k < others.Length; k++)
        {
            int after = others[k] > row ? 1 : 0;
            (columns[k + after], values[k + after]) = (others[k], -((double*)&neighbours[k].Share)[lane]);
            diagonal += 1 - after;
        }

        (columns[diagonal], values[diagonal]) = (row, 1);
        writer.EndRow(others.Length + 1);
    }

    private struct PointLanes
    {
        public PointData<T> PointData;
        public T Radius;
        public RowSummary<T> Summary;
    }

    [StructLayout(LayoutKind.Sequential)]
    private struct NeighbourLanes
    {
        public Vec3<T> Offset;
        public T Present, Share;
    }

    private struct Lists(NeighbourLanes* neighbours, int length) : INeighbours<T>
    {
        private int next;

        public void Restart() => next = 0;

        [MethodImpl(AggressiveInlining)]
        public bool Next(out Vec3<T> offset, out T present)
        {
            NeighbourLanes* neighbour = neighbours + next;
            (offset, present) = (neighbour->Offset, neighbour->Present);
            return next++ < length;
        }

        [MethodImpl(AggressiveInlining)]
        public readonly void Put(T share) => neighbours[next - 1].Share = share;
    }
}
