using System.Runtime.Intrinsics;
using Motes.Compute;
using Motes.Integrators;

namespace Motes.NBody;

/// <summary>
/// Finds the touches in a step by a hierarchy of moving boxes. A box's corners follow curves as the bodies do, so a
/// motion that neighbours share costs nothing. What is found does not depend on the hierarchy's shape.
/// </summary>
internal sealed unsafe class ContactSearch : IContactWatch
{
    /// <summary>
    /// Bodies this much farther apart than their radii touch, in shares of those and of their places.
    /// </summary>
    public const double Slack = 1e-9, Rounding = 2e-15;

    private const int LeafSize = 12, TaskSize = 2048, ScansPerTree = 4;

    // A cubic's own error is below this share of its bend, in the steps of the adaptive method.
    private const double DoubtShare = 0.03;

    private readonly Workspace workspace;
    private readonly Particles particles;
    private readonly Tree tree;
    private readonly double* radii;

    // Of each body in the tree's order, with its radius and its slot; and of each node.
    private readonly Curve* paths;
    private readonly (double Radius, int Slot)* members;
    private readonly Hull* hulls;
    private readonly List<int> tasks = [], upper = [];
    private readonly List<Touch> found = [];
    private long scans;

    public ContactSearch(Workspace workspace, Particles particles, double* radii, bool stops)
    {
        (this.workspace, this.particles, Stops) = (workspace, particles, stops);
        this.radii = radii;
        tree = new(workspace, particles, .., LeafSize);
        paths = workspace.Arena.Alloc<Curve>(particles.Count);
        members = workspace.Arena.Alloc<(double, int)>(particles.Count);
        hulls = workspace.Arena.Alloc<Hull>(tree.Capacity, sparse: true);
    }

    public bool Stops { get; }

    public bool IsDoubtful { get; private set; }

    /// <summary>In the particles' unit.</summary>
    public double RadiusOf(int slot) => radii[particles.CallerIndex(slot)] / particles.Unit;

    public List<Touch> Scan(DeviceArray[] before, DeviceArray[] after, double dt)
    {
        found.Clear();
        IsDoubtful = false;
        if (!double.IsFinite(after[0].MaxAbs()))
        {
            return found;
        }

        double* start = before[0].SyncToHost(), speeds = before[1].SyncToHost(), end = after[0].SyncToHost();
        double* endSpeeds = after.Length > 1 ? after[1].SyncToHost() : null;
        if (scans++ % ScansPerTree == 0 && (scans == 1 || particles.Count > 2 * LeafSize))
        {
            Rebuild(start);
        }

        workspace.Team.For(tasks.Count, (task, _) =>
        {
            Branch branch = tree.Branches[tasks[task]];
            Trace(branch.First, branch.First + branch.Count, start, speeds, end, endSpeeds, dt / 3);
            Fit(tasks[task], goesDown: true);
        });
        upper.ForEach(node => Fit(node, goesDown: false));
        workspace.Team.For(tasks.Count, (task, _) =>
        {
            // Each pair is taken from the side that comes first in the tree.
            Within(tasks[task]);
            for (int node = tasks[task]; node > 1; node = tree.Branches[node].Parent)
            {
                Between(tasks[task], node % 2 == 0 ? node + 1 : 0);
            }
        });
        found.Sort((a, b) => (a.When, a.First, a.Second).CompareTo((b.When, b.First, b.Second)));
        return found;
    }

    private void Rebuild(double* positions)
    {
        tree.Build(positions);
        workspace.Team.ForBlocks(particles.Count, TaskSize, (first, end) =>
        {
            for (int i = first; i < end; i++)
            {
                members[i] = (RadiusOf((int)tree.Bodies[i].Slot), (int)tree.Bodies[i].Slot);
            }
        });
        tasks.Clear();
        upper.Clear();
        Divide(1);

        void Divide(int node)
        {
            bool isSmall = tree.Branches[node].Count <= TaskSize;
            for (int side = 0; side < 2 && !isSmall; side++)
            {
                Divide(tree.Branches[node].Child + side);
            }

            (isSmall ? tasks : upper).Add(node);
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void Trace(int first, int last, double* start, double* speeds, double* end, double* endSpeeds, double third)
    {
        nint stride = particles.Stride;
        for (int i = first; i < last; i++)
        {
            int slot = members[i].Slot;
            Vector256<double> a = At(start + slot, stride), d = At(end + slot, stride);
            Vector256<double> b = a + (third * At(speeds + slot, stride));
            paths[i] = new(a, b, endSpeeds is null ? b + ((d - a) / 3) : d - (third * At(endSpeeds + slot, stride)), d);
        }

        static Vector256<double> At(double* x, nint stride) => Vector256.Create(*x, x[stride], x[2 * stride], 0);
    }

    [MethodImpl(AggressiveInlining)]
    private Hull HullOf(int body)
    {
        Vector256<double> reach = Vector256.Create(members[body].Radius * (1 + Slack));
        reach += Vector256.Abs(paths[body].A) * Rounding;
        return new(paths[body].Plus(-reach), paths[body].Plus(reach));
    }

    [MethodImpl(AggressiveOptimization)]
    private void Fit(int node, bool goesDown)
    {
        Branch branch = tree.Branches[node];
        if (branch.Child != 0 && goesDown)
        {
            Fit(branch.Child, true);
            Fit(branch.Child + 1, true);
        }

        Hull hull = branch.Child != 0 ? hulls[branch.Child].With(hulls[branch.Child + 1]) : HullOf(branch.First);
        for (int i = branch.First + 1; branch.Child == 0 && i < branch.First + branch.Count; i++)
        {
            hull = hull.With(HullOf(i));
        }

        hulls[node] = hull;
    }

    [MethodImpl(AggressiveOptimization)]
    private void Within(int node)
    {
        Branch branch = tree.Branches[node];
        if (branch.Child != 0)
        {
            Within(branch.Child);
            Within(branch.Child + 1);
            Between(branch.Child, branch.Child + 1);
        }

        for (int i = branch.First, end = branch.First + branch.Count; branch.Child == 0 && i < end - 1; i++)
        {
            Against(i, HullOf(i), i + 1, end);
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void Between(int one, int other)
    {
        if (other == 0 || hulls[one].Misses(hulls[other]))
        {
            return;
        }

        (Branch a, Branch b) = (tree.Branches[one], tree.Branches[other]);
        if (a.Child != 0 || b.Child != 0)
        {
            (int child, int whole) =
                b.Child == 0 || (a.Child != 0 && a.Count > b.Count) ? (a.Child, other) : (b.Child, one);
            Between(child, whole);
            Between(child + 1, whole);
            return;
        }

        for (int i = a.First; i < a.First + a.Count; i++)
        {
            Hull own = HullOf(i);
            if (!own.Misses(hulls[other]))
            {
                Against(i, own, b.First, b.First + b.Count);
            }
        }
    }

    [MethodImpl(AggressiveInlining)]
    private void Against(int body, in Hull own, int first, int end)
    {
        for (int i = first; i < end; i++)
        {
            if (!own.Misses(HullOf(i)))
            {
                Examine(body, i);
            }
        }
    }

    [MethodImpl(AggressiveOptimization | NoInlining)]
    private void Examine(int one, int other)
    {
        (one, other) = members[one].Slot < members[other].Slot ? (one, other) : (other, one);
        (Curve path, double reach) = (paths[other] - paths[one], members[one].Radius + members[other].Radius);
        double slack = (Slack * reach) + (Rounding * Curve.Length(paths[one].A)), doubt = DoubtShare * path.Bend;
        double share = reach == 0 ? 2 : Curve.Length(path.A) <= reach + slack ? 0 : path.Enters(reach);
        if (share <= 1)
        {
            lock (found)
            {
                found.Add(new(share, members[one].Slot, members[other].Slot));
            }
        }
        else if (reach > 0 && doubt > slack && path.Enters(reach + doubt) <= 1)
        {
            IsDoubtful = true;
        }
    }

    /// <summary>The lowest and the highest corner of a box over a step.</summary>
    [method: MethodImpl(AggressiveInlining)]
    private readonly struct Hull(in Curve low, in Curve high)
    {
        private readonly Curve low = low, high = high;

        [MethodImpl(AggressiveInlining)]
        public Hull With(in Hull other) => new(Curve.Min(low, other.low), Curve.Max(high, other.high));

        /// <summary>
        /// Whether one lies beyond the other along some axis at all four control points, and so throughout.
        /// </summary>
        [MethodImpl(AggressiveInlining)]
        public bool Misses(in Hull other) =>
            (Beyond(low, other.high) | Beyond(other.low, high)).ExtractMostSignificantBits() != 0;

        [MethodImpl(AggressiveInlining)]
        private static Vector256<double> Beyond(in Curve a, in Curve b) =>
            (b.A - a.A) & (b.B - a.B) & (b.C - a.C) & (b.D - a.D);
    }
}
