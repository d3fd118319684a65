using Motes.Compute;

namespace Motes.Linear.Multigrid;

/// <summary>
/// Gauss-Seidel within fixed blocks of rows, and Jacobi between them, so that blocks run side by side. A row with much
/// weight outside its block gets a heavier diagonal (the ℓ1 smoother of Baker, Falgout, Kolev and Yang, 2011).
/// </summary>
/// <remarks>Each row must hold its entries left of the diagonal, then that, then the others.</remarks>
internal sealed unsafe class GaussSeidelSmoother : ISmoother
{
    private readonly Team team;
    private readonly Csr a;
    private readonly DeviceArray iterate;
    private readonly int block;
    private readonly double* inverse;

    // Whether a row has an entry outside its block.
    private readonly bool* crosses;

    public GaussSeidelSmoother(Workspace workspace, Csr a)
    {
        Arena arena = workspace.Arena;
        (team, this.a, iterate) = (workspace.Team, a, workspace.NewArray(a.Rows));
        int blocks = Math.Min(1 << int.Log2(Math.Max(a.Count / 60_000, 1)), 32 * (1 + (a.Count >> 25)));
        block = (a.Rows + blocks - 1) / blocks;
        Diagonal = arena.Alloc<int>(a.Rows);
        inverse = arena.Alloc<double>(a.Rows);
        crosses = arena.Alloc<bool>(a.Rows);
        team.ForBlocks(a.Rows, block, Prepare);
    }

    /// <summary>Where each row's diagonal entry stands.</summary>
    public int* Diagonal { get; }

    /// <summary>A forward sweep.</summary>
    public (DeviceArray, DeviceArray) PreSmooth(DeviceArray b, DeviceArray result)
    {
        team.ForBlocks(a.Rows, block, (first, end) => Forward(b.Data, iterate.Data, first, end));
        team.ForBlocks(a.Rows, block, (first, end) => Residual(b.Data, iterate.Data, result.Data, first, end));
        return (iterate, result);
    }

    /// <summary>A backward sweep.</summary>
    public void PostSmooth(DeviceArray b, DeviceArray result) =>
        team.ForBlocks(a.Rows, block, (first, end) => Backward(b.Data, iterate.Data, result.Data, first, end));

    private void Prepare(int first, int end)
    {
        for (int row = first; row < end; row++)
        {
            (double outside, bool any) = (0, false);
            for (int k = a.Offsets[row]; k < a.Offsets[row + 1]; k++)
            {
                int column = a.Columns[k];
                if (column == row)
                {
                    Diagonal[row] = k;
                }
                else if (column < first || column >= end)
                {
                    (outside, any) = (outside + Math.Abs(a.Values[k]), true);
                }
            }

            double pivot = a.Values[Diagonal[row]];
            pivot += 3 * outside > 2 * Math.Abs(pivot) ? Math.CopySign(outside / 2, pivot) : 0;
            (inverse[row], crosses[row]) = (Math.Abs(pivot) > 1e-200 ? 1 / pivot : 0, any || pivot == 0);
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void Forward(double* b, double* x, nint first, nint end)
    {
        Csr m = a;
        for (nint row = first; row < end; row++)
        {
            double sum = 0;
            for (nint k = m.Offsets[row], stop = Diagonal[row]; k < stop; k++)
            {
                if (m.Columns[k] >= first)
                {
                    sum = double.MultiplyAddEstimate(m.Values[k], x[m.Columns[k]], sum);
                }
            }

            x[row] = double.MultiplyAddEstimate(-inverse[row], sum, inverse[row] * b[row]);
        }
    }

    /// <summary>Within a block, the sweep has cancelled all of a row up to its diagonal.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void Residual(double* b, double* x, double* r, nint first, nint end)
    {
        Csr m = a;
        for (nint row = first; row < end; row++)
        {
            r[row] = crosses[row] ? b[row] - m.RowTimes(row, x) : -m.Dot(Diagonal[row] + 1, m.Offsets[row + 1], x);
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void Backward(double* b, double* x, double* y, nint first, nint end)
    {
        Csr m = a;
        for (nint row = end - 1; row >= first; row--)
        {
            nint diagonal = Diagonal[row];
            double sum = m.Dot(m.Offsets[row], diagonal + 1, x) - b[row];
            for (nint k = m.Offsets[row + 1] - 1; k > diagonal; k--)
            {
                nint column = m.Columns[k];
                sum = double.MultiplyAddEstimate(m.Values[k], (column < end ? y : x)[column], sum);
            }

            y[row] = double.MultiplyAddEstimate(-inverse[row], sum, x[row]);
        }
    }
}
