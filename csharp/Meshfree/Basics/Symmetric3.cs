using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// Sums outer products into a symmetric 3 × 3 matrix, as the normal equations of a small fit do, and solves systems
/// with that matrix by Cramer's rule.
/// </summary>
internal struct Symmetric3
{
    // These are the matrix's three rows.
    private Vec3<Scalar64> x, y, z;

    /// <summary>Adds v·vᵀ.</summary>
    public void AddOuterProduct(Vec3<Scalar64> v)
    {
        x += v.X * v;
        y += v.Y * v;
        z += v.Z * v;
    }

    public void AddToDiagonal(double value)
    {
        x.X += value;
        y.Y += value;
        z.Z += value;
    }

    public readonly Vec3<Scalar64> Solve(Vec3<Scalar64> b)
    {
        double determinant = x.Dot(y.Cross(z));
        return 1 / determinant * new Vec3<Scalar64>(b.Dot(y.Cross(z)), b.Dot(z.Cross(x)), b.Dot(x.Cross(y)));
    }
}
