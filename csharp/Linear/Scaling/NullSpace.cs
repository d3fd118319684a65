using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// The null space of a matrix whose rows all sum to zero, as under Neumann conditions: a constant on each connected
/// part.
/// </summary>
internal sealed unsafe class NullSpace
{
    private readonly int[] partOf;

    // The left null vectors, side by side.
    private readonly double[] left;

    private NullSpace(int[] roots, double[] left)
    {
        (partOf, this.left) = (roots, left);
        for (int row = 0; row < roots.Length; row++)
        {
            // A root comes before the rest of its part.
            bool isRoot = roots[row] == row;
            partOf[row] = isRoot ? Pins.Count : partOf[roots[row]];
            if (isRoot)
            {
                Pins.Add(row);
            }
        }
    }

    /// <summary>A row of each part. Adding to their diagonals makes the matrix regular.</summary>
    public List<int> Pins { get; } = [];

    /// <summary>Null unless the rows sum to zero, and some factors for them make the columns do so too.</summary>
    public static NullSpace? Of(HostMatrix matrix)
    {
        if (!matrix.Survey.RowsSumToZero)
        {
            return null;
        }

        (int[] roots, double[] left) = (new int[matrix.Order], new double[matrix.Order]);
        fixed (double* factors = left)
        fixed (int* pinned = roots)
        {
            Symmetrizer.Find(matrix, factors, pinned);
        }

        if (!Annihilates(matrix, left, roots))
        {
            Array.Fill(left, 1);
            return Annihilates(matrix, left, roots) ? new(roots, left) : null;
        }

        return new(roots, left);
    }

    /// <summary>Takes from b the least that puts it in the matrix's range, and returns that part's norm.</summary>
    public double Project(Span<double> b) => Remove(b, row => left[row]);

    /// <summary>Gives x a mean of zero on each part, which makes it the least of all solutions.</summary>
    public void Centre(Span<double> x) => Remove(x, _ => 1);

    private static bool Annihilates(HostMatrix matrix, double[] left, int[] roots)
    {
        (double Sum, double Size)[] columns = new (double, double)[matrix.Order];
        for (int row = 0; row < matrix.Order; row++)
        {
            HostMatrix.Row entries = matrix.RowAt(row);
            for (int k = 0; k < entries.Count; k++)
            {
                (int column, double term) = (entries.Column(k), left[row] * entries.Values[k]);
                columns[column] = (columns[column].Sum + term, columns[column].Size + Math.Abs(term));
                if (term != 0 && roots[column] != roots[row])
                {
                    return false;
                }
            }
        }

        return columns.All(each => Math.Abs(each.Sum) <= 1e-13 * each.Size);
    }

    private double Remove(Span<double> values, Func<int, double> direction)
    {
        CompensatedSum[] along = new CompensatedSum[Pins.Count], squares = new CompensatedSum[Pins.Count];
        for (int row = 0; row < values.Length; row++)
        {
            double entry = direction(row);
            along[partOf[row]].AddProduct(entry, values[row]);
            squares[partOf[row]].Add(entry * entry);
        }

        for (int row = 0; row < values.Length; row++)
        {
            values[row] -= direction(row) * (along[partOf[row]].Value / squares[partOf[row]].Value);
        }

        return Math.Sqrt(along.Zip(squares, (dot, square) => dot.Value / square.Value * dot.Value).Sum());
    }
}
