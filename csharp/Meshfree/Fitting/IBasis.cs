using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// Gives a <see cref="Fit{T, TBasis}"/> its polynomial terms and its working memory. The memory holds three things in
/// turn: one row of the least-squares problem, the vector of unknowns, and the lower triangle of the normal equations'
/// matrix. The fit itself knows the terms up to degree 2, and a basis adds any higher ones.
/// </summary>
internal interface IBasis<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>How many numbers are set aside for the row, and as many again for the unknowns.</summary>
    int Stride { get; }

    /// <summary>One number of the working memory.</summary>
    ref T this[int index] { get; }

    /// <summary>How many terms the polynomial has.</summary>
    int Terms(int dimensions);

    /// <summary>Computes the row's terms beyond degree 2, from the lower ones that it already holds.</summary>
    void SetHigherTerms();

    /// <summary>
    /// Adds a neighbour's offset to the moments. Returns false if this basis keeps none, and the neighbour's row must
    /// then be added to the matrix directly.
    /// </summary>
    bool TryAddMoments(Vec3<T> offset, T weight);

    /// <summary>Turns the moments, if there are any, into the matrix, and clears them.</summary>
    void WriteMatrix();
}
