namespace Motes.ThreeBody;

/// <summary>What the second, finer computation of a pixel has found.</summary>
/// <param name="Count">The pixel's count, or the count that was reached if the run was not complete.</param>
/// <param name="End">Why the run has ended.</param>
/// <param name="TaylorSteps">The work that it took.</param>
internal readonly record struct ReferenceCount(int Count, ReferenceEnd End, int TaylorSteps);

/// <summary>Why the second computation of a pixel has ended.</summary>
internal enum ReferenceEnd
{
    /// <summary>The twins have parted, or have stayed together for as long as was asked.</summary>
    Complete,

    /// <summary>Two bodies have collided, or have formed a binary that is too tight to follow.</summary>
    Failed,

    /// <summary>The Taylor steps that the pixel was allowed have been used up.</summary>
    OutOfSteps,
}
