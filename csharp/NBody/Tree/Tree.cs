using System.Runtime.Intrinsics;
using Motes.Compute;

namespace Motes.NBody;

/// <summary>
/// A k-d tree over some bodies. A node is halved across the longest side of its bodies' own box, so empty space
/// costs no depth, and an outlier costs one level.
/// </summary>
/// <remarks>
/// The threads' timing decides where a node is stored, but neither the tree's shape nor the order of its bodies.
/// </remarks>
internal sealed unsafe partial class Tree
{
    /// <summary>The most bodies that walk the tree together.</summary>
    public const int GroupSize = 128;

    // Deeper than this, nodes are halved by count, which bounds the recursion for any positions.
    private const int MostSpatialDepth = 120;

    // Nodes up to this size are finished by one thread.
    private const int TaskSize = 4096;

    // Threads take the room for nodes in pieces of this many.
    private const int Chunk = 64;

    private readonly Team team;
    private readonly Particles particles;
    private readonly int firstSlot, leafSize;
    private readonly bool hasMass;
    private readonly SortedBody* spare;
    private readonly double thetaScale;
    private double theta;
    private int nodeCount;

    /// <summary>A tree over some slots. Only the sources have moments.</summary>
    public Tree(Workspace workspace, Particles particles, Range slots, int leafSize, bool hasMass = false)
    {
        (team, this.particles, this.hasMass, this.leafSize) = (workspace.Team, particles, hasMass, leafSize);
        (firstSlot, Count) = slots.GetOffsetAndLength(particles.Count);

        // Few bodies make grainy cells. This keeps the error at a given setting about the same for any number.
        thetaScale = Math.Min(1, Math.Pow(Count / 1e6, 1.0 / 43)) * Math.Min(1, Math.Pow(Count / 5e4, 1.0 / 10));

        // Room for the worst case. The pages that stay unused are never touched.
        Capacity = (2 * Count) + 2 + (Chunk * team.Size);
        Bodies = workspace.Arena.Alloc<SortedBody>(Count);
        spare = workspace.Arena.Alloc<SortedBody>(Count);
        Branches = workspace.Arena.Alloc<Branch>(Capacity);
        Groups = workspace.Arena.Alloc<int>(Count);
        Nodes = workspace.Arena.Alloc<Node>(hasMass ? Capacity : 0);
        Moments = workspace.Arena.Alloc<Moments<double>>(hasMass ? Capacity : 0);
    }

    public int Count { get; }

    public int Capacity { get; }

    public SortedBody* Bodies { get; }

    /// <summary>The root is node 1.</summary>
    public Branch* Branches { get; }

    public Node* Nodes { get; }

    public Moments<double>* Moments { get; }

    /// <summary>For the first body of each group, the group's node; 0 for the other bodies.</summary>
    public int* Groups { get; }

    /// <summary>Whether positions have low parts, which only the sums over single bodies take in.</summary>
    public bool HasLows { get; set; }

    public void Build(double* x, double openingAngle = 0)
    {
        theta = openingAngle * thetaScale;
        double* y = x + particles.Stride, z = y + particles.Stride;
        team.ForBlocks(Count, TaskSize, (first, end) =>
        {
            for (int i = first, slot = firstSlot + first; i < end; i++, slot++)
            {
                Bodies[i] = new() { X = x[slot], Y = y[slot], Z = z[slot], Slot = slot };
                Groups[i] = 0;
            }
        });
        (nodeCount, Branches[1]) = (2, new() { Count = Count });
        NodePool[] pools = new NodePool[16 * team.Size];
        List<Part> upper = [];
        List<Part> level = Count == 0 ? [] : [new(1, 0, Box.Of(Bodies, Count))];
        while (level.Count > 0)
        {
            Part[] next = new Part[2 * level.Count];
            team.For(level.Count, (item, member) =>
            {
                if (Branches[level[item].Node].Count <= TaskSize)
                {
                    Finish(level[item], ref pools[16 * member]);
                }
                else
                {
                    Split(level[item], ref pools[16 * member], out next[2 * item], out next[(2 * item) + 1]);
                }
            });
            upper.AddRange(level.Where(part => Branches[part.Node].Count > TaskSize));
            level = [.. next.Where(part => part.Node != 0)];
        }

        for (int i = upper.Count - 1; i >= 0 && hasMass; i--)
        {
            MultipoleToMultipole(upper[i].Node, upper[i].Box);
        }

        if (Checks.AreOn)
        {
            Checks.Assert(
                Checks.IsPermutation([.. Enumerable.Range(0, Count).Select(i => (int)Bodies[i].Slot - firstSlot)]));
            Checks.Assert(Enumerable.Range(0, Count).Sum(i => Groups[i] == 0 ? 0 : Branches[Groups[i]].Count) == Count);
        }
    }

    private void Finish(in Part part, ref NodePool pool)
    {
        ref Branch branch = ref Branches[part.Node];
        if (branch.Count <= GroupSize && (part.Node == 1 || Branches[branch.Parent].Count > GroupSize))
        {
            Groups[branch.First] = part.Node;
        }

        if (branch.Count > leafSize)
        {
            Split(part, ref pool, out Part low, out Part high);
            Finish(low, ref pool);
            Finish(high, ref pool);
            if (hasMass)
            {
                MultipoleToMultipole(part.Node, part.Box);
            }

            return;
        }

        if (part.Depth % 2 == 1)
        {
            new Span<SortedBody>(spare + branch.First, branch.Count).CopyTo(new(Bodies + branch.First, branch.Count));
        }

        if (hasMass)
        {
            ParticlesToMultipole(part.Node);
        }
    }

    /// <summary>The bodies of even depths are in their final array, and those of odd ones in the spare.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void Split(in Part part, ref NodePool pool, out Part low, out Part high)
    {
        ref Branch branch = ref Branches[part.Node];
        SortedBody* from = (part.Depth % 2 == 0 ? Bodies : spare) + branch.First;
        SortedBody* to = (part.Depth % 2 == 0 ? spare : Bodies) + branch.First;
        Vector256<double> sides = part.Box.High - part.Box.Low;
        int axis = sides[0] >= sides[1] && sides[0] >= sides[2] ? 0 : sides[1] >= sides[2] ? 1 : 2;
        double cut = part.Box.Low[axis] + (sides[axis] / 2);
        nint count = branch.Count, below = 0;
        for (nint i = 0; i < count; i++)
        {
            // Written to both ends, so that no branch depends on the data.
            Vector256<double> body = Vector256.Load((double*)(from + i));
            body.Store((double*)(to + below));
            body.Store((double*)(to + count - 1 - i + below));
            below += ((double*)(from + i))[axis] < cut ? 1 : 0;
        }

        int lows = (int)(below == 0 || below == count || part.Depth > MostSpatialDepth ? count / 2 : below);
        if (pool.Next == pool.End)
        {
            pool.End = Interlocked.Add(ref nodeCount, Chunk);
            pool.Next = pool.End - Chunk;
        }

        int child = branch.Child = pool.Next;
        pool.Next += 2;
        Branches[child] = new() { First = branch.First, Count = lows, Parent = part.Node };
        Branches[child + 1] = new() { First = branch.First + lows, Count = branch.Count - lows, Parent = part.Node };
        low = new(child, part.Depth + 1, Box.Of(to, lows));
        high = new(child + 1, part.Depth + 1, Box.Of(to + lows, branch.Count - lows));
    }

    private readonly record struct Part(int Node, int Depth, Box Box);

    private record struct NodePool(int Next, int End);
}
