using Motes.Lanes;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>
/// Holds the geometry of a triangle or a tetrahedron. The barycentric coordinate λᵢ is the linear function that is 1 at
/// corner i and 0 at the others. It is also that corner's basis function in the cell.
/// </summary>
internal struct Simplex
{
    public const int MostCorners = 4;

    /// <summary>The gradient of each λᵢ.</summary>
    public CornerVectors Gradients;

    /// <summary>The area or the volume, which is negative if the cell is inside out.</summary>
    public double Volume;

    [MethodImpl(AggressiveInlining)]
    public Simplex(HostPoints points, ReadOnlySpan<int> corners)
    {
        // A triangle is treated as the base of a tetrahedron of height 1.
        bool isTriangle = corners.Length == 3;
        Vec3<Scalar64> origin = points.PointAt(corners[0]);
        Vec3<Scalar64> first = points.PointAt(corners[1]) - origin;
        Vec3<Scalar64> second = points.PointAt(corners[2]) - origin;
        Vec3<Scalar64> third = isTriangle ? Vectors.AlongZ : points.PointAt(corners[3]) - origin;
        double determinant = first.Dot(second.Cross(third));
        double inverse = 1 / determinant;
        Volume = determinant / (isTriangle ? 2 : 6);
        Gradients[1] = inverse * second.Cross(third);
        Gradients[2] = inverse * third.Cross(first);
        Gradients[3] = isTriangle ? default : inverse * first.Cross(second);
        Gradients[0] = -1 * (Gradients[1] + Gradients[2] + Gradients[3]);
    }

    /// <summary>The mean over a simplex with so many corners of the product of two or three different λᵢ.</summary>
    [MethodImpl(AggressiveInlining)]
    public static double MeanOfProduct(int corners, int factors) =>
        1.0 / (corners * (corners + 1) * (factors == 3 ? corners + 2 : 1));

    /// <summary>The gradient of the linear function that has the rows' values at the corners.</summary>
    [MethodImpl(AggressiveInlining)]
    public readonly Vec3<Scalar64> GradientOf(ReadOnlySpan<double> values, ReadOnlySpan<int> corners)
    {
        // Only differences are used, so that a large constant in the values costs no digits.
        Vec3<Scalar64> gradient = default;
        for (int corner = 1; corner < corners.Length; corner++)
        {
            gradient += (values[corners[corner]] - values[corners[0]]) * Gradients[corner];
        }

        return gradient;
    }
}

/// <summary>One vector for each corner of a simplex.</summary>
[InlineArray(Simplex.MostCorners)]
internal struct CornerVectors
{
    private Vec3<Scalar64> first;
}
