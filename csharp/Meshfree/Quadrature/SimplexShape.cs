using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>The measures of a triangle or a tetrahedron that only integration needs.</summary>
internal static class SimplexShape
{
    [MethodImpl(AggressiveOptimization)]
    public static Vec3<Scalar64> Mean(ReadOnlySpan<Vec3<Scalar64>> vectors)
    {
        Vec3<Scalar64> sum = default;
        foreach (Vec3<Scalar64> each in vectors)
        {
            sum += each;
        }

        return 1.0 / vectors.Length * sum;
    }

    /// <summary>
    /// The volume that the simplex would have if the shortest edges that connect its corners were at right angles.
    /// A cell of a stretched lattice has about this volume, while a sliver has far less.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public static double UprightVolume(ReadOnlySpan<Vec3<Scalar64>> corners)
    {
        // This is Prim's method for the shortest spanning tree. A negative distance marks a corner that is in the tree.
        Span<double> squares = [-1, double.MaxValue, double.MaxValue, double.MaxValue];
        double volume = 1;
        int newest = 0;
        for (int edge = 1; edge < corners.Length; edge++)
        {
            int nearest = 0;
            for (int corner = 1; corner < corners.Length; corner++)
            {
                if (squares[corner] >= 0)
                {
                    double square = (corners[corner] - corners[newest]).LengthSquared.Value;
                    squares[corner] = Math.Min(squares[corner], square);
                    nearest = nearest == 0 || squares[corner] < squares[nearest] ? corner : nearest;
                }
            }

            volume *= Math.Sqrt(squares[nearest]) / edge;
            squares[nearest] = -1;
            newest = nearest;
        }

        return volume;
    }
}
