using Motes.Compute;
using Motes.Integrators;

namespace Motes.NBody;

/// <summary>
/// Finds where bodies touch within a step. It walks a <see cref="HullTree"/> against itself, and looks closely only at
/// the pairs whose hulls meet. If any bodies overlap at the step's start, only those are reported, since they must be
/// dealt with before the step can be taken. What is found depends neither on the tree's shape nor on the threads.
/// </summary>
internal sealed unsafe class ContactSearch : IContactWatch
{
    // In the steps of the adaptive method, a cubic is off the true path by less than this share of its own bend.
    private const double ErrorOverBend = 0.03;

    private readonly Team team;
    private readonly HullTree tree;
    private readonly OverlapSearch overlaps;
    private readonly FirstTouches touches;
    private volatile bool hasOverlap;

    public ContactSearch(Workspace workspace, Particles particles, double* radii, bool stops)
    {
        team = workspace.Team;
        tree = new(workspace, particles, radii);
        overlaps = new(workspace, tree, particles.Count);
        touches = new(workspace.Arena, particles.Count);
        Stops = stops;
    }

    public bool Stops { get; }

    public bool IsDoubtful { get; private set; }

    /// <summary>A body's radius, in the particles' unit of length.</summary>
    public double RadiusOf(int slot) => tree.RadiusOfSlot(slot);

    public List<Touch> Scan(DeviceArray[] before, DeviceArray[] after, double dt)
    {
        touches.Clear();
        IsDoubtful = false;
        hasOverlap = false;
        if (!double.IsFinite(after[0].MaxAbs()))
        {
            return [];
        }

        double* endVelocities = after.Length > 1 ? after[1].SyncToHost() : null;
        tree.Update(before[0].SyncToHost(), before[1].SyncToHost(), after[0].SyncToHost(), endVelocities, dt);
        team.For(tree.Tasks.Count, (task, _) => SearchFrom(tree.Tasks[task]));
        if (hasOverlap)
        {
            touches.Clear();
            IsDoubtful = false;
            overlaps.AddOverlaps(touches);
        }

        return touches.InOrder();
    }

    /// <summary>
    /// Takes the pairs within a node, and those between it and all nodes that come later in the tree.
    /// </summary>
    private void SearchFrom(int task)
    {
        SearchWithin(task);
        for (int node = task; node != HullTree.Root; node = tree.Branches[node].Parent)
        {
            bool isFirstChild = node == tree.Branches[tree.Branches[node].Parent].Child;
            if (isFirstChild)
            {
                SearchBetween(task, node + 1);
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void SearchWithin(int node)
    {
        Branch branch = tree.Branches[node];
        if (branch.Child != 0)
        {
            SearchWithin(branch.Child);
            SearchWithin(branch.Child + 1);
            SearchBetween(branch.Child, branch.Child + 1);
            return;
        }

        int end = branch.First + branch.Count;
        for (int body = branch.First; body < end - 1; body++)
        {
            SearchAgainst(body, tree.HullOf(body), body + 1, end);
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void SearchBetween(int one, int other)
    {
        if (hasOverlap || tree.Hulls[one].Misses(tree.Hulls[other]))
        {
            return;
        }

        Branch a = tree.Branches[one], b = tree.Branches[other];
        if (a.Child != 0 || b.Child != 0)
        {
            // The node with more bodies is opened, unless it is a leaf.
            bool opensFirst = b.Child == 0 || (a.Child != 0 && a.Count > b.Count);
            int child = opensFirst ? a.Child : b.Child;
            int whole = opensFirst ? other : one;
            SearchBetween(child, whole);
            SearchBetween(child + 1, whole);
            return;
        }

        for (int body = a.First; body < a.First + a.Count; body++)
        {
            Hull hull = tree.HullOf(body);
            if (!hull.Misses(tree.Hulls[other]))
            {
                SearchAgainst(body, hull, b.First, b.First + b.Count);
            }
        }
    }

    [MethodImpl(AggressiveInlining)]
    private void SearchAgainst(int body, in Hull hull, int first, int end)
    {
        for (int other = first; other < end; other++)
        {
            if (!hull.Misses(tree.HullOf(other)))
            {
                Examine(body, other);
            }
        }
    }

    [MethodImpl(AggressiveOptimization | NoInlining)]
    private void Examine(int one, int other)
    {
        PairPath path = tree.PathOf(one, other);
        if (path.Reach == 0)
        {
            return;
        }

        if (path.OverlapsAtStart)
        {
            hasOverlap = true;
            return;
        }

        double share = path.Curve.Enters(path.Reach);
        double curveError = ErrorOverBend * path.Curve.Bend;
        if (share <= 1)
        {
            touches.Add(new(share, path.First, path.Second));
        }
        else if (curveError > path.Slack && path.Curve.Enters(path.Reach + curveError) <= 1)
        {
            IsDoubtful = true;
        }
    }
}
