using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// This is the boundary condition a·u + n·∇u = g at one point, in the cloud's unit of length. A Dirichlet condition has
/// a = 1 and a zero normal. A Neumann or Robin condition has a normal, and is called a flux condition. At an interior
/// point all three members are zero.
/// </summary>
internal readonly record struct Condition(double A, double G, Vec3<Scalar64> Normal)
{
    // Two normals count as one above this cosine, which is about 2.5°, and two values differ beyond this share. Both
    // were chosen by trial, so that neither a corner nor data rounded to single precision count as a contradiction.
    private const double SameNormal = 0.999, SameValue = 1e-6;

    public bool IsFlux => !Normal.IsZero();

    public bool IsDirichlet => !IsFlux && A == 1;

    /// <summary>Whether a and g are both zero, so that nothing flows through the boundary here.</summary>
    public bool IsInsulating => A == 0 && G == 0;

    /// <summary>Adds a multiple of another condition. A function that meets both conditions meets their sum.</summary>
    public Condition Plus(double factor, Condition other) =>
        new(A + (factor * other.A), G + (factor * other.G), Normal + (factor * other.Normal));

    /// <summary>Whether two conditions have the same unit normal, but differ in a or in g.</summary>
    public bool Contradicts(Condition other) =>
        Normal.Dot(other.Normal) > SameNormal &&
        (Math.Abs(A - other.A) > SameValue * Math.Abs(A) || Math.Abs(G - other.G) > SameValue * Math.Abs(G));

    /// <summary>The same flux condition, scaled so that its normal has length 1.</summary>
    public Condition Normalised() => default(Condition).Plus(1 / Normal.Length(), this);
}
