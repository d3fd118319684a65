using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// Extrapolates the condition of one side to a corner. The result is a weighted sum of the conditions at the side's
/// nodes, with the same weights for a, g and the normal, so it holds on a curved side as well. The weights are exact
/// for polynomials. Their degree is lowered if the side is too short, or if a has a jump.
/// </summary>
internal sealed class CornerSide
{
    // An extrapolated a is plausible if it is within the first share of the nearest node's, or if the next lower degree
    // gives the same to within the second share. A jump in a fails both tests. The shares were chosen by trial.
    private const double MostChangeOfA = 0.5, MostErrorOfA = 0.1;

    // Smooth values of g give the same with the next lower degree, to within this share. It was chosen by trial.
    private const double MostErrorOfG = 0.1;

    // The error of a smooth g is about this share of what the last degree has added. It was chosen by trial.
    private const double ErrorOverLowerDegree = 0.2;

    // An a that falls to zero at the corner may pass zero by this share of the nearest node's, which is rounding.
    private const double RoundingOfA = 1e-12;

    // An extrapolated normal is plausible within this distance of the nearest node's, which is about 20°.
    private const double MostChangeOfNormal = 0.35;

    private readonly int order;
    private readonly List<int[]> layers;
    private readonly int[] points;
    private readonly Extrapolator extrapolator;

    // These are the weights of each degree, which are computed when they are first needed.
    private readonly double[]?[] weights;

    /// <param name="domain">The cloud with its boundary.</param>
    /// <param name="corner">The corner's node.</param>
    /// <param name="layers">The side's nodes, by the number of steps from the one nearest to the corner.</param>
    /// <param name="order">The method's order.</param>
    public CornerSide(Domain domain, int corner, List<int[]> layers, int order)
    {
        Surface surface = domain.Surface;
        int[] nodes = [.. layers.SelectMany(layer => layer)];
        Vec3<Scalar64>[] offsets = [.. nodes.Select(node => surface.PointAt(node) - surface.PointAt(corner))];
        this.order = order;
        this.layers = layers;
        points = [.. nodes.Select(domain.PointOfNode)];
        extrapolator = new(offsets, [.. nodes.Select(surface.NormalAt)]);
        weights = new double[HighestDegree(order, isRobin: true) + 1][];
    }

    /// <summary>Whether the side has too few nodes to extrapolate a flux without a loss of order.</summary>
    public bool IsShort => WeightsOf(order - 1).Length == 0;

    /// <summary>Whether the side has too few nodes even to show a slope.</summary>
    public bool HasNoSlope => WeightsOf(1).Length == 0;

    /// <summary>The most layers of nodes that a side can use.</summary>
    public static int MostLayers(int order) => LayersFor(HighestDegree(order, isRobin: true));

    /// <summary>
    /// The side's condition at the corner, by the highest degree with a plausible a and normal. The doubt is the amount
    /// by which the extrapolated g is likely to be too small.
    /// </summary>
    public (Condition Condition, double Doubt) Extrapolate(Conditions conditions)
    {
        Condition nearest = conditions[points[0]];

        for (int degree = HighestDegree(order, isRobin: nearest.A != 0); degree > 0; degree--)
        {
            if (WeightedSum(conditions, degree) is not Condition sum)
            {
                continue;
            }

            double size = Math.Abs(nearest.A);
            bool keepsSign = Math.Sign(nearest.A) * sum.A >= -RoundingOfA * size;
            bool isSmooth = Math.Abs(sum.A - nearest.A) <= MostChangeOfA * size ||
                (WeightedSum(conditions, degree - 1) is Condition lower &&
                    Math.Abs(sum.A - lower.A) <= MostErrorOfA * size);
            if (keepsSign && isSmooth && (sum.Normal - nearest.Normal).Length() < MostChangeOfNormal)
            {
                return (sum, DoubtOf(conditions, sum.G, degree));
            }
        }

        return (nearest, 0);
    }

    /// <summary>
    /// If u is a polynomial of the method's order, then a·u has that degree, and ∂u/∂n has one less. The extrapolation
    /// takes one degree more than it needs for these, so that its error is small beside that of the stencils.
    /// </summary>
    private static int HighestDegree(int order, bool isRobin) => isRobin ? order + 1 : order;

    /// <summary>
    /// The number of layers of nodes that a degree uses. One more than the degree would do, but the weights would then
    /// be large, and would magnify rough data. Further layers make them smaller, but the error for smooth data larger.
    /// Half as many again was chosen by trial.
    /// </summary>
    private static int LayersFor(int degree) => degree + 1 + (degree / 2);

    /// <summary>
    /// Judges an extrapolated g by that of the next lower degree. If the two differ much, g is rough, and the nearest
    /// node's value is as good a guess as any.
    /// </summary>
    private double DoubtOf(Conditions conditions, double g, int degree)
    {
        double toNearest = conditions[points[0]].G - g;
        double toLower = (WeightedSum(conditions, degree - 1)?.G - g) ?? toNearest;
        double largest = 0;
        foreach (int point in points.AsSpan(0, WeightsOf(degree).Length))
        {
            largest = Math.Max(largest, Math.Abs(conditions[point].G));
        }

        bool isRough = degree > 1 && Math.Abs(toLower) > MostErrorOfG * largest;
        return isRough ? toNearest : -ErrorOverLowerDegree * toLower;
    }

    /// <summary>Gives null if the side has too few nodes for the degree.</summary>
    private Condition? WeightedSum(Conditions conditions, int degree)
    {
        double[] factors = WeightsOf(degree);
        Condition sum = default;
        for (int k = 0; k < factors.Length; k++)
        {
            sum = sum.Plus(factors[k], conditions[points[k]]);
        }

        return factors.Length > 0 ? sum : null;
    }

    private double[] WeightsOf(int degree) => weights[degree] ??= extrapolator.Weights(degree, Importances(degree));

    /// <summary>A node's importance in the fit falls as the inverse square of its steps from the corner.</summary>
    private double[] Importances(int degree) => [.. layers
        .Take(LayersFor(degree))
        .SelectMany((layer, index) => Enumerable.Repeat(1.0 / ((index + 1) * (index + 1)), layer.Length))];
}
