using System.Runtime.Intrinsics;
using Motes.Compute;

namespace Motes.NBody;

/// <summary>One thread's interaction lists of a group: cells as wholes, and leaves body by body.</summary>
internal sealed unsafe class TreeWalk(Arena arena, Tree tree)
{
    private readonly int* queue = arena.Alloc<int>(tree.Capacity + 2);

    public int* Cells { get; } = arena.Alloc<int>(tree.Capacity);

    public int* Leaves { get; } = arena.Alloc<int>(tree.Capacity);

    public int CellCount { get; private set; }

    public int LeafCount { get; private set; }

    /// <summary>The square of the distance from the group's box to the nearest cell.</summary>
    public double Nearest2 { get; private set; }

    /// <summary>Lists everything but the node <paramref name="own"/>, which is 0 for a group of tracers.</summary>
    /// <remarks>Breadth first, and with no branch on a node's fate, which would be mispredicted.</remarks>
    [MethodImpl(AggressiveOptimization)]
    public void Run(in Box box, int own)
    {
        Branch* branches = tree.Branches;
        Node* nodes = tree.Nodes;
        int* tail = queue, cell = Cells, leaf = Leaves;
        if (own == 0)
        {
            *tail++ = 1;
        }

        for (int node = own; node > 1; node = branches[node].Parent)
        {
            *tail++ = node ^ 1;
        }

        Vector256<double> low = box.Low.WithElement(3, double.NegativeInfinity);
        Vector256<double> high = box.High.WithElement(3, double.MaxValue);
        long nearest = long.MaxValue;
        for (int* head = queue; head < tail; head++)
        {
            int node = *head, child = branches[node].Child;
            Vector256<double> centre = Vector256.Load((double*)(nodes + node));
            Vector256<double> gap = centre - Vector256.MinNative(Vector256.MaxNative(centre, low), high);
            gap *= gap;
            double distance2 = gap[0] + gap[1] + gap[2];
            nint whole = distance2 > nodes[node].OpeningRadius2 ? 1 : 0, opens = whole ^ 1, forks = child != 0 ? 1 : 0;
            nearest = Math.Min(nearest, BitConverter.DoubleToInt64Bits(distance2) | (-opens & long.MaxValue));
            *cell = node;
            *leaf = node;
            tail[0] = child;
            tail[1] = child + 1;
            cell += whole;
            leaf += opens & (forks ^ 1);
            tail += 2 * (opens & forks);
        }

        (CellCount, LeafCount) = ((int)(cell - Cells), (int)(leaf - Leaves));
        Nearest2 = CellCount == 0 ? double.PositiveInfinity : BitConverter.Int64BitsToDouble(nearest);
    }
}
