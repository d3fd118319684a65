using Motes.Compute;

namespace Motes.NBody;

/// <summary>
/// Sets the constants of the law of gravity, and chooses the method and the accuracy by which it is summed.
/// </summary>
public sealed record GravitySettings
{
    // The default opening angle was chosen by trial, to keep the tree's RMS relative error at about 1e-3 or less. On
    // a Plummer sphere of a million bodies it gives 8.3e-4 (docs/performance.md).
    internal const double UsualTheta = 0.58;

    /// <summary>The gravitational constant.</summary>
    public double G { get; init; } = 1;

    /// <summary>Plummer's softening length.</summary>
    public double Softening { get; init; }

    /// <summary>All pairs, the tree or the fast multipole method.</summary>
    public GravityMethod Method { get; init; }

    /// <summary>
    /// For the tree, from 0 to 1: a cell acts as a whole only where its radius is below this share of its distance.
    /// The tree is stricter where a sample of the forces shows an error above the usual one at this setting.
    /// </summary>
    public double Theta { get; init; } = UsualTheta;

    /// <summary>
    /// For the fast multipole method, from 1e-9 to 1e-3: the most RMS relative error of the forces or the potentials.
    /// </summary>
    public double Tolerance { get; init; } = 1e-6;

    /// <summary>The arithmetic of each pair's pull. Positions, velocities and long sums are always double.</summary>
    public Precision Precision { get; init; }

    internal void Validate()
    {
        Require.NonNegative(G, "G");
        Require.NonNegative(Softening, "softening");
        Require.Defined(Method, "method");
        Require.That(Theta is >= 0 and <= 1, "theta", "from 0 to 1", Theta);
        Require.That(Tolerance is >= 1e-9 and <= 1e-3, "the forces' tol", "from 1e-9 to 0.001", Tolerance);
        Require.That(Precision is Precision.Double or Precision.Single, "precision", "double or single", Precision);
    }
}

/// <summary>How the pulls of many bodies are summed. The values are those of the C ABI.</summary>
public enum GravityMethod
{
    /// <summary>Over all pairs.</summary>
    Direct = 0,

    /// <summary>By a Barnes-Hut tree with quadrupoles, on the CPU.</summary>
    Tree = 1,

    /// <summary>By the fast multipole method, on the CPU. Its tolerance chooses its precision.</summary>
    Fmm = 2,
}
