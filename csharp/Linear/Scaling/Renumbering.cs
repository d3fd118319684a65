using System.Runtime.Intrinsics.X86;
using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Numbers the unknowns in the order of a breadth-first search (Cuthill and McKee, 1969), so that neighbours have near
/// numbers, and copies the matrix into that order. In a mesh generator's order every product misses the cache, and the
/// blocks of a Gauss-Seidel sweep hold no neighbours.
/// </summary>
internal static unsafe class Renumbering
{
    // These three constants were chosen by trial. The vectors of a smaller matrix stay in the cache in any order.
    private const int LeastOrder = 10_000;

    // A row is prefetched this many turns before it is read, which gives the memory time to answer.
    private const int PrefetchDistance = 12;

    // At most this many of a row's new neighbours are sorted, since the sort takes quadratic time.
    private const int MostSorted = 32;

    // A cancelled call is noticed after this many rows, which must be a power of two.
    private const int RowsBetweenPolls = 1 << 16;

    private const int DoublesPerCacheLine = 8;

    public static bool IsWorthwhile(HostMatrix matrix) => matrix is SparseMatrix { Order: >= LeastOrder } &&
        matrix.Survey.Bandwidth > RowSurvey.NarrowBandShare * matrix.Order && matrix.ZeroOnDiagonal < 0;

    /// <summary>Returns the new matrix, and writes the old number of each of its rows.</summary>
    public static SparseMatrix Apply(HostMatrix matrix, int* oldNumbers)
    {
        Workspace workspace = matrix.Workspace;
        Csr a = matrix.AsCsr();
        using Arena scratch = new();
        int* offsets = workspace.Arena.Alloc<int>(a.Rows + 1L), newNumbers = scratch.Alloc<int>(a.Rows);
        int* queue = scratch.Alloc<int>(a.Rows + 1L), oldStarts = scratch.Alloc<int>(a.Rows);
        Search(workspace.Meter, a, scratch.AllocZeroed<bool>(a.Rows), queue, oldStarts, offsets);
        Csr sorted = new(
            a.Rows, a.Rows, offsets, workspace.Arena.Alloc<int>(a.Count), workspace.Arena.Alloc<double>(a.Count));
        workspace.Team.ForBlocks(a.Rows, HostArray.Block, (first, end) =>
        {
            for (int row = first; row < end; row++)
            {
                oldNumbers[row] = queue[row];
                newNumbers[queue[row]] = row;
            }
        });
        Checks.Assert(!Checks.AreOn || Checks.IsPermutation(new(oldNumbers, a.Rows)));
        workspace.Team.ForBlocks(a.Rows, sorted.Block, (first, end) =>
            CopyRows(a, oldStarts, newNumbers, sorted, first, end));
        return new(workspace, sorted);
    }

    [MethodImpl(AggressiveInlining)]
    private static void Prefetch(void* address)
    {
        if (Sse.IsSupported)
        {
            Sse.Prefetch0(address);
        }
    }

    [MethodImpl(AggressiveInlining)]
    private static int RowLength(in Csr a, int row) => a.Offsets[row + 1] - a.Offsets[row];

    /// <summary>Returns the shortest row that has a neighbour, which in a mesh is at a corner.</summary>
    [MethodImpl(AggressiveOptimization)]
    private static int FindCorner(Csr a)
    {
        int corner = 0, shortest = int.MaxValue;
        for (int row = 0; row < a.Rows; row++)
        {
            int length = RowLength(a, row);
            if (length > 1 && length < shortest)
            {
                corner = row;
                shortest = length;
            }
        }

        return corner;
    }

    /// <summary>
    /// Fills the queue with the rows in their new order. It also writes where each of them starts in the old matrix,
    /// and the offsets of the new one. The search starts from a corner, and then from each row that it has not reached.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private static void Search(ProgressMeter meter, Csr a, bool* seen, int* queue, int* oldStarts, int* offsets)
    {
        offsets[0] = 0;
        nint head = 0, tail = 0;
        for (int root = FindCorner(a), nextRoot = 0; head < a.Rows; root = nextRoot, nextRoot++)
        {
            tail = EnqueueIfNew(root, seen, queue, tail);
            for (; head < tail; head++)
            {
                // A row's offset is fetched earlier than its columns, since their address depends on it.
                Prefetch(a.Offsets + queue[Math.Min(head + (2 * PrefetchDistance), tail - 1)]);
                Prefetch(a.Columns + a.Offsets[queue[Math.Min(head + PrefetchDistance, tail - 1)]]);
                int start = a.Offsets[queue[head]], stop = a.Offsets[queue[head] + 1];
                oldStarts[head] = start;
                offsets[head + 1] = offsets[head] + stop - start;
                nint firstNew = tail;
                for (int k = start; k < stop; k++)
                {
                    tail = EnqueueIfNew(a.Columns[k], seen, queue, tail);
                }

                SortByLength(a, queue, firstNew, Math.Min(tail, firstNew + MostSorted));
                if ((head & (RowsBetweenPolls - 1)) == 0)
                {
                    meter.Add(0);
                }
            }
        }
    }

    /// <summary>
    /// Returns the queue's new tail. The row is written in any case, which spares a branch that is hard to predict.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    private static nint EnqueueIfNew(int row, bool* seen, int* queue, nint tail)
    {
        queue[tail] = row;
        tail += seen[row] ? 0 : 1;
        seen[row] = true;
        return tail;
    }

    /// <summary>
    /// Puts the shorter rows first, which keeps each front of a grid in order, and so keeps its rows banded.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    private static void SortByLength(in Csr a, int* queue, nint first, nint end)
    {
        for (nint i = first + 1; i < end; i++)
        {
            for (nint j = i; j > first && RowLength(a, queue[j]) < RowLength(a, queue[j - 1]); j--)
            {
                (queue[j], queue[j - 1]) = (queue[j - 1], queue[j]);
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private static void CopyRows(Csr a, int* oldStarts, int* newNumbers, Csr sorted, int first, int end)
    {
        for (int row = first; row < end; row++)
        {
            int later = oldStarts[Math.Min(row + PrefetchDistance, end - 1)];
            Prefetch(a.Columns + later);
            Prefetch(a.Values + later);
            Prefetch(a.Values + later + (DoublesPerCacheLine - 1));
            for (int k = sorted.Offsets[row], from = oldStarts[row]; k < sorted.Offsets[row + 1]; k++, from++)
            {
                sorted.Columns[k] = a.Columns[from];
                sorted.Values[k] = a.Values[from];
            }
        }

        // The columns are renumbered in a loop of their own, so that these scattered loads all overlap.
        for (nint k = sorted.Offsets[first], stop = sorted.Offsets[end]; k < stop; k++)
        {
            sorted.Columns[k] = newNumbers[sorted.Columns[k]];
        }

        for (int row = first; row < end; row++)
        {
            int start = sorted.Offsets[row];
            Csr.Sort(sorted.Columns + start, sorted.Values + start, sorted.Offsets[row + 1] - start);
        }
    }
}
