using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// Extrapolates data from one side of a corner to the corner itself. It fits a linear function by least squares to the
/// values at the side's nearest nodes, in the side's tangent plane, and judges the result by how well they fit.
/// </summary>
internal sealed class CornerSide
{
    // The error at the corner is taken as this many times the fit's largest residual. The factor was chosen by trial.
    // It is large because curved data leave the line much faster beyond the nodes than between them.
    private const double ErrorOverResidual = 20;

    // Values that agree to this share of their size count as equal but for rounding.
    private const double RelativeRounding = 1e-9;

    // This is added to the matrix's diagonal, so that a direction in which the nodes do not spread gets no slope.
    private const double Regularisation = 1e-12;

    private readonly int[] points;

    // The nodes and the corner are measured from the nodes' centroid, in units of the farthest node's distance.
    private readonly Vec3<Scalar64>[] offsets;
    private readonly Vec3<Scalar64> cornerOffset;
    private readonly Symmetric3 normalEquations;

    /// <param name="domain">The cloud with its boundary.</param>
    /// <param name="corner">The corner's node.</param>
    /// <param name="nodes">The side's nodes, with the nearest first.</param>
    public CornerSide(Domain domain, int corner, List<int> nodes)
    {
        Surface surface = domain.Surface;
        points = [.. nodes.Select(domain.PointOfNode)];
        Vec3<Scalar64> nearestNormal = surface.NormalAt(nodes[0]);
        Vec3<Scalar64> origin = surface.PointAt(corner);
        double scale = 1 / (surface.PointAt(nodes[^1]) - origin).Length();
        Vec3<Scalar64>[] fromCorner = [.. nodes.Select(node => scale * (surface.PointAt(node) - origin))];
        Vec3<Scalar64> centroidToCorner = -1.0 / nodes.Count * fromCorner.Sum();
        offsets = [.. fromCorner.Select(offset => (offset + centroidToCorner).PerpendicularTo(nearestNormal))];
        cornerOffset = centroidToCorner.PerpendicularTo(nearestNormal);
        normalEquations = NormalEquations(offsets, nearestNormal, surface.Dimensions);
        Normal = ExtrapolateNormal([.. nodes.Select(surface.NormalAt)]);
    }

    /// <summary>The side's normal, extrapolated to the corner.</summary>
    public Vec3<Scalar64> Normal { get; }

    /// <summary>The caller's number of the side's point next to the corner.</summary>
    public int NearestPoint => points[0];

    /// <summary>Extrapolates the values that a function gives for the caller's numbers of the side's points.</summary>
    public Estimate Extrapolate(Func<int, double> valueAt) => Extrapolate([.. points.Select(valueAt)]);

    private static Symmetric3 NormalEquations(Vec3<Scalar64>[] offsets, Vec3<Scalar64> normal, int dimensions)
    {
        Symmetric3 matrix = default;
        foreach (Vec3<Scalar64> offset in offsets)
        {
            matrix.AddOuterProduct(offset);
        }

        // The offsets have no part along the normal, nor along z in the plane. These terms make those slopes zero.
        matrix.AddOuterProduct(normal);
        if (dimensions == 2)
        {
            matrix.AddOuterProduct(Vectors.AlongZ);
        }

        matrix.AddToDiagonal(Regularisation);
        return matrix;
    }

    private Vec3<Scalar64> ExtrapolateNormal(Vec3<Scalar64>[] normals)
    {
        double x = Extrapolate([.. normals.Select(normal => normal.X.Value)]).Value;
        double y = Extrapolate([.. normals.Select(normal => normal.Y.Value)]).Value;
        double z = Extrapolate([.. normals.Select(normal => normal.Z.Value)]).Value;
        return new Vec3<Scalar64>(x, y, z).Unit();
    }

    private Estimate Extrapolate(double[] values)
    {
        double mean = values.Average();
        Vec3<Scalar64> slope = normalEquations.Solve(offsets.Zip(values, (d, value) => (value - mean) * d).Sum());
        double residual = offsets.Zip(values, (d, value) => Math.Abs(mean + slope.Dot(d) - value)).Max();

        // A line passes through any two values, so their residual says nothing, and their range takes its place.
        double error = values.Length < 3 ? values.Max() - values.Min() : ErrorOverResidual * residual;
        return new(mean + slope.Dot(cornerOffset), error, RelativeRounding * values.Max(Math.Abs));
    }
}

/// <summary>A value that has been extrapolated to a corner, with bounds on its error.</summary>
/// <param name="Value">The value at the corner.</param>
/// <param name="Error">The largest error that the curvature of the data can explain.</param>
/// <param name="Rounding">The largest error that rounding can explain.</param>
internal readonly record struct Estimate(double Value, double Error, double Rounding)
{
    public double Uncertainty => Error + Rounding;

    public double DistanceTo(double given) => Math.Abs(given - Value);

    public bool IsExactly(double given) => DistanceTo(given) <= Rounding;

    public bool Allows(double given) => DistanceTo(given) <= Uncertainty;
}
