using Motes.Lanes;
using Motes.Linear;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>
/// Finds the floating parts of a cloud: the connected parts that have only Neumann conditions and c = 0, so that u is
/// determined only up to a constant. A row with c ≠ 0 or a ≠ 0 determines the constant, and so does any row whose
/// stencil holds such a row. The rows that are left are grouped into parts by their stencils.
/// </summary>
internal sealed unsafe class FloatingParts
{
    /// <summary>This is the part of a row that does not float.</summary>
    public const int None = -1;

    // This stays empty if no part floats.
    private readonly int[] partOf = [];

    /// <summary>Finds the parts, and refuses points that no chain of stencils links to any condition.</summary>
    public FloatingParts(Assembly assembly)
    {
        RequireConditions(assembly);
        bool[] isDetermined = new bool[assembly.Count];
        for (int row = 0; row < assembly.Count; row++)
        {
            PointData<Scalar64> data = assembly.DataAt(row);
            isDetermined[row] = data.C.Value != 0 || data.A.Value != 0;
        }

        Propagate(assembly.Stencils, isDetermined);
        if (isDetermined.Contains(false))
        {
            partOf = NumberParts(assembly, isDetermined);
        }
    }

    /// <summary>
    /// For each part, the row at which a solver pins u. It is that of the part's smallest stencil, where the points are
    /// densest and many other rows depend on it.
    /// </summary>
    public List<int> Pins { get; } = [];

    public int Count => Pins.Count;

    /// <summary>The number of a row's part, or <see cref="None"/>.</summary>
    public int PartOf(int row) => partOf.Length == 0 ? None : partOf[row];

    /// <summary>Given one value for each part, returns that of a row's part, or 0 if the row does not float.</summary>
    public double ValueAt(int row, ReadOnlySpan<double> ofParts) => PartOf(row) == None ? 0 : ofParts[PartOf(row)];

    /// <summary>
    /// Finds a row that floats only because its stencil misses the points around, whose own stencils do hold it. The
    /// many close points of a small hole can be cut off in that way.
    /// </summary>
    public int? FindCutOffRow(Csr stencils)
    {
        for (int row = 0; row < partOf.Length; row++)
        {
            for (int entry = stencils.Offsets[row]; partOf[row] == None && entry < stencils.Offsets[row + 1]; entry++)
            {
                if (partOf[stencils.Columns[entry]] != None)
                {
                    return stencils.Columns[entry];
                }
            }
        }

        return null;
    }

    private static void RequireConditions(Assembly assembly)
    {
        bool[] isReached = new bool[assembly.Count];
        for (int row = 0; row < assembly.Count; row++)
        {
            isReached[row] = assembly.Problem.Conditions.Has(assembly.Domain.PointOf(row));
        }

        Propagate(assembly.Stencils, isReached);
        PointErrors.Refuse(
            Enumerable.Range(0, assembly.Count).Where(row => !isReached[row]).Select(assembly.Domain.PointOf),
            "no boundary condition reaches {0}; each connected part of the cloud needs one");
    }

    /// <summary>
    /// Marks each row that depends on a marked one, until none is left. A sweep carries a mark far in its own direction
    /// only, so the sweeps go forwards and backwards in turn.
    /// </summary>
    private static void Propagate(Csr matrix, bool[] marked)
    {
        bool hasChanged = marked.Contains(true);
        bool goesForwards = true;
        while (hasChanged)
        {
            hasChanged = false;
            for (int turn = 0; turn < marked.Length; turn++)
            {
                int row = goesForwards ? turn : marked.Length - 1 - turn;
                if (!marked[row] && DependsOnMarked(matrix, row, marked))
                {
                    marked[row] = true;
                    hasChanged = true;
                }
            }

            goesForwards = !goesForwards;
        }
    }

    [MethodImpl(AggressiveInlining)]
    private static bool DependsOnMarked(Csr matrix, int row, bool[] marked)
    {
        for (int entry = matrix.Offsets[row]; entry < matrix.Offsets[row + 1]; entry++)
        {
            if (marked[matrix.Columns[entry]])
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>Joins each floating row with the rows of its stencil.</summary>
    private static DisjointSets Connect(Csr matrix, bool[] isDetermined)
    {
        DisjointSets sets = new(matrix.Rows);
        for (int row = 0; row < matrix.Rows; row++)
        {
            if (isDetermined[row])
            {
                continue;
            }

            for (int entry = matrix.Offsets[row]; entry < matrix.Offsets[row + 1]; entry++)
            {
                sets.Join(row, matrix.Columns[entry]);
            }
        }

        return sets;
    }

    /// <summary>Returns each row's part, and chooses the pins.</summary>
    private int[] NumberParts(Assembly assembly, bool[] isDetermined)
    {
        DisjointSets sets = Connect(assembly.Stencils, isDetermined);
        int[] parts = new int[assembly.Count];
        for (int row = 0; row < parts.Length; row++)
        {
            if (isDetermined[row])
            {
                parts[row] = None;
            }
            else if (sets.Root(row) == row)
            {
                parts[row] = Pins.Count;
                Pins.Add(row);
            }
            else
            {
                // A set's root is its least member, so it has its number already.
                int part = parts[sets.Root(row)];
                parts[row] = part;
                if (assembly.RowInfos[row].Radius < assembly.RowInfos[Pins[part]].Radius)
                {
                    Pins[part] = row;
                }
            }
        }

        return parts;
    }
}
