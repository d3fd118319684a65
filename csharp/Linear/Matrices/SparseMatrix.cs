using Motes.Compute;

namespace Motes.Linear;

/// <summary>A square matrix in sorted compressed rows.</summary>
internal sealed unsafe class SparseMatrix : HostMatrix
{
    private readonly Csr csr;
    private int longestRow;
    private bool? symmetric;

    public SparseMatrix(Workspace workspace, Csr given)
        : base(workspace, given.Rows, given.Values, given.Count)
    {
        csr = new(Order, Order, given.Offsets, given.Columns, Values);
        csr.Check(isSorted: true);
        RequireFinite();
    }

    public override int Block => csr.Block;

    public override bool IsSymmetric => symmetric ??= AllRows((row, entries) =>
    {
        for (int k = 0; k < entries.Count; k++)
        {
            if (Math.Abs(entries.Values[k] - At(entries.Column(k), row)) > Rounding * Math.Abs(entries.Values[k]))
            {
                return false;
            }
        }

        return true;
    });

    public override int LongestRow
    {
        get
        {
            for (int row = longestRow == 0 ? 0 : Order; row < Order; row++)
            {
                longestRow = Math.Max(longestRow, csr.Offsets[row + 1] - csr.Offsets[row]);
            }

            return longestRow;
        }
    }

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
}
