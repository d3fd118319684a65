using System.Runtime.Intrinsics.X86;
using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Numbers the unknowns breadth first (Cuthill and McKee, 1969), so that neighbours have near numbers. In a mesh
/// generator's order every product misses the cache, and a sweep's blocks hold no neighbours.
/// </summary>
internal static unsafe class Renumbering
{
    // Rows are fetched this many turns before they are read.
    private const int Ahead = 12;

    public static bool IsWorthwhile(HostMatrix matrix) => matrix is SparseMatrix { Order: >= 10_000 } &&
        matrix.Survey.Bandwidth > matrix.Order / 16.0 && matrix.ZeroOnDiagonal < 0;

    /// <summary>Returns the new matrix, and writes the old number of each of its rows.</summary>
    public static SparseMatrix Apply(HostMatrix matrix, int* order)
    {
        (Workspace workspace, Csr a) = (matrix.Workspace, matrix.AsCsr());
        using Arena scratch = new();
        int* offsets = workspace.Arena.Alloc<int>(a.Rows + 1L), numbers = scratch.Alloc<int>(a.Rows);
        int* queue = scratch.Alloc<int>(a.Rows + 1L), starts = scratch.Alloc<int>(a.Rows);
        Search(workspace.Meter, a, scratch.AllocZeroed<bool>(a.Rows), queue, starts, offsets);
        Csr sorted = new(
            a.Rows, a.Rows, offsets, workspace.Arena.Alloc<int>(a.Count), workspace.Arena.Alloc<double>(a.Count));
        workspace.Team.ForBlocks(a.Rows, HostArray.Block, (first, end) =>
        {
            for (int row = first; row < end; row++)
            {
                numbers[order[row] = queue[row]] = row;
            }
        });
        Checks.Assert(!Checks.AreOn || Checks.IsPermutation(new(order, a.Rows)));
        workspace.Team.ForBlocks(a.Rows, sorted.Block, (first, end) =>
            CopyRows(a, starts, numbers, sorted, first, end));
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
    private static int Length(in Csr a, int row) => a.Offsets[row + 1] - a.Offsets[row];

    /// <summary>Each part is searched from its shortest row, which in a mesh is at a corner.</summary>
    [MethodImpl(AggressiveOptimization)]
    private static void Search(ProgressMeter meter, Csr a, bool* seen, int* queue, int* starts, int* offsets)
    {
        int corner = 0, shortest = int.MaxValue;
        for (int row = 0; row < a.Rows; row++)
        {
            int length = Length(a, row);
            (corner, shortest) = length > 1 && length < shortest ? (row, length) : (corner, shortest);
        }

        offsets[0] = 0;
        for (nint root = -1, head = 0, tail = 0; head < a.Rows; root++)
        {
            queue[tail] = root < 0 ? corner : (int)root;
            tail += seen[queue[tail]] ? 0 : 1;
            seen[root < 0 ? corner : root] = true;
            for (; head < tail; head++)
            {
                Prefetch(a.Offsets + queue[Math.Min(head + (2 * Ahead), tail - 1)]);
                Prefetch(a.Columns + a.Offsets[queue[Math.Min(head + Ahead, tail - 1)]]);
                int k = starts[head] = a.Offsets[queue[head]], stop = a.Offsets[queue[head] + 1];
                offsets[head + 1] = offsets[head] + stop - k;
                nint before = tail;
                for (; k < stop; k++)
                {
                    int other = queue[tail] = a.Columns[k];
                    tail += seen[other] ? 0 : 1;
                    seen[other] = true;
                }

                // The shorter rows first, which keeps each front of a grid in order, and so its rows banded.
                for (nint i = before + 1; i < Math.Min(tail, before + 32); i++)
                {
                    for (nint j = i; j > before && Length(a, queue[j]) < Length(a, queue[j - 1]); j--)
                    {
                        (queue[j], queue[j - 1]) = (queue[j - 1], queue[j]);
                    }
                }

                if ((head & 0xFFFF) == 0)
                {
                    meter.Add(0);
                }
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private static void CopyRows(Csr a, int* starts, int* numbers, Csr sorted, int first, int end)
    {
        for (int row = first; row < end; row++)
        {
            int next = starts[Math.Min(row + Ahead, end - 1)];
            Prefetch(a.Columns + next);
            Prefetch(a.Values + next);
            Prefetch(a.Values + next + 7);
            for (int k = sorted.Offsets[row], from = starts[row]; k < sorted.Offsets[row + 1]; k++, from++)
            {
                (sorted.Columns[k], sorted.Values[k]) = (a.Columns[from], a.Values[from]);
            }
        }

        // Apart, so that these loads all overlap.
        for (nint k = sorted.Offsets[first], stop = sorted.Offsets[end]; k < stop; k++)
        {
            sorted.Columns[k] = numbers[sorted.Columns[k]];
        }

        for (int row = first; row < end; row++)
        {
            int start = sorted.Offsets[row];
            Csr.Sort(sorted.Columns + start, sorted.Values + start, sorted.Offsets[row + 1] - start);
        }
    }
}
