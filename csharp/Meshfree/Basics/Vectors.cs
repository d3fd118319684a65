using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>The geometry of single vectors.</summary>
internal static class Vectors
{
    [MethodImpl(AggressiveInlining)]
    public static double Dot(this Vec3<Scalar64> a, Vec3<Scalar64> b) => Vec3<Scalar64>.Dot(a, b).Value;

    public static double Length(this Vec3<Scalar64> a) => Math.Sqrt(a.LengthSquared.Value);

    public static bool IsZero(this Vec3<Scalar64> a) => a.LengthSquared.Value == 0;

    public static Vec3<Scalar64> Cross(this Vec3<Scalar64> a, Vec3<Scalar64> b) =>
        new((a.Y * b.Z) - (a.Z * b.Y), (a.Z * b.X) - (a.X * b.Z), (a.X * b.Y) - (a.Y * b.X));

    /// <summary>Of a vector of any size. Zero stays zero.</summary>
    public static Vec3<Scalar64> Unit(this Vec3<Scalar64> a) =>
        double.Hypot(double.Hypot(a.X.Value, a.Y.Value), a.Z.Value) is > 0 and var length
            ? new(a.X / length, a.Y / length, a.Z / length)
            : a;

    public static unsafe Vec3<Scalar64> Read(double* rows, long index, int dimensions) => new(
        rows[index * dimensions], rows[(index * dimensions) + 1], dimensions == 3 ? rows[(index * 3) + 2] : 0);

    public static Vec3<Scalar64> Sum(this IEnumerable<Vec3<Scalar64>> vectors) =>
        vectors.Aggregate(default(Vec3<Scalar64>), (sum, each) => sum + each);
}
