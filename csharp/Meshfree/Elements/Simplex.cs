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
        CornerVectors places = default;
        for (int corner = 0; corner < corners.Length; corner++)
        {
            places[corner] = points.PointAt(corners[corner]);
        }

        Volume = Measure(places[..corners.Length], Gradients);
        double inverse = 1 / Volume;
        for (int corner = 0; corner < corners.Length; corner++)
        {
            Gradients[corner] = inverse * Gradients[corner];
        }
    }

    /// <summary>
    /// Returns the signed volume V, and writes the slope V·∇λᵢ for each corner. That vector is the inward normal of the
    /// opposite face times its area over the dimension, so it stays finite in a flat simplex.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public static double Measure(ReadOnlySpan<Vec3<Scalar64>> corners, Span<Vec3<Scalar64>> slopes)
    {
        // A triangle is treated as the base of a prism of height 1.
        bool isTriangle = corners.Length == 3;
        Vec3<Scalar64> first = corners[1] - corners[0];
        Vec3<Scalar64> second = corners[2] - corners[0];
        Vec3<Scalar64> third = isTriangle ? Vectors.AlongZ : corners[3] - corners[0];
        double share = isTriangle ? 1.0 / 2 : 1.0 / 6;
        slopes[1] = share * second.Cross(third);
        slopes[2] = share * third.Cross(first);
        slopes[0] = -1.0 * (slopes[1] + slopes[2]);
        if (!isTriangle)
        {
            slopes[3] = share * first.Cross(second);
            slopes[0] -= slopes[3];
        }

        return first.Dot(slopes[1]);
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
