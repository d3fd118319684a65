namespace Motes.Ensemble;

/// <summary>What a kernel must do beside following the orbits. It is the same for all systems of a call.</summary>
internal readonly struct KernelFeatures(bool hasTangent, bool seeksEscapes, bool seeksCollisions)
{
    // These are numbers because a GPU kernel cannot take a bool.
    private readonly int tangents = hasTangent ? 1 : 0;
    private readonly int escapes = seeksEscapes ? 1 : 0;
    private readonly int collisions = seeksCollisions ? 1 : 0;

    /// <summary>Whether a tangent is carried along, for MEGNO.</summary>
    public bool HasTangent => tangents > 0;

    public bool SeeksEscapes => escapes > 0;

    public bool SeeksCollisions => collisions > 0;
}
