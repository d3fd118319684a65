using System.Diagnostics.CodeAnalysis;

namespace Motes.Compute;

/// <summary>The arithmetic of a computation. The values are those of the C ABI.</summary>
[SuppressMessage("Naming", "CA1720", Justification = "The precisions bear the names of their types.")]
public enum Precision
{
    /// <summary>64-bit floating point.</summary>
    Double = 0,
}
