namespace Motes.Linear;

/// <summary>
/// Finds a matrix's rows and columns of zeros. Where both row i and column i are zero, as for a mesh's point that no
/// element uses, unknown i is no part of the system, and the others may be well determined. Any other such line makes
/// the system singular.
/// </summary>
internal sealed unsafe class ZeroLines
{
    // Both are null if the diagonal has no zero, since no line is zero then.
    private readonly bool* rowHasEntry, columnHasEntry;

    public ZeroLines(HostMatrix matrix)
    {
        if (matrix.ZeroOnDiagonal < 0)
        {
            return;
        }

        rowHasEntry = matrix.Workspace.Arena.AllocZeroed<bool>(matrix.Order);
        columnHasEntry = matrix.Workspace.Arena.AllocZeroed<bool>(matrix.Order);
        matrix.ForRowBlocks((first, end) =>
        {
            for (int row = first; row < end; row++)
            {
                Mark(row, matrix.RowAt(row));
            }
        });
        for (int i = 0; i < matrix.Order; i++)
        {
            HasLoneRow |= !rowHasEntry[i] && columnHasEntry[i];
            HasLoneColumn |= rowHasEntry[i] && !columnHasEntry[i];
        }
    }

    /// <summary>Whether some row is zero although the column of its number is not.</summary>
    public bool HasLoneRow { get; }

    /// <summary>Whether some column is zero although the row of its number is not.</summary>
    public bool HasLoneColumn { get; }

    /// <summary>Whether both the row and the column of this number are zero.</summary>
    public bool IsUnused(int number) => rowHasEntry is not null && !rowHasEntry[number] && !columnHasEntry[number];

    // Threads may mark the same column, but they all write the same value.
    private void Mark(int row, HostMatrix.Row entries)
    {
        for (int k = 0; k < entries.Count; k++)
        {
            if (entries.Values[k] != 0)
            {
                rowHasEntry[row] = true;
                if (!columnHasEntry[entries.Column(k)])
                {
                    columnHasEntry[entries.Column(k)] = true;
                }
            }
        }
    }
}
