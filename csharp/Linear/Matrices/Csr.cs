using Motes.Compute;

namespace Motes.Linear;

/// <summary>Compressed sparse rows, in memory that something else owns. No row names a column twice.</summary>
internal readonly unsafe struct Csr(int rows, int width, int* offsets, int* columns, double* values)
{
    public readonly int Rows = rows, Width = width;
    public readonly int* Offsets = offsets, Columns = columns;
    public readonly double* Values = values;

    public int Count => Offsets[Rows];

    /// <summary>The rows that a thread takes at once: whole vectors, and some ten microseconds of work.</summary>
    public int Block => (int)Math.Clamp(2048L * (Rows + 1) / (Count + 1L), 1, 512) * 16;

    /// <summary>
    /// In the checked mode, asserts that each row's columns are in range, and distinct or even sorted.
    /// </summary>
    public void Check(bool isSorted)
    {
        for (int row = 0; Checks.AreOn && row < Rows; row++)
        {
            Checks.Assert(Offsets[0] == 0 && Offsets[row] <= Offsets[row + 1]);
            int[] own = [.. new Span<int>(Columns + Offsets[row], Offsets[row + 1] - Offsets[row])];
            Array.Sort(own, 0, isSorted ? 0 : own.Length);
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
        const int Short = 8;
        if (length > Short)
        {
            new Span<int>(columns, length).Sort(new Span<double>(values, length));
            return;
        }

        int* keys = stackalloc int[Short];
        double* items = stackalloc double[Short];
        for (int k = 0; k < length; k++)
        {
            (keys[k], items[k]) = (columns[k], values[k]);
        }

        for (int k = 0; k < length; k++)
        {
            int place = 0;
            for (int other = 0; other < length; other++)
            {
                place += keys[other] < keys[k] + (other < k ? 1 : 0) ? 1 : 0;
            }

            (columns[place], values[place]) = (keys[k], items[k]);
        }
    }

    /// <summary>Where a row's diagonal entry stands, which it must have.</summary>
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

    /// <summary>Over the entries from <paramref name="first"/> up to <paramref name="end"/>.</summary>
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

    /// <summary>The transpose, with sorted rows. A matrix without values gives one without.</summary>
    public Csr Transposed(Arena arena)
    {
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
                int place = starts[Columns[k] + 1]++;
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
