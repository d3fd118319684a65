using System.Runtime.Intrinsics;
using Motes.Compute;

namespace Motes.NBody;

/// <summary>
/// Builds a k-d tree over some bodies. The root holds all of them. A node with too many bodies is cut in two, across
/// the middle of the longest side of its bodies' own box. So empty space costs no depth, and one distant body costs
/// only one level. The bodies are sorted on the way, so that those of each node are consecutive.
/// </summary>
/// <remarks>
/// The large nodes near the root are split level by level, and each smaller node is then finished by one thread. The
/// threads' timing decides which number a node gets, but neither the tree's shape nor the order of its bodies.
/// </remarks>
internal sealed unsafe partial class Tree
{
    /// <summary>The number of the top node. The number 0 stands for no node.</summary>
    public const int Root = 1;

    /// <summary>
    /// A group is a node with at most this many bodies, whose parent has more. Its bodies share one walk of the tree.
    /// Larger groups need fewer walks, but open more nodes than each body would. The size was chosen by trial.
    /// </summary>
    public const int GroupSize = 128;

    // Below this depth a node is halved by count and not in space, which bounds the recursion for any positions. It
    // allows 40 halvings along each axis, or a factor of 1e12 in length.
    private const int MostSpatialDepth = 120;

    // A node with at most this many bodies is finished by one thread. Smaller tasks would be shared more evenly, but
    // would cost more to start. The size was chosen by trial.
    private const int TaskSize = 4096;

    // A thread reserves numbers for this many nodes at once, so that threads seldom contend for the counter.
    private const int NodesPerReservation = 64;

    // The threads' pools lie this many entries apart, which is 128 bytes, so that no two share a cache line.
    private const int PoolSpacing = 16;

    private readonly Team team;
    private readonly Particles particles;
    private readonly int firstSlot, leafSize;
    private readonly bool hasMass;

    // Each split copies a node's bodies to the other of two arrays. Those of a node at an even depth are in Bodies, and
    // those at an odd depth are here.
    private readonly SortedBody* spare;
    private int nodesReserved;

    /// <param name="workspace">Gives the threads and the memory.</param>
    /// <param name="particles">Gives the bodies' layout and masses.</param>
    /// <param name="slots">The bodies that the tree holds.</param>
    /// <param name="leafSize">The most bodies that a leaf may have.</param>
    /// <param name="hasMass">Whether <see cref="Nodes"/> and <see cref="Moments"/> are computed.</param>
    public Tree(Workspace workspace, Particles particles, Range slots, int leafSize, bool hasMass = false)
    {
        team = workspace.Team;
        this.particles = particles;
        this.hasMass = hasMass;
        this.leafSize = leafSize;
        (firstSlot, Count) = slots.GetOffsetAndLength(particles.Count);

        // This is room for the worst case, in which each leaf has one body. Pages that stay unused are never touched.
        Capacity = (2 * Count) + 2 + (NodesPerReservation * team.Size);
        Bodies = workspace.Arena.Alloc<SortedBody>(Count);
        spare = workspace.Arena.Alloc<SortedBody>(Count);
        Branches = workspace.Arena.Alloc<Branch>(Capacity);
        Groups = workspace.Arena.Alloc<int>(Count);
        Nodes = workspace.Arena.Alloc<Node>(hasMass ? Capacity : 0);
        Moments = workspace.Arena.Alloc<Moments<double>>(hasMass ? Capacity : 0);
    }

    /// <summary>How many bodies the tree holds.</summary>
    public int Count { get; }

    /// <summary>Every node has a number below this.</summary>
    public int Capacity { get; }

    /// <summary>The bodies, in the tree's order.</summary>
    public SortedBody* Bodies { get; }

    /// <summary>The bodies and the links of each node.</summary>
    public Branch* Branches { get; }

    /// <summary>For the first body of each group, this holds the group's node. For other bodies it holds 0.</summary>
    public int* Groups { get; }

    /// <summary>Builds the tree anew.</summary>
    /// <param name="x">The positions, in the particles' planes.</param>
    /// <param name="openingAngle">The angle theta, which sets the opening radii of a tree with mass.</param>
    public void Build(double* x, double openingAngle = 0)
    {
        theta = openingAngle * AngleFactor(Count);
        CopyBodies(x);
        Branches[Root] = new() { Count = Count };
        nodesReserved = Root + 1;
        List<PendingNode> largeNodes = SplitLevelByLevel();
        if (hasMass)
        {
            // In reverse order, the children come before their parents.
            for (int i = largeNodes.Count - 1; i >= 0; i--)
            {
                MultipoleToMultipole(largeNodes[i].Number, largeNodes[i].Box);
            }
        }

        if (Checks.AreOn)
        {
            AssertThatEachBodyIsHeldOnce();
        }
    }

    [MethodImpl(AggressiveInlining)]
    private static int LongestAxis(Vector256<double> sides)
    {
        if (sides[0] >= sides[1] && sides[0] >= sides[2])
        {
            return 0;
        }

        return sides[1] >= sides[2] ? 1 : 2;
    }

    /// <summary>Copies bodies so that those below the cut come first, and returns how many those are.</summary>
    [MethodImpl(AggressiveInlining)]
    private static nint Partition(SortedBody* from, SortedBody* to, nint count, int axis, double cut)
    {
        nint below = 0;
        for (nint i = 0; i < count; i++)
        {
            // The body is written to the next free place at both ends, and only the right end advances. So no branch
            // depends on the data.
            Vector256<double> body = Vector256.Load((double*)(from + i));
            body.Store((double*)(to + below));
            body.Store((double*)(to + count - 1 - i + below));
            below += ((double*)(from + i))[axis] < cut ? 1 : 0;
        }

        return below;
    }

    private void CopyBodies(double* x)
    {
        double* y = x + particles.Stride, z = y + particles.Stride;
        team.ForBlocks(Count, TaskSize, (first, end) =>
        {
            for (int i = first; i < end; i++)
            {
                int slot = firstSlot + i;
                Bodies[i] = new() { X = x[slot], Y = y[slot], Z = z[slot], Slot = slot };
                Groups[i] = 0;
            }
        });
    }

    /// <summary>
    /// Makes all nodes below the root. It returns those that were too large for one task, with parents before their
    /// children. Only they still lack their moments.
    /// </summary>
    private List<PendingNode> SplitLevelByLevel()
    {
        NodePool[] pools = new NodePool[PoolSpacing * team.Size];
        List<PendingNode> largeNodes = [];
        List<PendingNode> level = Count == 0 ? [] : [new(Root, Depth: 0, Box.Of(Bodies, Count))];
        while (level.Count > 0)
        {
            PendingNode[] children = new PendingNode[2 * level.Count];
            team.For(level.Count, (item, member) =>
            {
                ref NodePool pool = ref pools[PoolSpacing * member];
                if (IsLarge(level[item]))
                {
                    Split(level[item], ref pool, out children[2 * item], out children[(2 * item) + 1]);
                }
                else
                {
                    BuildSubtree(level[item], ref pool);
                }
            });
            largeNodes.AddRange(level.Where(IsLarge));
            level = [.. children.Where(child => child.Number != 0)];
        }

        return largeNodes;
    }

    private bool IsLarge(PendingNode node) => Branches[node.Number].Count > TaskSize;

    /// <summary>Splits a node all the way down to its leaves, and computes the moments on the way back.</summary>
    private void BuildSubtree(in PendingNode node, ref NodePool pool)
    {
        ref Branch branch = ref Branches[node.Number];
        if (branch.Count <= GroupSize && (node.Number == Root || Branches[branch.Parent].Count > GroupSize))
        {
            Groups[branch.First] = node.Number;
        }

        if (branch.Count > leafSize)
        {
            Split(node, ref pool, out PendingNode low, out PendingNode high);
            BuildSubtree(low, ref pool);
            BuildSubtree(high, ref pool);
            if (hasMass)
            {
                MultipoleToMultipole(node.Number, node.Box);
            }

            return;
        }

        // A leaf at an odd depth has its bodies in the spare array.
        if (node.Depth % 2 == 1)
        {
            new Span<SortedBody>(spare + branch.First, branch.Count).CopyTo(new(Bodies + branch.First, branch.Count));
        }

        if (hasMass)
        {
            ParticlesToMultipole(node.Number);
        }
    }

    /// <summary>Gives a node its two children.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void Split(in PendingNode node, ref NodePool pool, out PendingNode low, out PendingNode high)
    {
        ref Branch branch = ref Branches[node.Number];
        SortedBody* from = (node.Depth % 2 == 0 ? Bodies : spare) + branch.First;
        SortedBody* to = (node.Depth % 2 == 0 ? spare : Bodies) + branch.First;
        Vector256<double> sides = node.Box.High - node.Box.Low;
        int axis = LongestAxis(sides);
        int below = (int)Partition(from, to, branch.Count, axis, cut: node.Box.Low[axis] + (sides[axis] / 2));

        // No cut can divide bodies that are on one spot.
        bool halvesByCount = below == 0 || below == branch.Count || node.Depth > MostSpatialDepth;
        int lowCount = halvesByCount ? branch.Count / 2 : below;
        int highCount = branch.Count - lowCount;
        int child = TakeTwoNumbers(ref pool);
        branch.Child = child;
        Branches[child] = new() { First = branch.First, Count = lowCount, Parent = node.Number };
        Branches[child + 1] = new() { First = branch.First + lowCount, Count = highCount, Parent = node.Number };
        low = new(child, node.Depth + 1, Box.Of(to, lowCount));
        high = new(child + 1, node.Depth + 1, Box.Of(to + lowCount, highCount));
    }

    /// <summary>Returns the first of two consecutive numbers for a pair of siblings. It is always even.</summary>
    [MethodImpl(AggressiveInlining)]
    private int TakeTwoNumbers(ref NodePool pool)
    {
        if (pool.Next == pool.End)
        {
            pool.End = Interlocked.Add(ref nodesReserved, NodesPerReservation);
            pool.Next = pool.End - NodesPerReservation;
        }

        int first = pool.Next;
        pool.Next += 2;
        return first;
    }

    private void AssertThatEachBodyIsHeldOnce()
    {
        IEnumerable<int> all = Enumerable.Range(0, Count);
        Checks.Assert(Checks.IsPermutation([.. all.Select(i => (int)Bodies[i].Slot - firstSlot)]));
        Checks.Assert(all.Sum(i => Groups[i] == 0 ? 0 : Branches[Groups[i]].Count) == Count);
    }

    /// <summary>A node that has its bodies, but not yet its children.</summary>
    private readonly record struct PendingNode(int Number, int Depth, Box Box);

    /// <summary>The numbers for nodes that one thread has reserved and not yet used.</summary>
    private record struct NodePool(int Next, int End);
}
