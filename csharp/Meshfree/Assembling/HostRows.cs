using System.Numerics;
using Motes.Compute;
using Motes.Lanes;
using Motes.Linear;

namespace Motes.Meshfree;

/// <summary>One thread's assembly on the CPU.</summary>
internal abstract unsafe class HostRows
{
    public static Csr Build(Workspace workspace, Assembly assembly, double work) =>
        Build(workspace, assembly, assembly.Order, work, (rows, first, end, writer) => rows.Write(first, end, writer));

    /// <summary>Fits again the rows that have failed, and those that a wall cuts if that was not heeded.</summary>
    public static Csr Mend(Workspace workspace, Assembly assembly, Csr given, int order, bool heededWalls) =>
        Build(workspace, assembly, order, 0, (rows, first, end, writer) =>
            rows.Mend(assembly, given, heededWalls, first, end, writer));

    protected abstract void Write(int first, int end, CsrBuilder.Writer writer);

    private static Csr Build(
        Workspace workspace, Assembly assembly, int order, double work,
        Action<HostRows, int, int, CsrBuilder.Writer> write)
    {
        using CsrBuilder builder = new(workspace.Team);
        HostRows?[] members = new HostRows[workspace.Team.Size];
        Factory factory = new(workspace.Arena, assembly, order);
        return builder.Build(workspace.Arena, assembly.Count, assembly.Count, work: work, write: (first, end, writer) =>
            write(members[writer.Member] ??= Simd.Select<double, HostRows>(workspace.VectorBits, factory), first, end,
                writer));
    }

    private void Mend(Assembly assembly, Csr given, bool heededWalls, int first, int end, CsrBuilder.Writer writer)
    {
        Neighbourhood ball = assembly.Domain.NewNeighbourhood();
        for (int row = first; row < end; row++)
        {
            ref RowInfo info = ref assembly.RowInfos[row];
            (int start, int length) = (given.Offsets[row], given.Offsets[row + 1] - given.Offsets[row]);
            ball.MoveTo(row);
            ball.Find(heededWalls ? 0 : info.Radius);
            if (info.StencilStatus != StencilStatus.Ok || (!heededWalls && ball.Count + 1 < length))
            {
                info = default;
                Write(row, row + 1, writer);
                continue;
            }

            writer.Reserve(length);
            new Span<int>(given.Columns + start, length).CopyTo(new(writer.Columns, length));
            new Span<double>(given.Values + start, length).CopyTo(new(writer.Values, length));
            writer.EndRow(length);
        }
    }

    private sealed class Factory(Arena arena, Assembly assembly, int order) : ISimdFactory<HostRows>
    {
        public HostRows Create<T, TReal>()
            where T : unmanaged, ISimd<T, TReal>
            where TReal : unmanaged, IFloatingPoint<TReal> => order == 2
            ? new LaneRows<T, Quadratic<T, HostScratch<T>>>(arena, assembly, 2, new(new(arena)))
            : new LaneRows<T, Polynomial<T>>(arena, assembly, order, new(arena, assembly.Dimensions, order));
    }
}
