using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// Corrects the flux conditions at the corners of a domain. A <em>flux condition</em> is a Neumann or Robin condition,
/// a·u + ∂u/∂n = g, where n is the outward normal. A <em>side</em> is a smooth stretch of the boundary, and a
/// <em>corner</em> is a boundary point at which sides meet at an angle. In space, a point on an edge is a corner too.
/// <para>
/// A corner has no true normal, so a cloud, which is the set of points that stands for the domain, gives it the one
/// halfway between the normals of its sides. But a caller who sets a flux on a whole side, with its end points, means
/// the derivative along that side's normal. This class reads the conditions given at each corner and on the sides next
/// to it. If they show that the corner's value was meant for a side, it overwrites the corner's condition with the one
/// that follows from the conditions of the sides. It changes no other point.
/// </para>
/// </summary>
/// <remarks>
/// <para>
/// For example, take u = 1 − x on the unit square. The caller sets ∂u/∂n = 1 on the left side, whose normal is
/// n₁ = (−1, 0), and ∂u/∂n = 0 on the bottom, whose normal is n₂ = (0, −1). The corner at the origin is given both
/// values, and has the halfway normal n = (n₁ + n₂)/√2. Neither 1, nor 0, nor their mean is the derivative along n.
/// A derivative is linear in its direction, so the right value is (1 + 0)/√2, and that is what this class writes.
/// </para>
/// <para>
/// In general n = Σ wᵢ·nᵢ, exactly or very nearly, for some weights wᵢ, and the corner's condition is the sum of the
/// sides' conditions with the same weights. A caller may also have computed the derivative along the halfway normal,
/// say from a known solution. That value is right already, and is left alone. <see cref="IsMeantForSides"/> tells the
/// two cases apart.
/// </para>
/// </remarks>
internal sealed class Corners
{
    // Two values of g count as the same if they differ by less than this share, which allows for rounding.
    private const double SameValue = 1e-9;

    // A value is taken for a side's only if it fits that side this many times better than it fits the halfway normal.
    // The factor was chosen by trial. A smaller one would overwrite more values that were right as they were given.
    private const double ClearlyBetter = 4;

    private readonly Conditions conditions;
    private readonly List<Corner> corners;

    /// <summary>Finds the corners. No condition changes until <see cref="Apply"/> is called.</summary>
    /// <param name="domain">The cloud's points, with the normals of those on the boundary.</param>
    /// <param name="conditions">The caller's conditions. A point has an entry for each condition that names it, and the
    /// solver reads the single condition into which those entries are merged.</param>
    public Corners(Domain domain, Conditions conditions)
    {
        this.conditions = conditions;

        // Correcting a corner that has no weights gives its condition a new normal, and so changes the matrix. A run in
        // time keeps the same normals throughout, so the first data decide once and for all whether such a corner is
        // corrected.
        corners = CornerFinder.Find(domain, conditions)
            .FindAll(corner => corner.Weights is not null || IsMeantForSides(corner, ReadSides(corner)));
    }

    /// <summary>
    /// Overwrites the merged condition of each corner that needs it. A run in time reads and merges the caller's
    /// conditions again at each step, and must then call this again.
    /// </summary>
    public void Apply()
    {
        foreach (Corner corner in corners)
        {
            SideData[] sides = ReadSides(corner);
            if (corner.Weights is null)
            {
                // No sum of the sides' normals gives the halfway normal, as when only one side has a flux condition.
                // The plain sum of the sides' conditions still holds at the corner, along the sum of their normals.
                conditions[corner.Point] = WeightedSum(sides).Normalised();
            }
            else if (IsMeantForSides(corner, sides))
            {
                // The weighted sum of the normals is only close to the halfway normal, which has to stay as it is.
                conditions[corner.Point] = WeightedSum(sides) with { Normal = conditions[corner.Point].Normal };
            }
        }
    }

    private static Condition WeightedSum(SideData[] sides)
    {
        Condition sum = default;
        foreach (SideData side in sides)
        {
            sum = sum.Plus(side.Weight, side.AtCorner);
        }

        return sum;
    }

    /// <summary>
    /// Whether a Neumann value g is too far from the derivative along the halfway normal, as the sides predict it, to
    /// have been meant as that derivative. The value must also continue the data of some side, and fit them far better.
    /// </summary>
    private static bool FitsSideBetterThanHalfway(double g, SideData[] sides)
    {
        double predicted = 0;
        double uncertainty = 0;
        double leastMissOfSide = double.MaxValue;
        foreach (SideData side in sides)
        {
            predicted += side.Weight * side.G.Value;
            uncertainty += Math.Abs(side.Weight) * side.G.Uncertainty;
            if (side.IsContinued)
            {
                leastMissOfSide = Math.Min(leastMissOfSide, side.G.DistanceTo(side.Given.G));
            }
        }

        return Math.Abs(g - predicted) > Math.Max(uncertainty, ClearlyBetter * leastMissOfSide);
    }

    /// <summary>Whether what was given at a corner holds along its sides' normals, and not along its own.</summary>
    private bool IsMeantForSides(Corner corner, SideData[] sides)
    {
        // Two different conditions are not meant for one normal, so each belongs to a side, as in the example.
        if (HasDifferentConditions(corner))
        {
            return true;
        }

        // A value that continues a side's data to within rounding, as a constant does, is that side's value.
        if (sides.Any(side => side.IsContinuedExactly))
        {
            return true;
        }

        // Otherwise the data vary along the sides, and the question is which reading fits them better. That can be
        // answered only for a Neumann condition, since with a ≠ 0 the prediction would need the unknown u.
        Condition given = conditions.Given(corner.Entries[0]);
        return corner.Weights is not null && given.A == 0 && FitsSideBetterThanHalfway(given.G, sides);
    }

    private bool HasDifferentConditions(Corner corner)
    {
        Condition first = conditions.Given(corner.Entries[0]);
        return corner.Entries
            .Select(conditions.Given)
            .Any(other => other.A != first.A || Math.Abs(other.G - first.G) > SameValue * Math.Abs(first.G));
    }

    /// <summary>
    /// For each side of a corner, extrapolates a and g from the side's nearest points to the corner, and picks the one
    /// of the conditions given at the corner that belongs to the side.
    /// </summary>
    private SideData[] ReadSides(Corner corner)
    {
        bool hasDifferentConditions = HasDifferentConditions(corner);
        SideData[] sides = new SideData[corner.Sides.Length];
        foreach ((int index, CornerSide side) in corner.Sides.Index())
        {
            Estimate a = side.Extrapolate(point => conditions[point].A);
            Estimate g = side.Extrapolate(point => conditions[point].G);

            // The best evidence is that the caller gave one of several conditions together with the side's points.
            // Failing that, a condition whose a agrees with the side's comes first, and then the one nearest in g.
            long? ownEntry = hasDifferentConditions ? corner.EntryOfSide[index] : null;
            Condition given = ownEntry is long entry
                ? conditions.Given(entry)
                : corner.Entries.Select(conditions.Given).MinBy(each => (!a.Allows(each.A), g.DistanceTo(each.G)));
            double weight = corner.Weights?[index] ?? 1;
            sides[index] = new(side.Normal, weight, a, g, given, WasGivenWithSide: ownEntry is not null);
        }

        return sides;
    }

    /// <summary>What is known at a corner about the condition of one of its sides.</summary>
    /// <param name="Normal">The side's normal nᵢ at the corner.</param>
    /// <param name="Weight">The side's weight wᵢ, or 1 if the corner has no weights.</param>
    /// <param name="A">The side's a, extrapolated to the corner, with its uncertainty.</param>
    /// <param name="G">The side's g, extrapolated to the corner, with its uncertainty.</param>
    /// <param name="Given">Of the conditions given at the corner, the one that best matches the side.</param>
    /// <param name="WasGivenWithSide">Whether that condition is known to have been given for the whole side.</param>
    private readonly record struct SideData(
        Vec3<Scalar64> Normal, double Weight, Estimate A, Estimate G, Condition Given, bool WasGivenWithSide)
    {
        /// <summary>Whether the given condition continues the side's data, to within their uncertainty.</summary>
        public bool IsContinued => A.Allows(Given.A) && G.Allows(Given.G);

        /// <summary>Whether the given condition continues the side's data to within rounding.</summary>
        public bool IsContinuedExactly => A.IsExactly(Given.A) && G.IsExactly(Given.G);

        /// <summary>
        /// The side's condition at the corner. The caller's own numbers are exact, so they are used if they belong to
        /// this side. If they belong to another side, the extrapolated ones take their place.
        /// </summary>
        public Condition AtCorner =>
            WasGivenWithSide || IsContinued ? new(Given.A, Given.G, Normal) : new(A.Value, G.Value, Normal);
    }
}
