using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// Holds what a walk needs to decide whether to open a node of a <see cref="Tree"/>. The rest of the node is in a
/// <see cref="Branch"/> and in its <see cref="Moments{TReal}"/>. The three are stored apart, so that one cache line
/// holds this part of two siblings.
/// </summary>
internal struct Node
{
    /// <summary>The coordinates of the centre of mass.</summary>
    public double X, Y, Z;

    /// <summary>
    /// The square of the opening radius. The node acts as a whole on targets that are farther than that from its centre
    /// of mass. For nearer targets it is opened, which means that its children or its bodies act in its place.
    /// </summary>
    public double OpeningRadius2;

    public readonly Vec3<Scalar64> CentreOfMass
    {
        [MethodImpl(AggressiveInlining)]
        get => new(X, Y, Z);
    }
}

/// <summary>Holds a node's bodies, and its links to other nodes.</summary>
internal struct Branch
{
    /// <summary>The node's bodies are consecutive in the tree's order. These give the first, and how many.</summary>
    public int First, Count;

    /// <summary>The number of the first child, which the second child follows. It is 0 for a leaf.</summary>
    public int Child;

    /// <summary>The number of the parent. It is 0 for the root.</summary>
    public int Parent;
}

/// <summary>
/// Holds a node's mass, the six different entries of its symmetric matrix S, and half the trace of S. The matrix is
/// defined at <see cref="IInteraction.AddCell"/>. The fields are loaded four at a time, so their order matters.
/// </summary>
internal struct Moments<TReal>
{
    public TReal Mass, Xx, Xy, Xz, Yy, Yz, Zz, HalfTrace;
}

/// <summary>
/// Holds a body's position, and its slot among the particles. The slot is a double so that one vector instruction can
/// move the whole body.
/// </summary>
internal struct SortedBody
{
    public double X, Y, Z, Slot;

    public readonly Vec3<Scalar64> Position
    {
        [MethodImpl(AggressiveInlining)]
        get => new(X, Y, Z);
    }
}
