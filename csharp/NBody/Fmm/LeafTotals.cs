namespace Motes.NBody;

/// <summary>
/// Holds the sums on the bodies of one leaf while they are added up, for G = 1. Each field is a plane with one number
/// for each body. The three components of an <see cref="IInteraction"/> go to three consecutive planes, which begin at
/// <see cref="X"/> for accelerations and at <see cref="Potential"/> for potentials.
/// </summary>
internal unsafe struct LeafTotals
{
    /// <summary>The components of the acceleration.</summary>
    public fixed double X[CellTree.LeafSize], Y[CellTree.LeafSize], Z[CellTree.LeafSize];

    /// <summary>The components of <see cref="PotentialAndPull"/>: Σ m/r, Σ m/r², and one that stays zero.</summary>
    public fixed double Potential[CellTree.LeafSize], PullSizes[CellTree.LeafSize], Unused[CellTree.LeafSize];
}
