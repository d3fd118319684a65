using Motes.Compute;

namespace Motes.Meshfree;

/// <summary>
/// Sets the flux conditions at the corners of a domain. A <em>flux condition</em> is a Neumann or Robin condition,
/// a·u + ∂u/∂n = g, where n is the outward normal. A <em>side</em> is a smooth stretch of the boundary, and a
/// <em>corner</em> is a boundary point at which sides meet at an angle. In space, a point on an edge is a corner too.
/// <para>
/// A corner has no true normal, so a cloud gives it the one halfway between the normals of its sides. A value given
/// there may be meant along that normal, or along the normal of one side. The values at the sides' own points leave no
/// such doubt. So each side's condition is extrapolated to the corner, and their sum replaces what was given there.
/// The rule never looks at g, and so the solution is linear in g.
/// </para>
/// </summary>
/// <remarks>
/// For example, take u = 1 − x on the unit square. The caller sets ∂u/∂n = 1 on the left side, whose normal is
/// n₁ = (−1, 0), and ∂u/∂n = 0 on the bottom, whose normal is n₂ = (0, −1). At the origin both hold, and so does their
/// sum, (n₁ + n₂)·∇u = 1. The derivative along the halfway normal (n₁ + n₂)/√2 is therefore 1/√2.
/// </remarks>
internal sealed class Corners(Workspace workspace, Domain domain, Conditions conditions, int order)
{
    // An extrapolation gains about this factor in accuracy with each order.
    private const double StiffPerOrder = 15;

    private readonly List<Corner> corners = CornerFinder.Find(workspace, domain, conditions, order);

    public IEnumerable<int> Rows => corners.Select(corner => corner.Row);

    /// <summary>Lists the rows of the corners, each with the amount by which its g is likely to be too small.</summary>
    public List<(int Row, double Doubt)> Doubts { get; } = [];

    /// <summary>
    /// Overwrites the merged condition of each corner. A run in time reads and merges the caller's conditions again at
    /// each step, and must then call this again.
    /// </summary>
    public void Apply()
    {
        Doubts.Clear();
        foreach (Corner corner in corners)
        {
            if (IsBetterAsGiven(corner))
            {
                continue;
            }

            double doubt = 0;
            Condition sum = corner.BareSides is null ? default : ConditionOf(corner.BareSides);
            foreach (CornerSide side in corner.Sides)
            {
                (Condition extrapolated, double doubtOfSide) = side.Extrapolate(conditions);
                sum = sum.Plus(1, extrapolated);
                doubt += doubtOfSide;
            }

            // At a cusp the sides' normals cancel, and their conditions say nothing of the derivative along the cusp.
            if (sum.Normal.Dot(conditions[corner.Point].Normal) > CornerFinder.LeastCosine)
            {
                conditions[corner.Point] = sum.Normalised();
                if (doubt != 0)
                {
                    Doubts.Add((corner.Row, doubt / sum.Normal.Length()));
                }
            }
        }
    }

    /// <summary>
    /// A condition whose a is large for the spacing all but fixes u, along whichever normal it was meant. That is
    /// better than a value which has been copied from a whole spacing away, and for a very large a better than any
    /// other.
    /// </summary>
    private bool IsBetterAsGiven(Corner corner)
    {
        double spacing = domain.Surface.Spacing(domain.Surface.NodeOf(corner.Row));
        double stiffness = conditions[corner.Point].A * spacing;
        return stiffness > Math.Pow(StiffPerOrder, order) ||
            (stiffness > 1 && Array.Exists(corner.Sides, side => side.HasNoSlope));
    }

    /// <summary>Each side without a node of its own takes the mean of what was given for it at the corner.</summary>
    private Condition ConditionOf(BareSides sides)
    {
        Condition sum = default;
        foreach (long entry in sides.Entries)
        {
            sum = sum.Plus((double)sides.Count / sides.Entries.Length, conditions.Given(entry));
        }

        return sum with { Normal = sides.SumOfNormals };
    }
}
