using Motes.Compute;

namespace Motes.Linear;

/// <summary>A square matrix in sorted compressed rows.</summary>
internal sealed unsafe class SparseMatrix : HostMatrix
{
    private readonly Csr csr;
    private bool? symmetric;

    public SparseMatrix(Workspace workspace, Csr given)
        : base(workspace, given.Rows, given.Values, given.Count)
    {
        csr = new(Order, Order, given.Offsets, given.Columns, Values);
        csr.Check(isSorted: true);
        RequireFinite();
    }

    public override int Block => csr.Block;

    public override bool IsSymmetric => symmetric ??= CompareWithTranspose();

    public override Row RowAt(int row) =>
        new(csr.Offsets[row + 1] - csr.Offsets[row], csr.Columns + csr.Offsets[row], Values + csr.Offsets[row]);

    public override double At(int row, int column)
    {
        int first = csr.Offsets[row];
        ReadOnlySpan<int> columns = new(csr.Columns + first, csr.Offsets[row + 1] - first);
        int k = columns.Length <= 64 ? columns.IndexOf(column) : columns.BinarySearch(column);
        return k < 0 ? 0 : Values[first + k];
    }

    public override Csr AsCsr() => csr;

    public override HostMatrix Copy(bool transposed)
    {
        Arena arena = Workspace.Arena;
        Csr copy = transposed ? csr.Transposed(arena) : new(
            Order, Order, arena.Copy(csr.Offsets, Order + 1L), arena.Copy(csr.Columns, Entries),
            arena.Copy(Values, Entries));
        return new SparseMatrix(Workspace, copy) { Power = Power };
    }

    public override HostMatrix WithRowsTimes(double* factors) =>
        new SparseMatrix(Workspace, new(Order, Order, csr.Offsets, csr.Columns, ValuesTimes(factors)));

    public override void SolveLower(double* r, double omega, double* z, int first, int end)
    {
        double* diagonal = Diagonal;
        Csr a = csr;
        for (int row = first; row < end; row++)
        {
            double sum = r[row], factor = omega / diagonal[row];
            for (nint k = a.Offsets[row]; a.Columns[k] < row; k++)
            {
                sum = double.MultiplyAddEstimate(-a.Values[k], z[a.Columns[k]], sum);
            }

            z[row] = factor * sum;
        }
    }

    /// <summary>Looks up the entries below the diagonal alone, and counts those above.</summary>
    private bool CompareWithTranspose()
    {
        (bool alike, long surplus) = (true, 0);
        ForRowBlocks((first, end) =>
        {
            (Csr a, long balance, bool same) = (csr, 0, alike);
            for (int row = first; row < end && same; row++)
            {
                for (nint k = a.Offsets[row], stop = a.Offsets[row + 1]; k < stop; k++)
                {
                    (int column, double value) = (a.Columns[k], a.Values[k]);
                    balance += value == 0 ? 0 : Math.Sign(column - row);
                    same &= column >= row || Math.Abs(value - Above(a, column, row)) <= Rounding * Math.Abs(value);
                }
            }

            Interlocked.Add(ref surplus, balance);
            if (!same)
            {
                alike = false;
            }
        });
        return alike && surplus == 0;
    }

    [MethodImpl(AggressiveInlining)]
    private double Above(in Csr a, int row, int column)
    {
        nint first = a.Offsets[row], k = a.Offsets[row + 1] - 1;
        if (k - first > 32)
        {
            return At(row, column);
        }

        while (k >= first && a.Columns[k] > column)
        {
            k--;
        }

        return k >= first && a.Columns[k] == column ? a.Values[k] : 0;
    }
}
