using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Finds factors for the rows and the columns that undo the units of the equations and of the unknowns. The columns'
/// factors come from <see cref="ColumnScaling"/>. Each row's factor then brings its largest entry to between 1 and 2.
/// The scaled residual is b − A·x with each row times its factor.
/// </summary>
internal sealed unsafe class Equilibration
{
    // Rows whose sizes differ by less than this factor are left alone, which saves a copy of the matrix. The factor was
    // chosen by trial.
    private const double MostRange = 64;

    // No row's factor is above two to this power, about 1e138, so that its square is still finite.
    private const int LargestExponent = 460;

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
                    Rows[row] = Math.ScaleB(1, -Math.Max(Math.ILogB(LargestInRow(row)), -LargestExponent));
                }
            });
        }
    }

    /// <summary>
    /// The rows' factors, or null if the matrix is well scaled. They are powers of two, which round nothing.
    /// </summary>
    public double* Rows { get; }

    /// <summary>The columns' factors, or null if the columns are left alone.</summary>
    public double* Columns { get; }

    /// <summary>The survey of the matrix with its columns scaled.</summary>
    public RowSurvey Survey { get; }

    /// <summary>
    /// Returns other factors for the rows, which leave the scaled matrix nearest to symmetric, as multigrid's Galerkin
    /// product needs. It returns null if the rows are best left alone.
    /// </summary>
    public double* SymmetricRows()
    {
        if (Rows is null || matrix.IsSymmetric)
        {
            return Columns;
        }

        Arena arena = matrix.Workspace.Arena;
        double* alongTree = arena.Alloc<double>(matrix.Order), bySize = arena.Alloc<double>(matrix.Order);
        Symmetrizer.Find(matrix, alongTree);
        for (int row = 0; row < matrix.Order; row++)
        {
            alongTree[row] *= Columns is null ? 1 : Columns[row];
            bySize[row] = 1 / LargestInRow(row);
        }

        double* best = null;
        double asymmetry = Symmetrizer.Asymmetry(matrix, null, Columns);
        Consider(bySize);

        // Under strong convection these factors grow exponentially, far beyond what the rows' sizes explain.
        (double least, double greatest) = HostArray.Range(alongTree, matrix.Order);
        if (greatest / least < MostRange * Survey.RowRange * Survey.RowRange)
        {
            Consider(alongTree);
        }

        return best;

        void Consider(double* rows)
        {
            // The asymmetry is only sampled, so a candidate must halve it to be preferred.
            double found = Symmetrizer.Asymmetry(matrix, rows, Columns);
            if (found < asymmetry / 2)
            {
                asymmetry = found;
                best = rows;
            }
        }
    }

    /// <summary>The largest magnitude in a row once the columns are scaled, or 1 for a row of zeros.</summary>
    private double LargestInRow(int row)
    {
        HostMatrix.Row entries = matrix.RowAt(row);
        double largest = 0;
        for (int k = 0; k < entries.Count; k++)
        {
            double factor = Columns is null ? 1 : Columns[entries.Column(k)];
            largest = Math.Max(largest, Math.Abs(entries.Values[k]) * factor);
        }

        return largest > 0 ? largest : 1;
    }
}
