using System.Numerics;
using System.Runtime.InteropServices;
using Motes.Compute;
using Motes.Lanes;
using Motes.Linear;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>One thread's assembly on the CPU.</summary>
internal abstract unsafe class HostRows
{
    public static Csr Build(Workspace workspace, Assembly assembly, double work)
    {
        using CsrBuilder builder = new(workspace.Team);
        HostRows?[] members = new HostRows[workspace.Team.Size];
        Factory factory = new(workspace.Arena, assembly);
        return builder.Build(workspace.Arena, assembly.Count, assembly.Count, work: work, write: (first, end, writer) =>
            (members[writer.Member] ??= Simd.Select<double, HostRows>(workspace.VectorBits, factory)).Write(
                first, end, writer));
    }

    protected abstract void Write(int first, int end, CsrBuilder.Writer writer);

    private sealed class Factory(Arena arena, Assembly assembly) : ISimdFactory<HostRows>
    {
        public HostRows Create<T, TReal>()
            where T : unmanaged, ISimd<T, TReal>
            where TReal : unmanaged, IFloatingPoint<TReal> => new HostRows<T>(arena, assembly);
    }
}

/// <summary>Finds the neighbours of a vector's worth of points one by one, and fits them all at once.</summary>
internal sealed unsafe class HostRows<T>(Arena arena, Assembly assembly) : HostRows
    where T : unmanaged, ILanes<T>
{
    // A cloud that is wrong all over would be slow to finish, and the error names only the first few points.
    private const int MostFailures = 20;

    private readonly HostPoints points = assembly.List.Points;
    private readonly int dimensions = assembly.Problem.Cloud.Dimensions;
    private readonly BallList[] balls = [.. Enumerable.Range(0, T.Count).Select(_ => new BallList())];
    private readonly T* scratch = arena.AllocZeroed<T>(Fit<T, HostScratch<T>>.ScratchLength);
    private readonly PointLanes* centres = arena.AllocZeroed<PointLanes>(1);
    private NeighbourLanes* neighbours;
    private int capacity, failures;
    private double guess = assembly.List.Points.Grid.Side;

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
        (BallList ball, Vec3<Scalar64> centre, double nearest) = (balls[lane], points.PointAt(row), double.MaxValue);
        if ((info.Radius = assembly.FixedRadius) > 0)
        {
            ball.Find(points, centre, info.Radius, row);
            foreach (double square in ball.Squares)
            {
                nearest = double.MinNative(nearest, square);
            }

            nearest = Math.Sqrt(nearest);
        }
        else
        {
            (double searched, nearest, double last) =
                Nearest.Find(points, centre, row, Stencil.Rank(dimensions), guess, ball);
            info.Radius = Stencil.RadiusFactor * last;
            guess = Math.Max(1.12 * info.Radius, 1e-100);
            if (info.Radius <= searched)
            {
                ball.Narrow(info.Radius);
            }
            else
            {
                ball.Find(points, centre, info.Radius, row);
            }
        }

        PointData<Scalar64> data = assembly.DataAt(row);
        CopyLane((double*)&data, 1, (double*)&centres->PointData + lane, T.Count,
            sizeof(PointData<Scalar64>) / sizeof(double));
        Stencil.FinishIfTrivial(ref info, data, nearest);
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
        centres->Summary =
            Stencil.Row<T, HostScratch<T>, Lists>(
                new(new(scratch), dimensions), centres->PointData, centres->Radius, ref lists);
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
            if (Stencil.ShouldGrow(ref info, count, growths, isFixed: assembly.FixedRadius > 0))
            {
                balls[lane].Find(points, points.PointAt(row + lane), info.Radius, row + lane);
                finished = false;
            }

            failures += info.StencilStatus == StencilStatus.Ok ? 0 : 1;
        }

        return finished;
    }

    /// <summary>Lays the offsets out a neighbour of each lane at a time. Returns the longest list's length.</summary>
    [MethodImpl(AggressiveOptimization)]
    private int Transpose(int row, int lanes)
    {
        int longest = 0;
        foreach (BallList ball in balls)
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
