using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// Gives single three-vectors the usual operations of geometry, as extension methods whose scalars are plain doubles.
/// A vector of the plane has z = 0.
/// </summary>
internal static class Vectors
{
    /// <summary>The unit vector at right angles to a cloud in the plane.</summary>
    public static Vec3<Scalar64> AlongZ => new(0, 0, 1);

    [MethodImpl(AggressiveInlining)]
    public static double Dot(this Vec3<Scalar64> a, Vec3<Scalar64> b) => Vec3<Scalar64>.Dot(a, b).Value;

    public static double Length(this Vec3<Scalar64> a) => Math.Sqrt(a.LengthSquared.Value);

    public static bool IsZero(this Vec3<Scalar64> a) => a.LengthSquared.Value == 0;

    /// <summary>The part of a vector that is at right angles to a unit vector.</summary>
    public static Vec3<Scalar64> PerpendicularTo(this Vec3<Scalar64> a, Vec3<Scalar64> unit) =>
        a - (unit.Dot(a) * unit);

    /// <summary>Scales a vector of any size to length 1, without overflow. Zero stays zero.</summary>
    public static Vec3<Scalar64> Unit(this Vec3<Scalar64> a)
    {
        double length = double.Hypot(double.Hypot(a.X.Value, a.Y.Value), a.Z.Value);
        return length > 0 ? new(a.X / length, a.Y / length, a.Z / length) : a;
    }

    /// <summary>Reads one row of an array that has two or three columns.</summary>
    public static unsafe Vec3<Scalar64> Read(double* rows, long index, int dimensions)
    {
        double* row = rows + (index * dimensions);
        return new(row[0], row[1], dimensions == 3 ? row[2] : 0);
    }

    public static Vec3<Scalar64> Sum(this IEnumerable<Vec3<Scalar64>> vectors) =>
        vectors.Aggregate(default(Vec3<Scalar64>), (sum, each) => sum + each);
}
