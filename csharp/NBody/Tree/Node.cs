namespace Motes.NBody;

/// <summary>What a walk reads of a node: one cache line holds a pair of siblings.</summary>
internal struct Node
{
    /// <summary>The centre of mass.</summary>
    public double X, Y, Z;

    /// <summary>The node acts as a whole on what is farther than the root of this.</summary>
    public double OpeningRadius2;
}

/// <summary>The bodies of a node, and its two children, which are neighbours; 0 for a leaf.</summary>
internal struct Branch
{
    public int First, Count, Child, Parent;
}

/// <summary>A node's mass, and S and half its trace as <see cref="IInteraction.AddCell"/> takes them.</summary>
internal struct Moments<TReal>
{
    public TReal Mass, Xx, Xy, Xz, Yy, Yz, Zz, HalfTrace;
}

/// <summary>A body in the tree's order: x, y, z, and its slot among the particles.</summary>
internal struct SortedBody
{
    public double X, Y, Z, Slot;
}
