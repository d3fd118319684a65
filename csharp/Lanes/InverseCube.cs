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

    /// <summary>Inverts the product of the three cubes, which must be in range: for doubles in units near r.</summary>
    [MethodImpl(AggressiveInlining)]
    public static Vec3<T> SharingOneDivision<T>(Vec3<T> squares)
        where T : unmanaged, ILanes<T>
    {
        T x = squares.X * T.Sqrt(squares.X), y = squares.Y * T.Sqrt(squares.Y), z = squares.Z * T.Sqrt(squares.Z);
        T xy = x * y, overAll = T.Broadcast(1) / (xy * z), overXy = overAll * z;
        return new(overXy * y, overXy * x, overAll * xy);
    }
}
