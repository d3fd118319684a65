using Motes.Lanes;
using Motes.Linear;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>
/// The parts of a cloud that have only Neumann conditions and c = 0, where u is settled only up to a constant.
/// </summary>
internal sealed unsafe class FloatingParts
{
    private readonly int[] partOf = [];

    /// <summary>Refuses points that no chain of stencils ties to any condition.</summary>
    public FloatingParts(Assembly assembly)
    {
        int count = assembly.Count;
        bool[] tied = new bool[count], anchored = new bool[count];
        for (int row = 0; row < count; row++)
        {
            PointData<Scalar64> data = assembly.DataAt(row);
            tied[row] = assembly.Problem.Conditions.Has(assembly.Domain.PointOf(row));
            anchored[row] = data.C.Value != 0 || data.A.Value != 0;
        }

        Propagate(assembly.Stencils, tied);
        PointErrors.Refuse(
            Enumerable.Range(0, count).Where(row => !tied[row]).Select(assembly.Domain.PointOf),
            "no boundary condition reaches {0}; each connected part of the cloud needs one");
        Propagate(assembly.Stencils, anchored);
        if (anchored.Contains(false))
        {
            partOf = Label(assembly, anchored);
        }
    }

    /// <summary>For each part, a row that many others depend on: that of its smallest stencil.</summary>
    public List<int> Pins { get; } = [];

    /// <summary>The part's number, or −1 for a row in none.</summary>
    public int this[int row] => partOf[row];

    /// <summary>Marks each row that depends on a marked one, until none is left.</summary>
    private static void Propagate(Csr matrix, bool[] marked)
    {
        for (bool changed = marked.Contains(true), forwards = true; changed; forwards = !forwards)
        {
            changed = false;
            for (int turn = 0; turn < marked.Length; turn++)
            {
                int row = forwards ? turn : marked.Length - 1 - turn;
                for (int k = matrix.Offsets[row]; k < matrix.Offsets[row + 1] && !marked[row]; k++)
                {
                    changed |= marked[row] = marked[matrix.Columns[k]];
                }
            }
        }
    }

    private int[] Label(Assembly assembly, bool[] anchored)
    {
        Csr matrix = assembly.Stencils;
        (DisjointSets sets, int[] parts) = (new(matrix.Rows), new int[matrix.Rows]);
        for (int row = 0; row < matrix.Rows; row++)
        {
            for (int k = matrix.Offsets[row]; k < matrix.Offsets[row + 1] && !anchored[row]; k++)
            {
                sets.Join(row, matrix.Columns[k]);
            }
        }

        // A root comes before the rest of its part.
        for (int row = 0; row < matrix.Rows; row++)
        {
            int part = parts[row] = anchored[row] ? -1 : sets.Root(row) == row ? Pins.Count : parts[sets.Root(row)];
            if (part == Pins.Count)
            {
                Pins.Add(row);
            }
            else if (part >= 0 && assembly.RowInfos[row].Radius < assembly.RowInfos[Pins[part]].Radius)
            {
                Pins[part] = row;
            }
        }

        return parts;
    }
}
