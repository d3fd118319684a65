using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.Accuracy;

/// <summary>Some bodies that lie close together, and far from all others.</summary>
/// <param name="Members">The bodies' indices.</param>
/// <param name="Centre">The middle of the box around them.</param>
/// <param name="Size">The diagonal of that box.</param>
/// <param name="Gap">The distance from the centre to the nearest other body, or an upper bound of it.</param>
internal readonly record struct BodyGroup(ArraySegment<int> Members, Vector Centre, double Size, double Gap)
{
    /// <summary>The index of the nearest body outside the group, once that has been sought.</summary>
    public int Neighbour { get; init; }
}

/// <summary>
/// Finds small, separate structures in a crowd, such as a binary beside a cluster or a dipole beside a patch. The
/// crowd's energy and its bulk tell nothing of their errors.
/// </summary>
/// <remarks>
/// It cuts the box around the bodies in two, shrinks each half to fit its bodies, and goes on so. A half that shrinks
/// by a large factor is a candidate. Only the most important candidates are then compared with all other bodies.
/// </remarks>
internal sealed class SeparateGroups
{
    // A group is separate if the nearest other body is this many times as far from its centre as its members are.
    private const double LeastGapOverRadius = 4;

    // In a random crowd some bodies are close by chance. A group is a structure only if fewer than the first number of
    // such groups are to be expected, or if it lies beside a far denser crowd. That is so if its neighbour has more
    // than the second number of bodies within the given share of the gap.
    private const double MostGroupsByChance = 0.01, BodiesOfDenseCrowd = 8, ShareOfGap = 0.3;

    // A cut through the very middle would part a pair that lies symmetrically there.
    private const double CutShare = 0.4637;

    // Each candidate that is examined costs a pass over all bodies.
    private const int MostCandidatesExamined = 8;

    // Each group that is found costs a probe.
    internal const int MostGroups = 3;

    // Of a crowd of more bodies than the first number, only a sample of the second number is sorted into boxes.
    private const int MostBodiesSorted = 1 << 16, SampleOfLargeCrowd = 1 << 13;

    // An outlying group must not be lost from that sample. So a coarse grid is laid over the crowd, with the first
    // number of cells along its diagonal, and all bodies are added whose cell has no more than the second number.
    private const int CellsPerAxis = 32, MostBodiesOfSparseCell = 16;

    private readonly SystemState state;
    private readonly Func<BodyGroup, double> importanceOf;
    private readonly int[] order;
    private readonly List<(BodyGroup Group, double Importance)> candidates = [];

    private SeparateGroups(SystemState state, Func<BodyGroup, double> importanceOf)
    {
        this.state = state;
        this.importanceOf = importanceOf;
        int[] all = [.. Enumerable.Range(0, state.Count)];
        order = all.Length <= MostBodiesSorted ? all : SampleWithOutliers(all);
    }

    /// <summary>The separate groups, with the most important first.</summary>
    /// <param name="state">The crowd.</param>
    /// <param name="dimensions">Whether the bodies fill a plane or space.</param>
    /// <param name="importanceOf">How much a candidate deserves a check; zero for one that is no structure.</param>
    /// <param name="accepts">A last test of a group, once its gap and its neighbour are known.</param>
    public static IEnumerable<BodyGroup> Find(
        SystemState state, int dimensions, Func<BodyGroup, double> importanceOf, Func<BodyGroup, bool> accepts)
    {
        SeparateGroups search = new(state, importanceOf);
        search.SortIntoBoxes();
        return search.candidates
            .OrderByDescending(candidate => candidate.Importance)
            .Take(MostCandidatesExamined)
            .Select(candidate => search.Examine(candidate.Group))
            .Where(group => IsSeparate(group) && importanceOf(group) > 0 && accepts(group))
            .Where(group => search.IsNoChance(group, dimensions))
            .Take(MostGroups);
    }

    private static bool IsSeparate(BodyGroup group) =>
        group.Size > 0 && group.Gap > LeastGapOverRadius * group.Size / 2 && double.IsFinite(group.Gap);

    private bool IsNoChance(BodyGroup group, int dimensions)
    {
        // The chance that one more body lies within the group goes as its area in the plane, or its volume in space.
        double byChance = state.Count * Math.Pow(group.Size / group.Gap, dimensions * (group.Members.Count - 1));
        Vector neighbour = state.Positions[group.Neighbour];
        return byChance < MostGroupsByChance ||
            state.Positions.Count(place => (place - neighbour).Length() < ShareOfGap * group.Gap) > BodiesOfDenseCrowd;
    }

    private void SortIntoBoxes()
    {
        // Each part of the order comes with the size of the box that it was cut from.
        Stack<(ArraySegment<int> Members, double OuterSize)> waiting = new([(order, 0)]);
        while (waiting.TryPop(out (ArraySegment<int> Members, double OuterSize) part))
        {
            (Vector low, Vector high) = BoxAround(part.Members);
            BodyGroup group = new(part.Members, low + (0.5 * (high - low)), (high - low).Length(), part.OuterSize);
            if (IsSeparate(group) && importanceOf(group) is > 0 and double importance)
            {
                candidates.Add((group, importance));
            }

            int below = Cut(part.Members, low, high);
            if (below > 1 && below < part.Members.Count)
            {
                waiting.Push((part.Members[..below], group.Size));
            }

            if (below > 0 && below < part.Members.Count - 1)
            {
                waiting.Push((part.Members[below..], group.Size));
            }
        }
    }

    private (Vector Low, Vector High) BoxAround(ReadOnlySpan<int> members)
    {
        Vector low = state.Positions[members[0]], high = low;
        foreach (int body in members)
        {
            Vector x = state.Positions[body];
            low = new(Least(low.X.Value, x.X.Value), Least(low.Y.Value, x.Y.Value), Least(low.Z.Value, x.Z.Value));
            high = new(Most(high.X.Value, x.X.Value), Most(high.Y.Value, x.Y.Value), Most(high.Z.Value, x.Z.Value));
        }

        return (low, high);

        static double Least(double a, double b) => double.MinNative(a, b);

        static double Most(double a, double b) => double.MaxNative(a, b);
    }

    /// <summary>Cuts across the box's longest side. It moves the bodies below the cut first, and counts them.</summary>
    private int Cut(Span<int> members, Vector low, Vector high)
    {
        Vector sides = high - low;
        int axis = sides.Along(1) > sides.Along(0) ? 1 : 0;
        axis = sides.Along(2) > sides.Along(axis) ? 2 : axis;
        double cut = low.Along(axis) + (CutShare * sides.Along(axis));
        int below = 0;
        for (int place = 0; place < members.Length; place++)
        {
            int body = members[place];
            members[place] = members[below];
            members[below] = body;
            below += state.Positions[body].Along(axis) < cut ? 1 : 0;
        }

        return below;
    }

    private int[] SampleWithOutliers(int[] all)
    {
        (Vector low, Vector high) = BoxAround(all);
        double cellsPerLength = (CellsPerAxis - 1) / (high - low).Length();
        int[] counts = new int[CellsPerAxis * CellsPerAxis * CellsPerAxis];
        ushort[] cells = new ushort[all.Length];
        foreach (int body in all)
        {
            Vector place = cellsPerLength * (state.Positions[body] - low);
            int row = ((int)place.Z.Value * CellsPerAxis) + (int)place.Y.Value;
            cells[body] = (ushort)((row * CellsPerAxis) + (int)place.X.Value);
            counts[cells[body]]++;
        }

        int[] outliers = Array.FindAll(all, body => counts[cells[body]] <= MostBodiesOfSparseCell);
        return [.. Sampling.Evenly(all, SampleOfLargeCrowd).Union(Sampling.Evenly(outliers, MostBodiesSorted))];
    }

    /// <summary>Finds a candidate's true gap, and any members that the sorting has left out.</summary>
    private BodyGroup Examine(BodyGroup candidate)
    {
        List<int> members = [];
        double overSize = 1 / candidate.Size, gap2 = double.PositiveInfinity;
        int neighbour = 0;
        Vector[] positions = state.Positions;
        for (int body = 0; body < positions.Length; body++)
        {
            // Distances are in units of the group's size here.
            double distance2 = (overSize * (positions[body] - candidate.Centre)).LengthSquared.Value;
            if (distance2 <= 1)
            {
                members.Add(body);
            }
            else if (distance2 < gap2)
            {
                gap2 = distance2;
                neighbour = body;
            }
        }

        double gap = candidate.Size * Math.Sqrt(gap2);
        return candidate with { Members = members.ToArray(), Gap = gap, Neighbour = neighbour };
    }
}
