using System.Runtime.Intrinsics;
using Motes.Compute;
using Motes.Gravity;

namespace Motes.NBody;

/// <summary>
/// The bodies' paths over one step, in a k-d tree whose every node has a <see cref="Hull"/> around its bodies. Two
/// bodies can touch only if their nodes' hulls meet. Here a body's number is its place in the tree's order.
/// </summary>
internal sealed unsafe class HullTree
{
    /// <summary>The number of the tree's top node.</summary>
    public const int Root = 1;

    // A gap also counts as closed if it is below this share of the bodies' coordinates, which is about ten roundings.
    private const double Rounding = 2e-15;

    // A leaf has at most the first number of bodies, and one thread takes a node with at most the second.
    private const int LeafSize = 12, TaskSize = 2048;

    // Bodies move little in a step, so one tree serves for this many steps. Only the hulls are new each time.
    private const int StepsPerTree = 4;

    private readonly Team team;
    private readonly Particles particles;
    private readonly Tree tree;
    private readonly double* givenRadii;
    private readonly Curve* paths;
    private readonly (double Radius, int Slot)* members;
    private readonly Hull* hulls;

    // The nodes above the tasks, with children before their parents.
    private readonly List<int> upperNodes = [];
    private long steps;

    public HullTree(Workspace workspace, Particles particles, double* givenRadii)
    {
        team = workspace.Team;
        this.particles = particles;
        this.givenRadii = givenRadii;
        tree = new(workspace, particles, .., LeafSize);
        paths = workspace.Arena.Alloc<Curve>(particles.Count);
        members = workspace.Arena.Alloc<(double, int)>(particles.Count);
        hulls = workspace.Arena.Alloc<Hull>(tree.Capacity, sparse: true);
    }

    /// <summary>The nodes that are each one thread's task. Together they hold every body once.</summary>
    public List<int> Tasks { get; } = [];

    public Branch* Branches => tree.Branches;

    /// <summary>How many nodes the tree can have.</summary>
    public int Capacity => tree.Capacity;

    /// <summary>The hull of each node.</summary>
    public Hull* Hulls => hulls;

    /// <summary>A body's radius, in the particles' unit of length.</summary>
    public double RadiusOfSlot(int slot) => givenRadii[particles.CallerIndex(slot)] / particles.Unit;

    [MethodImpl(AggressiveInlining)]
    public int SlotOf(int body) => members[body].Slot;

    [MethodImpl(AggressiveInlining)]
    public Hull HullOf(int body)
    {
        Vector256<double> reach = Vector256.Create(members[body].Radius * (1 + Contact.Slack));
        reach += Vector256.Abs(paths[body].A) * Rounding;
        return new(paths[body].Plus(-reach), paths[body].Plus(reach));
    }

    /// <summary>The path of one body relative to another. It is the same whichever of them is named first.</summary>
    public PairPath PathOf(int one, int other)
    {
        (int first, int second) = SlotOf(one) < SlotOf(other) ? (one, other) : (other, one);
        double reach = members[first].Radius + members[second].Radius;
        double slack = (Contact.Slack * reach) + (Rounding * Curve.Length(paths[first].A));
        return new(SlotOf(first), SlotOf(second), paths[second] - paths[first], reach, slack);
    }

    /// <summary>Takes up a new step.</summary>
    /// <param name="start">The positions at its start, in the particles' planes.</param>
    /// <param name="startVelocities">The velocities at its start.</param>
    /// <param name="end">The positions at its end.</param>
    /// <param name="endVelocities">The velocities at its end. If this is null, each path is a parabola.</param>
    /// <param name="dt">The step's length.</param>
    public void Update(double* start, double* startVelocities, double* end, double* endVelocities, double dt)
    {
        bool isTiny = particles.Count <= 2 * LeafSize;
        if (steps == 0 || (steps % StepsPerTree == 0 && !isTiny))
        {
            Rebuild(start);
        }

        steps++;
        team.For(Tasks.Count, (task, _) =>
        {
            TracePaths(tree.Branches[Tasks[task]], start, startVelocities, end, endVelocities, dt);
            Fit(Tasks[task], fitsChildren: true);
        });
        upperNodes.ForEach(node => Fit(node, fitsChildren: false));
    }

    private void Rebuild(double* positions)
    {
        tree.Build(positions);
        team.ForBlocks(particles.Count, TaskSize, (first, end) =>
        {
            for (int body = first; body < end; body++)
            {
                int slot = (int)tree.Bodies[body].Slot;
                members[body] = (RadiusOfSlot(slot), slot);
            }
        });
        Tasks.Clear();
        upperNodes.Clear();
        DivideIntoTasks(Root);
    }

    private void DivideIntoTasks(int node)
    {
        Branch branch = tree.Branches[node];
        if (branch.Count <= TaskSize)
        {
            Tasks.Add(node);
            return;
        }

        DivideIntoTasks(branch.Child);
        DivideIntoTasks(branch.Child + 1);
        upperNodes.Add(node);
    }

    [MethodImpl(AggressiveOptimization)]
    private void TracePaths(
        Branch branch, double* start, double* startVelocities, double* end, double* endVelocities, double dt)
    {
        nint stride = particles.Stride;
        double third = dt / 3;
        for (int body = branch.First; body < branch.First + branch.Count; body++)
        {
            // The inner control points of a cubic lie a third of the step along its tangents at the two ends.
            int slot = members[body].Slot;
            Vector256<double> a = At(start + slot, stride), d = At(end + slot, stride);
            Vector256<double> b = a + (third * At(startVelocities + slot, stride));
            Vector256<double> c =
                endVelocities is null ? b + ((d - a) / 3) : d - (third * At(endVelocities + slot, stride));
            paths[body] = new(a, b, c, d);
        }

        static Vector256<double> At(double* x, nint stride) => Vector256.Create(*x, x[stride], x[2 * stride], 0);
    }

    [MethodImpl(AggressiveOptimization)]
    private void Fit(int node, bool fitsChildren)
    {
        Branch branch = tree.Branches[node];
        if (branch.Child == 0)
        {
            Hull hull = HullOf(branch.First);
            for (int body = branch.First + 1; body < branch.First + branch.Count; body++)
            {
                hull = hull.With(HullOf(body));
            }

            hulls[node] = hull;
            return;
        }

        if (fitsChildren)
        {
            Fit(branch.Child, fitsChildren);
            Fit(branch.Child + 1, fitsChildren);
        }

        hulls[node] = hulls[branch.Child].With(hulls[branch.Child + 1]);
    }
}

/// <summary>The path of one body relative to another over a step.</summary>
/// <param name="First">The lower of the two slots.</param>
/// <param name="Second">The higher slot.</param>
/// <param name="Curve">The position of the second body relative to the first.</param>
/// <param name="Reach">The sum of the two radii. Two points never touch.</param>
/// <param name="Slack">A gap up to this size counts as closed.</param>
internal readonly record struct PairPath(int First, int Second, Curve Curve, double Reach, double Slack)
{
    public bool OverlapsAtStart => Reach > 0 && Curve.Length(Curve.A) <= Reach + Slack;
}
