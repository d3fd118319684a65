using Motes.Lanes;

namespace Motes.Gravity;

/// <summary>
/// Names the body that has escaped from one small system, by the <see cref="EscapeCriterion"/>. Of several groups that
/// have escaped, it takes the farthest, and names that group's heaviest member. But if all the rest is a single
/// body, and the group has several, the single body is named, however heavy it is.
/// </summary>
internal sealed class EscaperFinder
{
    // When a system splits in two, both parts are equally far from the rest but for rounding, which is below this.
    private const double EquallyFar = 1e-9;

    private readonly int bodies;
    private readonly BodyFields system;
    private readonly EscapeCriterion criterion;
    private readonly ScalarStore numbers;

    public EscaperFinder(int bodies)
    {
        this.bodies = bodies;
        StoreLayout layout = new();
        system = new(layout.Numbers(bodies), layout.Vectors(bodies), layout.Vectors(bodies));
        criterion = new(layout, bodies);
        numbers = new(layout.Length);
    }

    /// <summary>Sets one body, in units where G and the total mass are 1.</summary>
    public void Set(int body, double mass, Vec3<Scalar64> position, Vec3<Scalar64> velocity)
    {
        numbers[system.Masses[body]] = mass;
        numbers[system.Positions[body]] = position;
        numbers[system.Velocities[body]] = velocity;
    }

    /// <summary>The escaper among the bodies that have been set, or null if there is none.</summary>
    /// <param name="escapeDistance">The distance beyond which a group may have escaped.</param>
    /// <param name="slack">How far below zero a margin may be and still count as an escape.</param>
    public int? Find(double escapeDistance, double slack)
    {
        criterion.Margin<Scalar64, HostStore<Scalar64>>(numbers.Store, system, escapeDistance);
        int? chosen = null;
        for (int leader = 0; leader < bodies; leader++)
        {
            if (numbers[criterion.Margins[leader]] > -slack && (chosen is not int other || IsPreferred(leader, other)))
            {
                chosen = leader;
            }
        }

        return chosen is int group ? EscaperOf(group) : null;
    }

    /// <summary>
    /// Whether a group is named in place of an earlier one. Of two that are equally far, the lighter is named, and
    /// otherwise the later.
    /// </summary>
    private bool IsPreferred(int leader, int earlier)
    {
        double distanceRatio = numbers[criterion.Distances[leader]] / numbers[criterion.Distances[earlier]];
        if (Math.Abs(distanceRatio - 1) > EquallyFar)
        {
            return distanceRatio > 1;
        }

        return numbers[criterion.Groups.Masses[leader]] <= numbers[criterion.Groups.Masses[earlier]];
    }

    private int EscaperOf(int leader)
    {
        ILookup<bool, int> byMembership =
            Enumerable.Range(0, bodies).ToLookup(body => numbers[criterion.Groups.Leaders[body]] == leader);
        IEnumerable<int> members = byMembership[true], rest = byMembership[false];
        bool leavesSingleBody = rest.Count() == 1 && members.Count() > 1;
        return leavesSingleBody ? rest.Single() : members.MaxBy(body => numbers[system.Masses[body]]);
    }
}
