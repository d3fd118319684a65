using System.Runtime.Intrinsics;

namespace Motes.NBody;

/// <summary>A node of the fast multipole method. Vectors have a fourth lane of zero.</summary>
internal struct Cell
{
    /// <summary>The middle of its bodies' box, and half the sides.</summary>
    public Vector256<double> Centre, Half;

    /// <summary>The distance of its farthest body, and a length above zero that its expansions are scaled by.</summary>
    public double Radius, Unit;

    /// <summary>
    /// The mass, a mean radius that favours the outermost, and the mass that its high moments amount to.
    /// </summary>
    public double Mass, Spread, Grain;

    /// <summary>An estimate of the least acceleration in it.</summary>
    public double Acceleration;

    /// <summary>Its bodies in the trees' order, and the first of its two children; 0 for a leaf.</summary>
    public int First, Count, Child;

    public readonly bool IsLeaf => Child == 0;

    public readonly bool Contains(in Cell other) => First <= other.First && other.First < First + Count;

    /// <summary>The square of the distance from a point to its box.</summary>
    [MethodImpl(AggressiveInlining)]
    public readonly double Gap2(Vector256<double> point)
    {
        Vector256<double> gap = Vector256.MaxNative(Vector256.Abs(point - Centre) - Half, Vector256<double>.Zero);
        return Vector256.Dot(gap, gap);
    }
}
