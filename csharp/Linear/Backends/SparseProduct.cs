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
    private readonly Csr csr;
    private readonly Slice* slices;

    // The values of the banded slices, diagonal by diagonal, where the rows' own would be.
    private readonly double* bands;

    public SparseProduct(Workspace workspace, Csr csr)
    {
        this.csr = csr;
        slices = workspace.Arena.Alloc<Slice>((csr.Rows / T.Count) + 1);
        bands = workspace.Arena.Alloc<double>(csr.Count);
        workspace.Team.ForBlocks(csr.Rows, csr.Block, Classify);
    }

    private enum Kind
    {
        Irregular,
        Banded,
        Constant,
    }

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
                for (T* band = (T*)(bands + a.Offsets[row]); k < last; k++, band++)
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
            Kind kind = row + T.Count <= end ? Kind.Constant : Kind.Irregular;
            for (int lane = 1; lane < T.Count && kind != Kind.Irregular; lane++)
            {
                kind = (Kind)Math.Min((int)kind, (int)Compare(row, row + lane));
            }

            model = kind != Kind.Irregular && Compare(model, row) < kind ? row : model;
            slices[row / T.Count] = new(kind, model);
            for (int k = 0, start = csr.Offsets[row], length = csr.Offsets[row + 1] - start;
                kind == Kind.Banded && k < length;
                k++)
            {
                for (int lane = 0; lane < T.Count; lane++)
                {
                    bands[start + (k * T.Count) + lane] = csr.Values[start + (lane * length) + k];
                }
            }
        }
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

    /// <summary>The model is a row on the same diagonals, which many slices share so that it stays cached.</summary>
    private readonly record struct Slice(Kind Kind, int Model);
}
