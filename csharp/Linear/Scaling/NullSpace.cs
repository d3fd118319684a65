using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// The null space of a matrix whose rows all sum to zero, as under Neumann conditions: a constant on each connected
/// part.
/// </summary>
internal sealed unsafe class NullSpace
{
    private readonly ArenaArray<int> partOf;

    // The left null vectors, side by side.
    private readonly ArenaArray<double> left;

    private NullSpace(Arena arena, ArenaArray<int> roots, ArenaArray<double> left)
    {
        this.left = left;
        partOf = roots;
        int* pins = arena.Alloc<int>(roots.Length, sparse: true);
        int parts = 0;
        for (int row = 0; row < roots.Length; row++)
        {
            // A root comes before the rest of its part.
            bool isRoot = roots[row] == row;
            partOf[row] = isRoot ? parts : partOf[roots[row]];
            if (isRoot)
            {
                pins[parts++] = row;
            }
        }

        Pins = new(pins, parts);
    }

    /// <summary>A row of each part. Adding to their diagonals makes the matrix regular.</summary>
    public ArenaArray<int> Pins { get; }

    /// <summary>Null unless the rows sum to zero, and some factors for them make the columns do so too.</summary>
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
        if (!Annihilates(matrix, left, roots))
        {
            left.Span.Fill(1);
            return Annihilates(matrix, left, roots) ? new(arena, roots, left) : null;
        }

        return new(arena, roots, left);
    }

    /// <summary>Takes from b the least that puts it in the matrix's range, and returns that part's norm.</summary>
    public double Project(Span<double> b) => Remove(b, row => left[row]);

    /// <summary>Gives x a mean of zero on each part, which makes it the least of all solutions.</summary>
    public void Centre(Span<double> x) => Remove(x, _ => 1);

    private static bool Annihilates(HostMatrix matrix, ArenaArray<double> left, ArenaArray<int> roots)
    {
        using Arena scratch = new();
        (double Sum, double Size)* columns = scratch.AllocZeroed<(double, double)>(matrix.Order);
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

        return Enumerable.Range(0, matrix.Order).All(j => Math.Abs(columns[j].Sum) <= 1e-13 * columns[j].Size);
    }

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
