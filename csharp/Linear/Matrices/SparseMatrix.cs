using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// A square matrix in compressed sparse rows. Each row is sorted by column, so an entry can be found by a search.
/// </summary>
internal sealed unsafe class SparseMatrix : HostMatrix
{
    // Up to these lengths, scanning a row is preferred to a binary search. The first is for a scan on vectors, and the
    // second for a plain one. Both were chosen by trial.
    private const int LongestVectorScan = 64, LongestPlainScan = 32;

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
        int k = columns.Length <= LongestVectorScan ? columns.IndexOf(column) : columns.BinarySearch(column);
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

    /// <summary>
    /// Looks up the mirror image of each entry below the diagonal. If those all match, and as many entries that are not
    /// zero lie above the diagonal as below it, then the ones above match too.
    /// </summary>
    private bool CompareWithTranspose()
    {
        bool alike = true;
        long surplus = 0;
        ForRowBlocks((first, end) =>
        {
            Csr a = csr;
            long balance = 0;
            bool same = alike;
            for (int row = first; row < end && same; row++)
            {
                for (nint k = a.Offsets[row], stop = a.Offsets[row + 1]; k < stop; k++)
                {
                    int column = a.Columns[k];
                    double value = a.Values[k];
                    balance += value == 0 ? 0 : Math.Sign(column - row);
                    same &= column >= row ||
                        Math.Abs(value - EntryAboveDiagonal(a, column, row)) <= Rounding * Math.Abs(value);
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

    /// <summary>Does what <see cref="At"/> does, but scans from the row's end, near which such an entry lies.</summary>
    [MethodImpl(AggressiveInlining)]
    private double EntryAboveDiagonal(in Csr a, int row, int column)
    {
        nint first = a.Offsets[row], k = a.Offsets[row + 1] - 1;
        if (k - first > LongestPlainScan)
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
