using System.Numerics;
using System.Runtime.InteropServices;
using Motes.Compute;
using Motes.Lanes;
using Motes.Linear;
using Motes.Spatial;

namespace Motes.Meshfree;

internal readonly unsafe struct HostRoom<T>(T* room) : IRoom<T>
    where T : unmanaged
{
    public ref T this[int index]
    {
        [MethodImpl(AggressiveInlining)]
        get => ref room[index];
    }
}

/// <summary>One thread's assembly on the CPU.</summary>
internal abstract unsafe class HostRows
{
    public static Csr Build(Workspace workspace, Assembly assembly, double work)
    {
        using CsrBuilder builder = new(workspace.Team);
        HostRows?[] members = new HostRows[workspace.Team.Size];
        Maker maker = new(workspace.Arena, assembly);
        return builder.Build(workspace.Arena, assembly.Count, assembly.Count, work: work, write: (first, end, writer) =>
            (members[writer.Member] ??= Simd.Select<double, HostRows>(workspace.VectorBits, maker)).Write(
                first, end, writer));
    }

    protected abstract void Write(int first, int end, CsrBuilder.Writer writer);

    private sealed class Maker(Arena arena, Assembly assembly) : ISimdUser<HostRows>
    {
        public HostRows Use<T, TReal>()
            where T : unmanaged, ISimd<T, TReal>
            where TReal : unmanaged, IFloatingPoint<TReal> => new HostRows<T>(arena, assembly);
    }
}

/// <summary>Finds the neighbours of a vector's worth of points one by one, and fits them all at once.</summary>
internal sealed unsafe class HostRows<T>(Arena arena, Assembly assembly) : HostRows
    where T : unmanaged, ILanes<T>
{
    // A cloud that is wrong all over would be slow to finish, and the error names only the first few points.
    private const int MostFlaws = 20;

    private readonly HostPoints points = assembly.List.Points;
    private readonly int dimensions = assembly.Problem.Cloud.Dimensions;
    private readonly BallList[] balls = [.. Enumerable.Range(0, T.Count).Select(_ => new BallList())];
    private readonly T* room = arena.Zeroed<T>(Fit<T, HostRoom<T>>.RoomNeeded);
    private readonly Batch* batch = arena.Zeroed<Batch>(1);
    private Slot* slots;
    private int capacity, flaws;
    private double guess = assembly.List.Points.Grid.Side;

    protected override void Write(int first, int end, CsrBuilder.Writer writer)
    {
        for (int row = first; row < end; row += T.Count)
        {
            int lanes = Math.Min(T.Count, end - row);
            for (int lane = 0; lane < T.Count; lane++)
            {
                balls[lane].Clear();
                if (lane < lanes && flaws < MostFlaws)
                {
                    Begin(row + lane, lane);
                }
            }

            int growths = 0;
            while (!TryFit(row, flaws < MostFlaws ? lanes : 0, growths))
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
        ref Finding finding = ref assembly.Findings[row];
        (BallList ball, Vec3<Scalar64> centre, double nearest) = (balls[lane], points.PointAt(row), double.MaxValue);
        if ((finding.Radius = assembly.FixedRadius) > 0)
        {
            ball.Find(points, centre, finding.Radius, row);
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
            finding.Radius = Stencil.Reach * last;
            guess = Math.Max(1.12 * finding.Radius, 1e-100);
            if (finding.Radius <= searched)
            {
                ball.Narrow(finding.Radius);
            }
            else
            {
                ball.Find(points, centre, finding.Radius, row);
            }
        }

        Site<Scalar64> site = assembly.SiteAt(row);
        CopyLane((double*)&site, 1, (double*)&batch->Site + lane, T.Count, sizeof(Site<Scalar64>) / sizeof(double));
        Stencil.Screen(ref finding, site, nearest);
        if (finding.Length > 0)
        {
            flaws += finding.Flaw == Flaw.None ? 0 : 1;
            ball.Clear();
        }
    }

    /// <summary>Returns false if a radius had to grow. The other lanes then get the same rows again.</summary>
    private bool TryFit(int row, int lanes, int growths)
    {
        int longest = Transpose(row, lanes);
        Lists lists = new(slots, longest);
        batch->End =
            Stencil.Row<T, HostRoom<T>, Lists>(new(new(room), dimensions), batch->Site, batch->Radius, ref lists);
        bool finished = true;
        for (int lane = 0; lane < lanes; lane++)
        {
            Finding* finding = assembly.Findings + row + lane;
            if (finding->Length > 0)
            {
                continue;
            }

            CopyLane((double*)&batch->End + lane, T.Count, (double*)&finding->End, 1,
                sizeof(RowEnd<Scalar64>) / sizeof(double));
            int count = balls[lane].Count;
            if (Stencil.ShouldGrow(ref *finding, count, growths, isFixed: assembly.FixedRadius > 0))
            {
                balls[lane].Find(points, points.PointAt(row + lane), finding->Radius, row + lane);
                finished = false;
            }

            flaws += finding->Flaw == Flaw.None ? 0 : 1;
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
            slots = arena.Take<Slot>(capacity = (2 * longest) + 1);
        }

        new Span<Slot>(slots, longest).Clear();
        for (int lane = 0; lane < lanes; lane++)
        {
            double radius = ((double*)&batch->Radius)[lane] = assembly.Findings[row + lane].Radius, scale = 1 / radius;
            Vec3<Scalar64> centre = points.PointAt(row + lane);
            Slot* slot = slots;
            foreach (int other in balls[lane].Indices)
            {
                Vec3<Scalar64> offset = scale * (points.PointAt(other) - centre);
                double* to = (double*)slot++ + lane;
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
            (columns[k + after], values[k + after]) = (others[k], -((double*)&slots[k].Share)[lane]);
            diagonal += 1 - after;
        }

        (columns[diagonal], values[diagonal]) = (row, 1);
        writer.EndRow(others.Length + 1);
    }

    private struct Batch
    {
        public Site<T> Site;
        public T Radius;
        public RowEnd<T> End;
    }

    [StructLayout(LayoutKind.Sequential)]
    private struct Slot
    {
        public Vec3<T> Offset;
        public T Present, Share;
    }

    private struct Lists(Slot* slots, int length) : INeighbours<T>
    {
        private int next;

        public void Restart() => next = 0;

        [MethodImpl(AggressiveInlining)]
        public bool Next(out Vec3<T> offset, out T present)
        {
            Slot* slot = slots + next;
            (offset, present) = (slot->Offset, slot->Present);
            return next++ < length;
        }

        [MethodImpl(AggressiveInlining)]
        public readonly void Put(T share) => slots[next - 1].Share = share;
    }
}
