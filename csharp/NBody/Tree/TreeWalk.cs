using System.Runtime.Intrinsics;
using Motes.Compute;

namespace Motes.NBody;

/// <summary>
/// Walks the tree of the sources for one group of targets, and lists what acts on that group. A node that is beyond its
/// opening radius from the group's box is listed as a cell, which acts as a whole. A nearer node gives way to its two
/// children, and a nearer leaf is listed to act body by body. Each thread has its own walk.
/// </summary>
internal sealed unsafe class TreeWalk(Arena arena, Tree tree)
{
    // The nodes that wait to be looked at. The walk may write two entries past the last.
    private readonly int* queue = arena.Alloc<int>(tree.Capacity + 2);

    /// <summary>The nodes that act as wholes.</summary>
    public int* Cells { get; } = arena.Alloc<int>(tree.Capacity);

    /// <summary>The leaves whose bodies act one by one.</summary>
    public int* Leaves { get; } = arena.Alloc<int>(tree.Capacity);

    public int CellCount { get; private set; }

    public int LeafCount { get; private set; }

    /// <summary>The square of the distance from the group's box to the nearest of the cells.</summary>
    public double Nearest2 { get; private set; }

    /// <summary>Lists all sources outside the group.</summary>
    /// <param name="box">The group's box.</param>
    /// <param name="ownNode">The group's node, or 0 for a group of tracers, which is not in this tree.</param>
    /// <remarks>
    /// The walk is breadth first. The processor could not predict a branch on what becomes of a node, so the loop has
    /// none. It writes each node to the ends of all lists, and then advances only the end of the right one.
    /// </remarks>
    [MethodImpl(AggressiveOptimization)]
    public void Run(in Box box, int ownNode)
    {
        Branch* branches = tree.Branches;
        Node* nodes = tree.Nodes;
        int* tail = StartQueue(ownNode);
        int* cell = Cells;
        int* leaf = Leaves;

        // A node's fourth lane is its opening radius. These wide bounds give that lane a harmless gap, which is unused.
        Vector256<double> low = box.Low.WithElement(3, double.NegativeInfinity);
        Vector256<double> high = box.High.WithElement(3, double.MaxValue);
        long nearestBits = long.MaxValue;
        for (int* head = queue; head < tail; head++)
        {
            int node = *head;
            int child = branches[node].Child;
            Vector256<double> centre = Vector256.Load((double*)(nodes + node));
            Vector256<double> gap = centre - Vector256.MinNative(Vector256.MaxNative(centre, low), high);
            gap *= gap;
            double distance2 = gap[0] + gap[1] + gap[2];

            // Each of these is 1 for true and 0 for false.
            nint isWhole = distance2 > nodes[node].OpeningRadius2 ? 1 : 0;
            nint isOpened = isWhole ^ 1;
            nint hasChildren = child != 0 ? 1 : 0;

            // Positive doubles have the same order as their bits. An opened node counts as the largest integer.
            nearestBits =
                Math.Min(nearestBits, BitConverter.DoubleToInt64Bits(distance2) | (-isOpened & long.MaxValue));
            *cell = node;
            *leaf = node;
            tail[0] = child;
            tail[1] = child + 1;
            cell += isWhole;
            leaf += isOpened & (hasChildren ^ 1);
            tail += 2 * (isOpened & hasChildren);
        }

        CellCount = (int)(cell - Cells);
        LeafCount = (int)(leaf - Leaves);
        Nearest2 = CellCount == 0 ? double.PositiveInfinity : BitConverter.Int64BitsToDouble(nearestBits);
    }

    /// <summary>Queues nodes that together hold every source outside the group, and returns the queue's end.</summary>
    [MethodImpl(AggressiveInlining)]
    private int* StartQueue(int ownNode)
    {
        if (ownNode == 0)
        {
            *queue = Tree.Root;
            return queue + 1;
        }

        // These are the siblings of the group and of its ancestors. Two siblings' numbers differ only in the last bit.
        int* tail = queue;
        for (int node = ownNode; node > Tree.Root; node = tree.Branches[node].Parent)
        {
            *tail = node ^ 1;
            tail++;
        }

        return tail;
    }
}
