using Motes.Lanes;
using static Motes.Lanes.LaneMath;

namespace Motes.ThreeBody;

/// <summary>
/// Which body a lane's shapes are measured from. The side C is a difference of the other two, and would lose its digits
/// in a close pass. So before one, the origin and the body at A change places, which makes that side B.
/// </summary>
/// <param name="masses">G·m of the origin and of the bodies at A and B.</param>
internal struct Origin<T>(Vec3<T> masses)
    where T : unmanaged, ILanes<T>
{
    public Vec3<T> Masses = masses;

    /// <summary>1 where the two have changed places an odd number of times, and otherwise 0.</summary>
    public T Swapped;

    /// <summary>Measures a shape from the other origin, in the lanes where <paramref name="swap"/> is 1.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static void Swap(T swap, ref Shape<T> shape)
    {
        shape.B = Vec3<T>.MulAdd(default(T) - swap, shape.A, shape.B);
        shape.A = T.MulAdd(swap, T.Broadcast(-2), T.Broadcast(1)) * shape.A;
    }

    /// <summary>
    /// Whether any lane changes its origin now. <paramref name="swap"/> is 1 in those, and otherwise 0.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public bool TryMove(in Shape<T> position, out T swap)
    {
        Vec3<T> squares = position.SquaredSides;
        swap = T.IfAtMost(T.Broadcast(16) * squares.Z, Min(squares.X, squares.Y), T.Broadcast(1), default);
        if (T.AllAtMost(swap, default))
        {
            return false;
        }

        T own = Masses.X, other = Masses.Y;
        Masses.X = T.IfAtMost(swap, default, own, other);
        Masses.Y = T.IfAtMost(swap, default, other, own);
        Swapped = T.Abs(Swapped - swap);
        return true;
    }
}
