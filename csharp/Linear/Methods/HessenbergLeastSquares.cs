namespace Motes.Linear;

/// <summary>
/// Solves the small problem within a cycle of <see cref="RestartedGmres"/>. It finds the y that minimises ‖β e₁ − H y‖,
/// where β is the norm of the first residual, and H has just one band below its diagonal. The columns of H arrive one
/// at a time. A Givens rotation removes each entry below the diagonal, so the least residual is known at every step.
/// </summary>
internal sealed class HessenbergLeastSquares(double firstNorm)
{
    // These are the columns of H and the right-hand side, after all the rotations so far.
    private readonly List<double[]> columns = [];
    private readonly List<double> right = [firstNorm];
    private readonly List<(double Cos, double Sin)> rotations = [];

    public double ResidualNorm => Math.Abs(right[^1]);

    /// <summary>Adds a column, unless it depends on the earlier ones. Returns whether it was added.</summary>
    /// <param name="column">The entries down to the diagonal. The array is changed and kept.</param>
    /// <param name="belowDiagonal">The entry below the diagonal.</param>
    /// <param name="leastPivot">
    /// The column is dependent unless the rotations leave more than this on its diagonal.
    /// </param>
    public bool TryAddColumn(double[] column, double belowDiagonal, double leastPivot)
    {
        int j = columns.Count;
        for (int i = 0; i < j; i++)
        {
            (double cos, double sin) = rotations[i];
            double upper = column[i], lower = column[i + 1];
            column[i] = (cos * upper) + (sin * lower);
            column[i + 1] = (cos * lower) - (sin * upper);
        }

        double pivot = double.Hypot(column[j], belowDiagonal);
        if (!(pivot > leastPivot))
        {
            return false;
        }

        double newCos = column[j] / pivot, newSin = belowDiagonal / pivot;
        rotations.Add((newCos, newSin));
        right.Add(-newSin * right[j]);
        right[j] *= newCos;
        column[j] = pivot;
        columns.Add(column);
        return true;
    }

    /// <summary>Returns y, by back substitution.</summary>
    public double[] Solve()
    {
        double[] y = [.. right.Take(columns.Count)];
        for (int j = y.Length - 1; j >= 0; j--)
        {
            y[j] /= columns[j][j];
            for (int i = 0; i < j; i++)
            {
                y[i] -= y[j] * columns[j][i];
            }
        }

        return y;
    }
}
