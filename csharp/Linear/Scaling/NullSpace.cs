using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Describes the null space of a matrix whose rows all sum to zero, as under Neumann conditions. On each connected part
/// of the matrix's graph, a constant solves A·x = 0. Each part also has a left null vector y, with yᵀA = 0, and a
/// system has a solution only if b is orthogonal to all of those.
/// </summary>
internal sealed unsafe class NullSpace
{
    // A column's sum counts as zero if it is below this share of its magnitudes. That allows for about a thousand
    // roundings, which the symmetrizer's products can gather along a path.
    private const double RoundingShare = 1e-13;

    // This holds the number of each row's connected part.
    private readonly ArenaArray<int> partOf;

    // One array holds all the left null vectors, since each is zero outside its own part.
    private readonly ArenaArray<double> left;

    private NullSpace(Arena arena, ArenaArray<int> roots, ArenaArray<double> left)
    {
        this.left = left;
        partOf = roots;
        int* pins = arena.Alloc<int>(roots.Length, sparse: true);
        int parts = 0;
        for (int row = 0; row < roots.Length; row++)
        {
            // The parts' numbers overwrite the roots. A root comes before the rest of its part, so it has its number by
            // the time that they ask for it.
            if (roots[row] == row)
            {
                partOf[row] = parts;
                pins[parts] = row;
                parts++;
            }
            else
            {
                partOf[row] = partOf[roots[row]];
            }
        }

        Pins = new(pins, parts);
    }

    /// <summary>One row of each part. Adding to their diagonal entries makes the matrix regular.</summary>
    public ArenaArray<int> Pins { get; }

    /// <summary>
    /// Returns null unless the rows sum to zero, and some factors for them make the columns do so too.
    /// </summary>
    public static NullSpace? Of(HostMatrix matrix)
    {
        if (!matrix.Survey.RowsSumToZero)
        {
            return null;
        }

        Arena arena = matrix.Workspace.Arena;
        ArenaArray<int> roots = arena.AllocArray<int>(matrix.Order);
        ArenaArray<double> left = arena.AllocArray<double>(matrix.Order);
        Symmetrizer.Find(matrix, left.Pointer, roots.Pointer);
        if (IsLeftNullVector(matrix, left, roots))
        {
            return new(arena, roots, left);
        }

        // A matrix with no symmetric form may still have columns that sum to zero as they are.
        left.Span.Fill(1);
        return IsLeftNullVector(matrix, left, roots) ? new(arena, roots, left) : null;
    }

    /// <summary>Takes from b the least that puts it in the matrix's range, and returns that part's norm.</summary>
    public double Project(Span<double> b) => Remove(b, row => left[row]);

    /// <summary>Gives x a mean of zero on each part, which makes it the least of all solutions.</summary>
    public void Centre(Span<double> x) => Remove(x, _ => 1);

    /// <summary>
    /// Whether the rows, weighted by the vector, sum to zero, and no entry joins two different parts.
    /// </summary>
    private static bool IsLeftNullVector(HostMatrix matrix, ArenaArray<double> left, ArenaArray<int> roots)
    {
        using Arena scratch = new();
        (double Sum, double Size)* columns = scratch.AllocZeroed<(double, double)>(matrix.Order);
        for (int row = 0; row < matrix.Order; row++)
        {
            HostMatrix.Row entries = matrix.RowAt(row);
            for (int k = 0; k < entries.Count; k++)
            {
                int column = entries.Column(k);
                double term = left[row] * entries.Values[k];
                columns[column].Sum += term;
                columns[column].Size += Math.Abs(term);
                if (term != 0 && roots[column] != roots[row])
                {
                    return false;
                }
            }
        }

        return Enumerable.Range(0, matrix.Order).All(j => Math.Abs(columns[j].Sum) <= RoundingShare * columns[j].Size);
    }

    /// <summary>
    /// On each part, removes the values' component along the direction. Returns the norm of what was removed.
    /// </summary>
    private double Remove(Span<double> values, Func<int, double> direction)
    {
        using Arena scratch = new();
        CompensatedSum* along = scratch.AllocZeroed<CompensatedSum>(Pins.Length);
        CompensatedSum* squares = scratch.AllocZeroed<CompensatedSum>(Pins.Length);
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

        return Math.Sqrt(
            Enumerable.Range(0, Pins.Length).Sum(part => along[part].Value / squares[part].Value * along[part].Value));
    }
}
