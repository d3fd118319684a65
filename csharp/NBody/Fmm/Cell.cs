using System.Runtime.Intrinsics;

namespace Motes.NBody;

/// <summary>
/// Describes one node of a <see cref="CellTree"/>: where its bodies are, and the few numbers from which the error of an
/// interaction with it is estimated. Its vectors hold x, y and z, and zero in the fourth lane.
/// </summary>
internal struct Cell
{
    /// <summary>The middle of its bodies' box. Its expansions are taken about this point.</summary>
    public Vector256<double> Centre;

    /// <summary>Half the sides of that box.</summary>
    public Vector256<double> HalfSides;

    /// <summary>The distance from the centre to the farthest body.</summary>
    public double Radius;

    /// <summary>The unit of length of its expansions. This is the radius, unless that is zero.</summary>
    public double Unit;

    public double Mass;

    /// <summary>
    /// The eighth root of the mean of r⁸ over the mass, where r is the distance from the centre. Like the high moments
    /// of a multipole, this mean depends mostly on the outermost bodies.
    /// </summary>
    public double EffectiveRadius;

    /// <summary>
    /// The mass of one body at the effective radius whose high moments would be as large as the cell's. It is at most
    /// the cell's mass, since the moments of different bodies partly cancel.
    /// </summary>
    public double EffectiveMass;

    /// <summary>An estimate of the least acceleration in the cell, for G = 1. Errors are judged against it.</summary>
    public double LeastAcceleration;

    /// <summary>The cell's bodies are consecutive in the trees' order. These give the first, and how many.</summary>
    public int First, Count;

    /// <summary>The number of the first child, which the second child follows. It is 0 for a leaf.</summary>
    public int Child;

    public readonly bool IsLeaf => Child == 0;

    /// <summary>
    /// Whether the other cell's first body is in this cell. If so, the two overlap, and one of them holds the other.
    /// </summary>
    public readonly bool HasFirstBodyOf(in Cell other) => First <= other.First && other.First < First + Count;

    /// <summary>The square of the distance from a point to the cell's box.</summary>
    [MethodImpl(AggressiveInlining)]
    public readonly double Distance2To(Vector256<double> point)
    {
        Vector256<double> gap = Vector256.MaxNative(Vector256.Abs(point - Centre) - HalfSides, Vector256<double>.Zero);
        return Vector256.Dot(gap, gap);
    }
}
