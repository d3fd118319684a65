using Motes.Compute;

namespace Motes.NBody;

/// <summary>
/// Finds the bodies that overlap at the start of a step. Each body looks only for the lowest slot that it overlaps, and
/// so passes over every node whose slots are all higher than one that it has found. That keeps the search quick even
/// where all bodies overlap, as when radii and positions are in different units.
/// </summary>
internal sealed unsafe class OverlapSearch(Workspace workspace, HullTree tree, int bodies)
{
    private const int BodiesPerTask = 256;

    // For each node, the lowest slot of any of its bodies.
    private readonly int* lowestSlots = workspace.Arena.Alloc<int>(tree.Capacity, sparse: true);

    public void AddOverlaps(FirstTouches touches)
    {
        FindLowestSlots(HullTree.Root);
        workspace.Team.ForBlocks(bodies, BodiesPerTask, (first, end) =>
        {
            for (int body = first; body < end; body++)
            {
                int slot = tree.SlotOf(body);
                int other = LowestOverlap(body, tree.HullOf(body), HullTree.Root, below: bodies);
                if (other < bodies)
                {
                    touches.Add(new(0, Math.Min(slot, other), Math.Max(slot, other)));
                }
            }
        });
    }

    private int FindLowestSlots(int node)
    {
        Branch branch = tree.Branches[node];
        lowestSlots[node] = branch.Child == 0
            ? Enumerable.Range(branch.First, branch.Count).Min(tree.SlotOf)
            : Math.Min(FindLowestSlots(branch.Child), FindLowestSlots(branch.Child + 1));
        return lowestSlots[node];
    }

    /// <summary>The lowest slot in a node that overlaps a body. If none is under <c>below</c>, it is that.</summary>
    private int LowestOverlap(int body, in Hull hull, int node, int below)
    {
        if (lowestSlots[node] >= below || hull.Misses(tree.Hulls[node]))
        {
            return below;
        }

        Branch branch = tree.Branches[node];
        if (branch.Child != 0)
        {
            // The child with the lower slots goes first, since what it finds may rule the other out.
            int side = lowestSlots[branch.Child] < lowestSlots[branch.Child + 1] ? 0 : 1;
            below = LowestOverlap(body, hull, branch.Child + side, below);
            return LowestOverlap(body, hull, branch.Child + 1 - side, below);
        }

        for (int other = branch.First; other < branch.First + branch.Count; other++)
        {
            if (other != body && tree.SlotOf(other) < below && tree.PathOf(body, other).OverlapsAtStart)
            {
                below = tree.SlotOf(other);
            }
        }

        return below;
    }
}
