using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>A symmetric matrix of order 3, summed from outer products.</summary>
internal struct Symmetric3
{
    private Vec3<Scalar64> x, y, z;

    public void Add(Vec3<Scalar64> v, double weight = 1) =>
        (x, y, z) = (x + (weight * v.X * v), y + (weight * v.Y * v), z + (weight * v.Z * v));

    public void AddToDiagonal(double value) => (x.X, y.Y, z.Z) = (x.X + value, y.Y + value, z.Z + value);

    /// <summary>By Cramer's rule.</summary>
    public readonly Vec3<Scalar64> Solve(Vec3<Scalar64> b) =>
        1 / x.Dot(y.Cross(z)) * new Vec3<Scalar64>(b.Dot(y.Cross(z)), b.Dot(z.Cross(x)), b.Dot(x.Cross(y)));
}
