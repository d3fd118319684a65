using System.Diagnostics.CodeAnalysis;

namespace Motes.Compute;

/// <summary>The arithmetic of a computation. The values are those of the C ABI.</summary>
[SuppressMessage("Naming", "CA1720", Justification = "The precisions bear the names of their types.")]
public enum Precision
{
    /// <summary>64-bit floating point.</summary>
    Double = 0,

    /// <summary>32-bit floating point.</summary>
    Single = 1,

    /// <summary>The state in 64 bits, and the inverse distance in 32.</summary>
    Mixed = 2,
}
