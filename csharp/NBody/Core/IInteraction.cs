using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// Says what is summed over the sources of gravity, such as the <see cref="Acceleration"/> or the
/// <see cref="Potential"/>. The loops over bodies and cells take an interaction as a type argument, so each loop is
/// written once for all of them. Every sum has three components, though some interactions use fewer.
/// </summary>
/// <remarks>
/// Throughout, G is 1, d is the vector from the target to the source, and r is its softened length, √(d² + ε²).
/// </remarks>
internal interface IInteraction
{
    /// <summary>The sum's three components fall with these powers of the distance.</summary>
    static abstract (int X, int Y, int Z) Powers { get; }

    /// <summary>Adds the term of one body to a sum.</summary>
    static abstract Vec3<T> AddBody<T>(Vec3<T> sum, Vec3<T> d, T mass, T softening2)
        where T : unmanaged, ILanes<T>;

    /// <summary>
    /// Adds the term of a distant cell of bodies, up to its quadrupole. The quadrupole is given by the matrix
    /// S = −3 Σ m·s·sᵀ, where s is the offset of a body from the cell's centre of mass. Textbooks remove the trace of
    /// this matrix, but here it stays in, because a softened potential does not obey Laplace's equation.
    /// </summary>
    /// <param name="sum">The sum so far.</param>
    /// <param name="d">The vector from the target to the cell's centre of mass.</param>
    /// <param name="mass">The cell's mass.</param>
    /// <param name="sd">The product S·d.</param>
    /// <param name="halfTrace">Half the trace of S.</param>
    /// <param name="softening2">The square of the softening length ε.</param>
    static abstract Vec3<T> AddCell<T>(Vec3<T> sum, Vec3<T> d, T mass, Vec3<T> sd, T halfTrace, T softening2)
        where T : unmanaged, ILanes<T>;
}
