using CSparse;
using CSparse.Ordering;
using CSparse.Storage;
using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Finds an order of elimination that keeps sparse factors small, by CSparse's approximate minimum degree method
/// (Amestoy, Davis and Duff, 1996). That method always eliminates next an unknown with about the fewest neighbours. It
/// is the one part of a solve whose large arrays lie on the managed heap.
/// </summary>
internal static unsafe class MinimumDegree
{
    // A pattern with fewer entries is ordered within a few hundredths of a second, so Ctrl-C can wait for it.
    private const int BriefEntries = 100_000;

    // Ordering this many entries leaves some tens of megabytes on the managed heap.
    private const int LargeEntries = 500_000;

    /// <summary>Returns the columns in the order in which to eliminate them.</summary>
    /// <param name="meter">The meter through which the ordering can be cancelled.</param>
    /// <param name="arena">The arena that holds the result.</param>
    /// <param name="transpose">The transpose of A.</param>
    /// <param name="ofSymmetricPart">Whether the graph is that of A + Aᵀ, or that of AᵀA.</param>
    public static ArenaArray<int> Order(ProgressMeter meter, Arena arena, Csr transpose, bool ofSymmetricPart)
    {
        ArenaArray<int> ordering = arena.AllocArray<int>(transpose.Rows);
        try
        {
            Write(meter, transpose, ofSymmetricPart, ordering.Span);
        }
        catch (OutOfMemoryException)
        {
            // Under a limit on the address space, the heap can be too small although the factors would fit, as those
            // of a banded matrix do in its own order. Their cost is counted before they are made.
            for (int column = 0; column < ordering.Length; column++)
            {
                ordering[column] = column;
            }
        }

        // The collector would keep CSparse's arrays for long, since the calls around them allocate little.
        if (transpose.Count > LargeEntries)
        {
            GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);
        }

        return ordering;
    }

    // This is not inlined, so that no reference to a managed array outlives it.
    [MethodImpl(NoInlining)]
    private static void Write(ProgressMeter meter, Csr transpose, bool ofSymmetricPart, Span<int> ordering)
    {
        int order = transpose.Rows;
        SymbolicColumnStorage pattern = new(order, order, transpose.Count, allocate: true);
        new Span<int>(transpose.Offsets, order + 1).CopyTo(pattern.ColumnPointers);
        new Span<int>(transpose.Columns, transpose.Count).CopyTo(pattern.RowIndices);
        ColumnOrdering kind = ofSymmetricPart ? ColumnOrdering.MinimumDegreeAtPlusA : ColumnOrdering.MinimumDegreeStS;
        int[] found = Detached.Run(meter, transpose.Count < BriefEntries, () => AMD.Generate(pattern, kind));
        found.AsSpan(0, order).CopyTo(ordering);
    }
}
