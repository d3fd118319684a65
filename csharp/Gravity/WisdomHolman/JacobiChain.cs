using Motes.Lanes;

namespace Motes.Gravity;

/// <summary>
/// Converts to Jacobi coordinates and back. A body's Jacobi vector is its own vector less that of the centre of mass of
/// all earlier bodies. The same holds for positions, velocities, accelerations and their tangents.
/// </summary>
/// <remarks>
/// A chain starts at the first body, and is then given each later body in turn. A body's share is its mass over that of
/// itself and all earlier bodies, which is how far it moves the centre towards itself.
/// </remarks>
/// <param name="firstBody">The first body's vector. It is zero if the others' are relative to the first body.</param>
[method: MethodImpl(AggressiveInlining)]
internal struct JacobiChain<T>(Vec3<T> firstBody)
    where T : unmanaged, ILanes<T>
{
    /// <summary>The centre of mass of the bodies so far.</summary>
    public Vec3<T> Centre = firstBody;

    /// <summary>Takes the next body's ordinary vector, and returns its Jacobi vector.</summary>
    [MethodImpl(AggressiveInlining)]
    public Vec3<T> ToJacobi(Vec3<T> ordinary, T share)
    {
        Vec3<T> jacobi = ordinary - Centre;
        Pass(jacobi, share);
        return jacobi;
    }

    /// <summary>Takes the next body's Jacobi vector, and returns its ordinary vector.</summary>
    [MethodImpl(AggressiveInlining)]
    public Vec3<T> FromJacobi(Vec3<T> jacobi, T share)
    {
        Vec3<T> ordinary = jacobi + Centre;
        Pass(jacobi, share);
        return ordinary;
    }

    /// <summary>Takes the next body's Jacobi vector, only to move the centre.</summary>
    [MethodImpl(AggressiveInlining)]
    public void Pass(Vec3<T> jacobi, T share) => Centre = Vec3<T>.MulAdd(share, jacobi, Centre);
}
