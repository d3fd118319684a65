using Motes.Compute;
using Motes.Lanes;

namespace Motes.Linear;

/// <summary>
/// Neighbouring rows of a grid's matrix lie on the same diagonals. Such a slice is taken as one vector, with plain
/// loads of x and no indices of its own; if its coefficients are constant, with no values of its own either.
/// </summary>
internal sealed unsafe class SparseProduct<T> : IProduct
    where T : unmanaged, ILanes<T>
{
    // Zeros for each row, which fill the gaps that a grid's edges leave in the diagonals.
    private const int Spare = 2;

    private readonly Csr csr;
    private readonly Slice* slices;

    // The values of the banded slices, diagonal by diagonal.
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
            diagonals += slice.Kind == Kind.Banded ? Length(slice.Model) : 0;
        }

        IsBanded = banded * T.Count > 0.6 * csr.Rows;
        bands = workspace.Arena.Alloc<T>(diagonals);
        workspace.Team.ForBlocks(csr.Rows, csr.Block, WriteBands);
    }

    private enum Kind
    {
        Irregular,
        Banded,
        Constant,
    }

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
        for (int row = first, model = first; row < end; row += T.Count)
        {
            (Kind kind, int longest) = (row + T.Count <= end ? Kind.Constant : Kind.Irregular, row);
            for (int lane = 1; lane < T.Count && kind == Kind.Constant; lane++)
            {
                kind = Compare(row, row + lane) == Kind.Constant ? kind : Kind.Banded;
            }

            for (int lane = 1; lane < T.Count && kind == Kind.Banded; lane++)
            {
                longest = Length(row + lane) > Length(longest) ? row + lane : longest;
            }

            kind = kind != Kind.Banded || LiesOnDiagonals(row, longest) ? kind : Kind.Irregular;
            model = kind != Kind.Irregular && Compare(model, longest) < kind ? longest : model;
            slices[row / T.Count] = new(kind, model);
        }
    }

    private int Length(int row) => csr.Offsets[row + 1] - csr.Offsets[row];

    /// <summary>False unless every row of the slice lies on the model's diagonals, and those stay within x.</summary>
    [MethodImpl(AggressiveOptimization)]
    private bool LiesOnDiagonals(int first, int model)
    {
        Csr a = csr;
        int* diagonals = a.Columns + a.Offsets[model];
        int length = Length(model);
        return (long)(length - Spare) * T.Count <= a.Offsets[first + T.Count] - a.Offsets[first] &&
            diagonals[0] >= model - first && diagonals[length - 1] < a.Width - (first + T.Count - 1 - model) &&
            Match(first, model, null);
    }

    private void WriteBands(int first, int end)
    {
        for (int row = first; row < end; row += T.Count)
        {
            if (slices[row / T.Count] is { Kind: Kind.Banded } slice)
            {
                Match(row, slice.Model, (double*)(bands + slice.Start));
            }
        }
    }

    /// <summary>Whether each entry of a slice is on one of the model's diagonals. The band may be null.</summary>
    [MethodImpl(AggressiveOptimization)]
    private bool Match(int first, int model, double* band)
    {
        Csr a = csr;
        int* diagonals = a.Columns + a.Offsets[model];
        for (int lane = 0, row = first, length = Length(model); lane < T.Count; lane++, row++)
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

    /// <summary>
    /// The model is a row on the same diagonals, which many slices share so that it stays cached. The start is that of
    /// its values among the bands.
    /// </summary>
    private record struct Slice(Kind Kind, int Model, int Start = 0);
}
