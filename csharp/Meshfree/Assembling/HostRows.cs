using System.Numerics;
using Motes.Compute;
using Motes.Lanes;
using Motes.Linear;

namespace Motes.Meshfree;

/// <summary>
/// Builds the stencil matrix on the CPU, or refits some of its rows. The rows are shared among the threads in blocks.
/// Each thread has one instance of this class, a <see cref="LaneRows{T, TBasis}"/> for the call's vector width.
/// </summary>
internal abstract unsafe class HostRows
{
    private delegate void BlockWriter(HostRows rows, int first, int end, CsrBuilder.Writer writer);

    /// <summary>Fits every row, and adds <paramref name="work"/> to the call's progress.</summary>
    public static Csr Build(Workspace workspace, Assembly assembly, double work) =>
        Build(workspace, assembly, assembly.Order, work, (rows, first, end, writer) => rows.Write(first, end, writer));

    /// <summary>
    /// Copies a matrix, but fits the rows that have failed again, with the given order. If the matrix was made without
    /// heeding the walls, the rows that a wall cuts are fitted again too.
    /// </summary>
    public static Csr Refit(Workspace workspace, Assembly assembly, Csr given, int order, bool heededWalls) =>
        Build(workspace, assembly, order, work: 0, (rows, first, end, writer) =>
            rows.Refit(assembly, given, heededWalls, first, end, writer));

    /// <summary>Fits and writes the rows from the first up to, but not including, the end.</summary>
    protected abstract void Write(int first, int end, CsrBuilder.Writer writer);

    private static Csr Build(Workspace workspace, Assembly assembly, int order, double work, BlockWriter write)
    {
        using CsrBuilder builder = new(workspace.Team);
        HostRows?[] ofThread = new HostRows[workspace.Team.Size];
        RowsFactory factory = new(workspace.Arena, assembly, order);
        return builder.Build(workspace.Arena, assembly.Count, assembly.Count, work: work, write: (first, end, writer) =>
        {
            ofThread[writer.Member] ??= Simd.Select<double, HostRows>(workspace.VectorBits, factory);
            write(ofThread[writer.Member]!, first, end, writer);
        });
    }

    private static bool IsCutByWall(Neighbourhood ball, int row, double radius, int neighbours)
    {
        ball.MoveTo(row);
        ball.Find(radius);
        return ball.Count < neighbours;
    }

    private void Refit(Assembly assembly, Csr given, bool heededWalls, int first, int end, CsrBuilder.Writer writer)
    {
        Neighbourhood ball = assembly.Domain.NewNeighbourhood();
        for (int row = first; row < end; row++)
        {
            ref RowInfo info = ref assembly.RowInfos[row];
            int start = given.Offsets[row];
            int length = given.Offsets[row + 1] - start;
            bool hasFailed = info.StencilStatus != StencilStatus.Ok;
            if (hasFailed || (!heededWalls && IsCutByWall(ball, row, info.Radius, neighbours: length - 1)))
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

    private sealed class RowsFactory(Arena arena, Assembly assembly, int order) : ISimdFactory<HostRows>
    {
        public HostRows Create<T, TReal>()
            where T : unmanaged, ISimd<T, TReal>
            where TReal : unmanaged, IFloatingPoint<TReal> => order == 2
            ? new LaneRows<T, Quadratic<T, HostScratch<T>>>(arena, assembly, 2, new(new(arena)))
            : new LaneRows<T, Polynomial<T>>(arena, assembly, order, new(arena, assembly.Dimensions, order));
    }
}
