using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Finds an orthonormal basis of the null space that factors with dependent columns reveal, in the caller's units. The
/// solution that such factors give can be huge. Without its part in this space, it is the least of all solutions.
/// </summary>
internal sealed unsafe class NullVectors
{
    // Making the basis orthonormal may take this many multiplications, which is about a second.
    private const double MostWork = 1e9;

    private readonly List<ArenaArray<double>> basis = [];

    /// <summary>If there are too many dependent columns, the basis stays empty.</summary>
    public NullVectors(Workspace workspace, ScaledRows rows, LeftLookingLu factors)
    {
        // Each vector takes one solve, and two passes over the earlier vectors with two multiplications for each entry.
        double nullity = factors.DependentColumns().Count();
        if (nullity * (factors.EntryCount + (4 * nullity * rows.Order)) > MostWork)
        {
            return;
        }

        using Arena scratch = new();
        ArenaArray<double> product = scratch.AllocArray<double>(rows.Order);
        foreach (int column in factors.DependentColumns())
        {
            // The factors express the column through the independent ones. The difference is a null vector.
            ArenaArray<double> vector = workspace.Arena.AllocArray<double>(rows.Order);
            vector.Span.Clear();
            vector[column] = 1;
            rows.Multiply(vector, product);
            factors.Solve(product.Span);
            for (int i = 0; i < rows.Order; i++)
            {
                vector[i] = (vector[i] - product[i]) * rows.ColumnFactor(i);
            }

            AddToBasis(vector);
            workspace.Meter.Add(0);
        }
    }

    /// <summary>
    /// Removes the part of x in the null space. Gram-Schmidt runs twice, since the first run may cancel most digits.
    /// </summary>
    public void RemoveFrom(Span<double> x)
    {
        foreach (ArenaArray<double> vector in basis.Concat(basis))
        {
            double overlap = Dot(vector.Span, x);
            for (int i = 0; i < x.Length; i++)
            {
                x[i] -= overlap * vector[i];
            }
        }
    }

    private static double Dot(ReadOnlySpan<double> a, ReadOnlySpan<double> b)
    {
        double sum = 0;
        for (int i = 0; i < a.Length; i++)
        {
            sum += a[i] * b[i];
        }

        return sum;
    }

    private void AddToBasis(ArenaArray<double> vector)
    {
        RemoveFrom(vector.Span);
        double norm = Math.Sqrt(Dot(vector.Span, vector.Span));
        if (norm is > 0 and <= double.MaxValue)
        {
            foreach (ref double entry in vector.Span)
            {
                entry /= norm;
            }

            basis.Add(vector);
        }
    }
}
