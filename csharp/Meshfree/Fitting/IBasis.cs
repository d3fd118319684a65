using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// The terms of a <see cref="Fit{T, TBasis}"/>, and its scratch: a row's terms, a vector of unknowns, and the lower
/// triangle of the matrix.
/// </summary>
internal interface IBasis<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>The room for the row, and for the unknowns.</summary>
    int Stride { get; }

    ref T this[int index] { get; }

    int Terms(int dimensions);

    /// <summary>Continues the row of a value beyond its quadratic terms.</summary>
    void SetHigherTerms();

    /// <summary>False if the basis keeps no moments, and the row is to be added to the matrix.</summary>
    bool TryAddMoments(Vec3<T> d, T weight);

    /// <summary>Turns the moments into the matrix, and clears them.</summary>
    void WriteMatrix();
}
