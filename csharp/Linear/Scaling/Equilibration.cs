using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Factors for the rows and the columns that undo the units of the equations and of the unknowns. The scaled residual
/// is b − A·x with each row times its factor.
/// </summary>
internal sealed unsafe class Equilibration
{
    // Rows whose sizes differ by less than this are left alone.
    private const double MostRange = 64;

    private readonly HostMatrix matrix;

    public Equilibration(HostMatrix matrix)
    {
        this.matrix = matrix;
        Columns = ColumnScaling.Find(matrix);
        Survey = Columns is null ? matrix.Survey : RowSurvey.Of(matrix, Columns);
        if (Columns is not null || Survey.RowRange > MostRange)
        {
            Rows = matrix.Workspace.Arena.Alloc<double>(matrix.Order);
            matrix.ForRowBlocks((first, end) =>
            {
                for (int row = first; row < end; row++)
                {
                    Rows[row] = Math.ScaleB(1, -Math.Max(Math.ILogB(SizeOf(row)), -460));
                }
            });
        }
    }

    /// <summary>Powers of two, which round nothing; null if the matrix is well scaled.</summary>
    public double* Rows { get; }

    /// <summary>Null for ones.</summary>
    public double* Columns { get; }

    /// <summary>Of the matrix with its columns scaled.</summary>
    public RowSurvey Survey { get; }

    /// <summary>
    /// Factors for the rows that leave the scaled matrix nearest to symmetric, as a Galerkin product wants it; null for
    /// ones.
    /// </summary>
    public double* SymmetricRows()
    {
        if (Rows is null || matrix.IsSymmetric)
        {
            return Columns;
        }

        Arena arena = matrix.Workspace.Arena;
        double* alongTree = arena.Alloc<double>(matrix.Order), bySize = arena.Alloc<double>(matrix.Order), best = null;
        Symmetrizer.Find(matrix, alongTree);
        for (int row = 0; row < matrix.Order; row++)
        {
            alongTree[row] *= Columns is null ? 1 : Columns[row];
            bySize[row] = 1 / SizeOf(row);
        }

        (double least, double greatest) = HostArray.Range(alongTree, matrix.Order);
        double asymmetry = Symmetrizer.Asymmetry(matrix, null, Columns);
        Consider(bySize);
        if (greatest / least < MostRange * Survey.RowRange * Survey.RowRange)
        {
            Consider(alongTree);
        }

        return best;

        void Consider(double* rows)
        {
            if (Symmetrizer.Asymmetry(matrix, rows, Columns) is var found && found < asymmetry / 2)
            {
                asymmetry = found;
                best = rows;
            }
        }
    }

    private double SizeOf(int row)
    {
        HostMatrix.Row entries = matrix.RowAt(row);
        double largest = 0;
        for (int k = 0; k < entries.Count; k++)
        {
            largest =
                Math.Max(largest, Math.Abs(entries.Values[k]) * (Columns is null ? 1 : Columns[entries.Column(k)]));
        }

        return largest > 0 ? largest : 1;
    }
}
