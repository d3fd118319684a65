using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Smooths by Gauss-Seidel within fixed blocks of rows, and by Jacobi between them, so that the blocks can run side by
/// side. The blocks depend on the matrix alone, so the result is the same on any number of threads. A row with much
/// weight outside its block gets a heavier diagonal (the ℓ1 smoother of Baker, Falgout, Kolev and Yang, 2011).
/// </summary>
/// <remarks>
/// Each row must hold its entries left of the diagonal first, then the diagonal entry, and then the others.
/// </remarks>
internal sealed unsafe class GaussSeidelSmoother : ISmoother
{
    // More blocks keep more threads busy, but smooth less well. These numbers were chosen by trial. A block has at
    // least the first number of entries. The count of blocks is limited to the second number, and to as many again for
    // each time that the matrix has the third number of entries.
    private const int LeastEntriesPerBlock = 60_000, MostBlocks = 32, EntriesForMoreBlocks = 1 << 25;

    // A row whose diagonal entry is smaller than this is not smoothed, since dividing by that could overflow.
    private const double LeastDiagonal = 1e-200;

    private readonly Team team;
    private readonly Csr a;
    private readonly DeviceArray iterate;
    private readonly int rowsPerBlock;
    private readonly double* inverseDiagonal;

    // This marks the rows that a sweep does not solve up to their diagonal, since they reach outside their block or
    // have a zero there.
    private readonly bool* needsFullResidual;

    public GaussSeidelSmoother(Workspace workspace, Csr a)
    {
        Arena arena = workspace.Arena;
        team = workspace.Team;
        this.a = a;
        iterate = workspace.NewArray(a.Rows);
        int powerOfTwo = 1 << int.Log2(Math.Max(a.Count / LeastEntriesPerBlock, 1));
        int blocks = Math.Min(powerOfTwo, MostBlocks * (1 + (a.Count / EntriesForMoreBlocks)));
        rowsPerBlock = (a.Rows + blocks - 1) / blocks;
        Diagonal = arena.Alloc<int>(a.Rows);
        inverseDiagonal = arena.Alloc<double>(a.Rows);
        needsFullResidual = arena.Alloc<bool>(a.Rows);
        team.ForBlocks(a.Rows, rowsPerBlock, Prepare);
    }

    /// <summary>The place of each row's diagonal entry among the matrix's entries.</summary>
    public int* Diagonal { get; }

    /// <summary>Sweeps forwards from zero.</summary>
    public (DeviceArray, DeviceArray) PreSmooth(DeviceArray b, DeviceArray result)
    {
        team.ForBlocks(a.Rows, rowsPerBlock, (first, end) => Forward(b.Data, iterate.Data, first, end));
        team.ForBlocks(a.Rows, rowsPerBlock, (first, end) => Residual(b.Data, iterate.Data, result.Data, first, end));
        return (iterate, result);
    }

    /// <summary>Sweeps backwards.</summary>
    public void PostSmooth(DeviceArray b, DeviceArray result) =>
        team.ForBlocks(a.Rows, rowsPerBlock, (first, end) => Backward(b.Data, iterate.Data, result.Data, first, end));

    private void Prepare(int first, int end)
    {
        for (int row = first; row < end; row++)
        {
            double outside = 0;
            bool reachesOutside = false;
            for (int k = a.Offsets[row]; k < a.Offsets[row + 1]; k++)
            {
                int column = a.Columns[k];
                if (column == row)
                {
                    Diagonal[row] = k;
                }
                else if (column < first || column >= end)
                {
                    outside += Math.Abs(a.Values[k]);
                    reachesOutside = true;
                }
            }

            // This is the paper's rule: half of the outside weight is added, if that is above a third of the diagonal.
            double pivot = a.Values[Diagonal[row]];
            if (3 * outside > 2 * Math.Abs(pivot))
            {
                pivot += Math.CopySign(outside / 2, pivot);
            }

            inverseDiagonal[row] = Math.Abs(pivot) > LeastDiagonal ? 1 / pivot : 0;
            needsFullResidual[row] = reachesOutside || pivot == 0;
        }
    }

    /// <summary>Sweeps one block. The unknowns after a row and those outside the block still count as zero.</summary>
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

            x[row] = double.MultiplyAddEstimate(-inverseDiagonal[row], sum, inverseDiagonal[row] * b[row]);
        }
    }

    /// <summary>
    /// Writes a block's residual. In most rows, the sweep has cancelled b and all terms up to the diagonal.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private void Residual(double* b, double* x, double* r, nint first, nint end)
    {
        Csr m = a;
        for (nint row = first; row < end; row++)
        {
            r[row] = needsFullResidual[row]
                ? b[row] - m.RowTimes(row, x)
                : -m.Dot(Diagonal[row] + 1, m.Offsets[row + 1], x);
        }
    }

    /// <summary>
    /// Sweeps one block from the old iterate x to the new one y. Of y, it reads only this block's rows.
    /// </summary>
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

            y[row] = double.MultiplyAddEstimate(-inverseDiagonal[row], sum, x[row]);
        }
    }
}
