using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// The two tests that a Delaunay triangulation is built from. Each gives the sign of a determinant, and gives zero if
/// rounding could have decided that sign, as it would for most points of a lattice.
/// </summary>
internal static class Predicates
{
    // A determinant counts as zero below this share of the sum of its terms' sizes. The share is some thousand
    // roundings, which also covers the rounding in the coordinates of a rotated lattice.
    private const double Tie = 1e-12;

    /// <summary>The sign of the volume of a triangle or a tetrahedron.</summary>
    public static int Orientation(ReadOnlySpan<Vec3<Scalar64>> corners, int origin)
    {
        // The edges start at the given corner, which should be the one being tested, since it is never a far corner.
        Span<Vec3<Scalar64>> edges = [default, default, Vectors.AlongZ];
        for (int corner = 0, edge = 0; corner < corners.Length; corner++)
        {
            if (corner != origin)
            {
                edges[edge++] = corners[corner] - corners[origin];
            }
        }

        (double value, double size) = Determinant(edges[0], edges[1], edges[2]);
        return SignOf(origin % 2 == 0 ? value : -value, size);
    }

    /// <summary>Whether a point is clearly inside the circumsphere of a simplex whose volume is positive.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static bool IsInCircumsphere(ReadOnlySpan<Vec3<Scalar64>> corners, Vec3<Scalar64> point)
    {
        Vec3<Scalar64> a = corners[0] - point;
        Vec3<Scalar64> b = corners[1] - point;
        Vec3<Scalar64> c = corners[2] - point;
        if (corners.Length == 3)
        {
            (double lifted, double liftedSize) = Determinant(Lifted(a), Lifted(b), Lifted(c));
            return SignOf(lifted, liftedSize) > 0;
        }

        Vec3<Scalar64> d = corners[3] - point;
        (double withoutA, double sizeA) = Determinant(b, c, d);
        (double withoutB, double sizeB) = Determinant(a, c, d);
        (double withoutC, double sizeC) = Determinant(a, b, d);
        (double withoutD, double sizeD) = Determinant(a, b, c);
        double value = (a.Dot(a) * withoutA) - (b.Dot(b) * withoutB) + (c.Dot(c) * withoutC) - (d.Dot(d) * withoutD);
        double size = (a.Dot(a) * sizeA) + (b.Dot(b) * sizeB) + (c.Dot(c) * sizeC) + (d.Dot(d) * sizeD);
        return SignOf(value, size) > 0;
    }

    /// <summary>Lifts a point of the plane on to the paraboloid z = x² + y².</summary>
    [MethodImpl(AggressiveInlining)]
    private static Vec3<Scalar64> Lifted(Vec3<Scalar64> point) => new(point.X, point.Y, point.LengthSquared);

    private static int SignOf(double value, double size) => Math.Abs(value) <= Tie * size ? 0 : Math.Sign(value);

    /// <summary>The determinant of three rows, and the sum of the sizes of its six terms.</summary>
    [MethodImpl(AggressiveOptimization)]
    private static (double Value, double Size) Determinant(
        in Vec3<Scalar64> a, in Vec3<Scalar64> b, in Vec3<Scalar64> c)
    {
        Vec3<Scalar64> plus = new(b.Y * c.Z, b.Z * c.X, b.X * c.Y);
        Vec3<Scalar64> minus = new(b.Z * c.Y, b.X * c.Z, b.Y * c.X);
        Vec3<Scalar64> sizes = Vec3<Scalar64>.Abs(plus) + Vec3<Scalar64>.Abs(minus);
        return (a.Dot(plus - minus), Vec3<Scalar64>.Abs(a).Dot(sizes));
    }
}
