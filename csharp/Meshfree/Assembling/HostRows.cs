using System.Numerics;
using Motes.Compute;
using Motes.Lanes;
using Motes.Linear;

namespace Motes.Meshfree;

/// <summary>
/// Fits rows of the stencil matrix on the CPU. The rows are shared among the threads in blocks. Each thread has one
/// instance of this class, a <see cref="LaneRows{T, TBasis}"/> for the call's vector width.
/// </summary>
internal abstract unsafe class HostRows
{
    // One thread's task has this many rows. The number was chosen by trial, and affects only the speed.
    private const int RowsPerTask = 1024;

    /// <summary>How many rows can be fitted at once.</summary>
    protected abstract int Lanes { get; }

    /// <summary>
    /// Fits the unfinished rows that are meant to have the given order. The other rows are copied from an earlier
    /// matrix, or are left empty if there is none. This adds <paramref name="work"/> to the call's progress.
    /// </summary>
    public static Csr FitUnfinished(Workspace workspace, Assembly assembly, Csr? earlier, int order, double work)
    {
        using CsrBuilder builder = new(workspace.Team);
        HostRows?[] ofThread = new HostRows[workspace.Team.Size];
        RowsFactory factory = new(workspace.Arena, assembly, order);
        return builder.Build(workspace.Arena, assembly.Count, assembly.Count, work: work, write: (first, end, writer) =>
        {
            ofThread[writer.Member] ??= Simd.Select<double, HostRows>(workspace.VectorBits, factory);
            ofThread[writer.Member]!.WriteBlock(assembly.RowInfos, order, earlier, first, end, writer);
        });
    }

    /// <summary>Fits again those rows from a GPU that have failed, that a wall cuts, or that need a metric.</summary>
    public static Csr MendGpuRows(Workspace workspace, Assembly assembly, Csr rows)
    {
        bool needsSearch = assembly.Domain.Walls.CanHidePoints || assembly.Domain.Stretches.MayExist ||
            assembly.IsSplitCorner is not null;
        bool hasUnfinishedRows = false;
        workspace.Team.ForBlocks(assembly.Count, RowsPerTask, (first, end) =>
        {
            Neighbourhood ball = assembly.Domain.NewNeighbourhood(assembly.IsSplitCorner);
            for (int row = first; row < end; row++)
            {
                ref RowInfo info = ref assembly.RowInfos[row];
                if (info.StencilStatus != StencilStatus.Ok || (needsSearch && HasOtherNeighbours(ball, row, info)))
                {
                    info = new() { Order = 2 };
                    hasUnfinishedRows = true;
                }
            }
        });
        return hasUnfinishedRows ? FitUnfinished(workspace, assembly, rows, order: 2, work: 0) : rows;
    }

    /// <summary>Fits some rows, one in each lane.</summary>
    protected abstract void Fit(ReadOnlySpan<int> rows);

    /// <summary>Writes the row that a lane has fitted last.</summary>
    protected abstract void Write(int row, int lane, CsrBuilder.Writer writer);

    private static bool HasOtherNeighbours(Neighbourhood ball, int row, in RowInfo info)
    {
        ball.MoveTo(row);
        ball.Find(info.Radius);
        return ball.Metric is not null || ball.Count < info.Length - 1;
    }

    private static void Copy(Csr? earlier, int row, CsrBuilder.Writer writer)
    {
        int length = 0;
        if (earlier is Csr given)
        {
            int start = given.Offsets[row];
            length = given.Offsets[row + 1] - start;
            writer.Reserve(length);
            new Span<int>(given.Columns + start, length).CopyTo(new(writer.Columns, length));
            new Span<double>(given.Values + start, length).CopyTo(new(writer.Values, length));
        }

        writer.EndRow(length);
    }

    private void WriteBlock(
        ArenaArray<RowInfo> infos, int order, Csr? earlier, int first, int end, CsrBuilder.Writer writer)
    {
        Span<int> fitted = stackalloc int[Lanes];
        for (int row = first; row < end;)
        {
            int count = 0;
            int endOfBatch = row;
            for (; endOfBatch < end && count < fitted.Length; endOfBatch++)
            {
                if (!infos[endOfBatch].IsFinished && infos[endOfBatch].Order == order)
                {
                    fitted[count] = endOfBatch;
                    count++;
                }
            }

            Fit(fitted[..count]);
            for (int lane = 0; row < endOfBatch; row++)
            {
                if (lane < count && fitted[lane] == row)
                {
                    Write(row, lane, writer);
                    lane++;
                }
                else
                {
                    Copy(earlier, row, writer);
                }
            }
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
