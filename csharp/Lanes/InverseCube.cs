namespace Motes.Lanes;

/// <summary>Ways to take r⁻³ from r² that need no special instruction.</summary>
internal static class InverseCube
{
    [MethodImpl(AggressiveInlining)]
    public static T Dividing<T>(T square)
        where T : unmanaged, ILanes<T> => T.Broadcast(1) / (square * T.Sqrt(square));

    [MethodImpl(AggressiveInlining)]
    public static Vec3<T> DividingEach<T>(Vec3<T> squares)
        where T : unmanaged, ILanes<T> => new(Dividing(squares.X), Dividing(squares.Y), Dividing(squares.Z));

    /// <summary>
    /// As r over (r²)², so that the division need not wait for the roots. It inverts the product of the three squares,
    /// which must be in range: for doubles in units near r.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public static Vec3<T> SharingOneDivision<T>(Vec3<T> squares)
        where T : unmanaged, ILanes<T>
    {
        T rootX = T.Sqrt(squares.X), xy = squares.X * squares.Y, overAll = T.Broadcast(1) / (xy * squares.Z);
        T rootY = T.Sqrt(squares.Y), rootZ = T.Sqrt(squares.Z), overXy = overAll * squares.Z;
        T x = overXy * squares.Y, y = overXy * squares.X, z = overAll * xy;
        return new(x * x * rootX, y * y * rootY, z * z * rootZ);
    }
}
