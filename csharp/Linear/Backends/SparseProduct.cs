using Motes.Compute;
using Motes.Lanes;

namespace Motes.Linear;

/// <summary>
/// Multiplies by a sparse matrix in slices of as many rows as a SIMD vector has lanes. Neighbouring rows of a grid's
/// matrix have their entries on the same diagonals. Such a slice is taken as one vector, with plain loads of x. It
/// needs no indices of its own, but borrows those of a model row. If its coefficients are constant, it borrows the
/// model's values too. Any other slice is taken row by row.
/// </summary>
internal sealed unsafe class SparseProduct<T> : IProduct
    where T : unmanaged, ILanes<T>
{
    // A grid's edges leave gaps in the diagonals, which are filled with zeros, up to this many for each row on average.
    private const int MostZerosPerRow = 2;

    // The matrix counts as banded if more than this share of its rows are taken as vectors. It was chosen by trial.
    private const double LeastBandedShare = 0.6;

    private readonly Csr csr;
    private readonly Slice* slices;

    // This holds the values of the banded slices, diagonal by diagonal.
    private readonly T* bands;

    public SparseProduct(Workspace workspace, Csr csr)
    {
        this.csr = csr;
        slices = workspace.Arena.Alloc<Slice>((csr.Rows / T.Count) + 1);
        workspace.Team.ForBlocks(csr.Rows, csr.Block, Classify);
        int banded = 0, diagonals = 0;
        foreach (ref Slice slice in new Span<Slice>(slices, csr.Rows / T.Count))
        {
            banded += slice.Kind == Kind.Irregular ? 0 : 1;
            slice.Start = diagonals;
            diagonals += slice.Kind == Kind.Banded ? RowLength(slice.Model) : 0;
        }

        IsBanded = banded * T.Count > LeastBandedShare * csr.Rows;
        bands = workspace.Arena.Alloc<T>(diagonals);
        workspace.Team.ForBlocks(csr.Rows, csr.Block, WriteBands);
    }

    /// <summary>The kinds of slice, from the slowest to the fastest.</summary>
    private enum Kind
    {
        /// <summary>The rows lie on different diagonals.</summary>
        Irregular,

        /// <summary>The rows lie on the same diagonals, with different values.</summary>
        Banded,

        /// <summary>The rows lie on the same diagonals, with the same values.</summary>
        Constant,
    }

    /// <summary>Whether most rows are multiplied a vector at a time.</summary>
    public bool IsBanded { get; }

    [MethodImpl(AggressiveOptimization)]
    public void Multiply(double* x, double* y, int first, int end)
    {
        Csr a = csr;
        for (nint row = first; row < end; row += T.Count)
        {
            Slice slice = slices[(nuint)row / (nuint)T.Count];
            if (slice.Kind == Kind.Irregular)
            {
                for (nint each = row, stop = Math.Min(row + T.Count, end); each < stop; each++)
                {
                    y[each] = a.RowTimes(each, x);
                }

                continue;
            }

            T sum = default;
            double* shifted = x + (row - slice.Model);
            nint k = a.Offsets[slice.Model], last = a.Offsets[slice.Model + 1];
            if (slice.Kind == Kind.Constant)
            {
                for (; k < last; k++)
                {
                    sum = T.MulAdd(T.Broadcast(a.Values[k]), *(T*)(shifted + a.Columns[k]), sum);
                }
            }
            else
            {
                for (T* band = bands + slice.Start; k < last; k++, band++)
                {
                    sum = T.MulAdd(*band, *(T*)(shifted + a.Columns[k]), sum);
                }
            }

            *(T*)(y + row) = sum;
        }
    }

    private void Classify(int first, int end)
    {
        int model = first;
        for (int row = first; row < end; row += T.Count)
        {
            Slice slice = row + T.Count <= end ? ClassifySlice(row) : new(Kind.Irregular, row);

            // The last slice's model is used again if it serves, since it is then already in the cache.
            if (slice.Kind != Kind.Irregular && Compare(model, slice.Model) < slice.Kind)
            {
                model = slice.Model;
            }

            slices[row / T.Count] = new(slice.Kind, model);
        }
    }

    /// <summary>Finds the kind of a whole slice, and takes its longest row as its model.</summary>
    private Slice ClassifySlice(int first)
    {
        bool isConstant = true;
        for (int row = first + 1; row < first + T.Count && isConstant; row++)
        {
            isConstant = Compare(first, row) == Kind.Constant;
        }

        if (isConstant)
        {
            return new(Kind.Constant, first);
        }

        int longest = first;
        for (int row = first + 1; row < first + T.Count; row++)
        {
            longest = RowLength(row) > RowLength(longest) ? row : longest;
        }

        return new(LiesOnDiagonals(first, longest) ? Kind.Banded : Kind.Irregular, longest);
    }

    private int RowLength(int row) => csr.Offsets[row + 1] - csr.Offsets[row];

    /// <summary>
    /// Whether every row of a slice lies on the model's diagonals, with few gaps, and those stay within x.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private bool LiesOnDiagonals(int first, int model)
    {
        Csr a = csr;
        int* diagonals = a.Columns + a.Offsets[model];
        int length = RowLength(model);
        int entries = a.Offsets[first + T.Count] - a.Offsets[first];
        int rowsBeforeModel = model - first, rowsAfterModel = first + T.Count - 1 - model;
        return (long)(length - MostZerosPerRow) * T.Count <= entries &&
            diagonals[0] >= rowsBeforeModel && diagonals[length - 1] < a.Width - rowsAfterModel &&
            TryMatchDiagonals(first, model, band: null);
    }

    private void WriteBands(int first, int end)
    {
        for (int row = first; row < end; row += T.Count)
        {
            if (slices[row / T.Count] is { Kind: Kind.Banded } slice)
            {
                TryMatchDiagonals(row, slice.Model, (double*)(bands + slice.Start));
            }
        }
    }

    /// <summary>
    /// Whether each entry of a slice is on one of the model's diagonals. Unless the band is null, this also writes the
    /// slice's values there, with zeros in the gaps.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private bool TryMatchDiagonals(int first, int model, double* band)
    {
        Csr a = csr;
        int* diagonals = a.Columns + a.Offsets[model];
        for (int lane = 0, row = first, length = RowLength(model); lane < T.Count; lane++, row++)
        {
            nint k = a.Offsets[row], end = a.Offsets[row + 1];
            for (int j = 0; j < length; j++)
            {
                bool has = k < end && a.Columns[k] - row == diagonals[j] - model;
                if (band is not null)
                {
                    band[(j * T.Count) + lane] = has ? a.Values[k] : 0;
                }

                k += has ? 1 : 0;
            }

            if (k < end)
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>Returns the kind that a slice of these two rows would have, if no gaps were allowed.</summary>
    private Kind Compare(int row, int other)
    {
        int a = csr.Offsets[row], b = csr.Offsets[other], end = csr.Offsets[row + 1];
        bool banded = end - a == csr.Offsets[other + 1] - b, constant = true;
        for (; a < end && banded; a++, b++)
        {
            banded = csr.Columns[a] - row == csr.Columns[b] - other;
            constant &= csr.Values[a] == csr.Values[b];
        }

        return !banded ? Kind.Irregular : constant ? Kind.Constant : Kind.Banded;
    }

    /// <summary>How the rows of one vector are multiplied.</summary>
    /// <param name="Kind">What the rows have in common.</param>
    /// <param name="Model">A row on the same diagonals. Many slices share one, so that it stays in the cache.</param>
    /// <param name="Start">The place of a banded slice's values among the bands.</param>
    private record struct Slice(Kind Kind, int Model, int Start = 0);
}
