using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// A view of a matrix in compressed sparse rows, in memory that something else owns. The entries of row i have the
/// places from Offsets[i] up to Offsets[i + 1], in both the array of columns and that of values. No row names a column
/// twice.
/// </summary>
internal readonly unsafe struct Csr(int rows, int width, int* offsets, int* columns, double* values)
{
    public readonly int Rows = rows, Width = width;
    public readonly int* Offsets = offsets, Columns = columns;
    public readonly double* Values = values;

    // A block of rows is a multiple of this, so that it holds whole vectors of any width.
    private const int RowsPerGroup = 16;

    // A block has about so many entries, which is some ten microseconds of work, but at most so many groups of rows.
    private const long EntriesPerBlock = 32_768;
    private const int MostGroups = 512;

    // A row up to this length is sorted by counting. The length was chosen by trial, as that takes quadratic time.
    private const int ShortRow = 8;

    /// <summary>The number of entries.</summary>
    public int Count => Offsets[Rows];

    /// <summary>The number of rows that a thread takes at once.</summary>
    public int Block =>
        (int)Math.Clamp(EntriesPerBlock / RowsPerGroup * (Rows + 1) / (Count + 1L), 1, MostGroups) * RowsPerGroup;

    /// <summary>
    /// In the checked mode, asserts that each row's columns are in range, and distinct or even sorted.
    /// </summary>
    public void Check(bool isSorted)
    {
        if (!Checks.AreOn)
        {
            return;
        }

        for (int row = 0; row < Rows; row++)
        {
            Checks.Assert(Offsets[0] == 0 && Offsets[row] <= Offsets[row + 1]);
            int[] own = [.. new Span<int>(Columns + Offsets[row], Offsets[row + 1] - Offsets[row])];
            if (!isSorted)
            {
                Array.Sort(own);
            }

            // Sorted columns are distinct if each is above the last.
            for (int k = 0; k < own.Length; k++)
            {
                Checks.Assert(own[k] > (k > 0 ? own[k - 1] : -1) && own[k] < Width);
            }
        }
    }

    /// <summary>
    /// Sorts a row's entries by column. A short one is placed by counting, which has no branch to mispredict.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    [SkipLocalsInit]
    public static void Sort(int* columns, double* values, int length)
    {
        if (length > ShortRow)
        {
            new Span<int>(columns, length).Sort(new Span<double>(values, length));
            return;
        }

        int* keys = stackalloc int[ShortRow];
        double* items = stackalloc double[ShortRow];
        for (int k = 0; k < length; k++)
        {
            keys[k] = columns[k];
            items[k] = values[k];
        }

        for (int k = 0; k < length; k++)
        {
            // An entry goes after those with a lower column, and after the earlier ones with the same column.
            int place = 0;
            for (int other = 0; other < length; other++)
            {
                place += keys[other] < keys[k] + (other < k ? 1 : 0) ? 1 : 0;
            }

            columns[place] = keys[k];
            values[place] = items[k];
        }
    }

    /// <summary>Returns the place of a row's diagonal entry, which the row must have.</summary>
    [MethodImpl(AggressiveInlining)]
    public nint DiagonalOf(int row)
    {
        nint k = Offsets[row];
        while (Columns[k] != row)
        {
            k++;
        }

        return k;
    }

    [MethodImpl(AggressiveInlining)]
    public double RowTimes(nint row, double* x) => Dot(Offsets[row], Offsets[row + 1], x);

    /// <summary>
    /// Sums the products with x of the entries from <paramref name="first"/> up to <paramref name="end"/>. It keeps two
    /// sums, so that each multiplication need not wait for the last.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public double Dot(nint first, nint end, double* x)
    {
        double even = 0, odd = 0;
        for (; first + 1 < end; first += 2)
        {
            even = double.MultiplyAddEstimate(Values[first], x[Columns[first]], even);
            odd = double.MultiplyAddEstimate(Values[first + 1], x[Columns[first + 1]], odd);
        }

        return (first < end ? double.MultiplyAddEstimate(Values[first], x[Columns[first]], even) : even) + odd;
    }

    /// <summary>
    /// Returns the transpose, with sorted rows, by a counting sort. A matrix without values gives one without.
    /// </summary>
    public Csr Transposed(Arena arena)
    {
        // Column c is counted at c + 2. After the running sum, its start is at c + 1. Placing its entries advances that
        // number to its end, which is the offset that belongs there.
        int* starts = arena.AllocZeroed<int>(Width + 2L), rowsOf = arena.Alloc<int>(Count);
        double* moved = Values is null ? null : arena.Alloc<double>(Count);
        for (nint k = 0, count = Count; k < count; k++)
        {
            starts[Columns[k] + 2L]++;
        }

        for (nint column = 0; column < Width; column++)
        {
            starts[column + 2] += starts[column + 1];
        }

        for (int row = 0; row < Rows; row++)
        {
            for (nint k = Offsets[row], end = Offsets[row + 1]; k < end; k++)
            {
                int* next = starts + Columns[k] + 1;
                int place = *next;
                *next = place + 1;
                rowsOf[place] = row;
                if (moved is not null)
                {
                    moved[place] = Values[k];
                }
            }
        }

        return new(Width, Rows, starts, rowsOf, moved);
    }
}
