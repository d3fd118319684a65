using Motes.Gravity;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>What is summed over the sources, each at the separation d from the target.</summary>
internal interface IInteraction
{
    /// <summary>The sum's three components fall with these powers of the distance.</summary>
    static abstract (int X, int Y, int Z) Powers { get; }

    static abstract Vec3<T> AddBody<T>(Vec3<T> sum, Vec3<T> d, T mass, T softening2)
        where T : unmanaged, ILanes<T>;

    /// <summary>
    /// Adds a cell, given S·d and half the trace of S, where S is −3 times its second moment about its centre of mass.
    /// The trace stays in because a softened potential is not harmonic.
    /// </summary>
    static abstract Vec3<T> AddCell<T>(Vec3<T> sum, Vec3<T> d, T mass, Vec3<T> sd, T halfTrace, T softening2)
        where T : unmanaged, ILanes<T>;
}

/// <summary>The acceleration, for G = 1.</summary>
internal readonly struct Acceleration : IInteraction
{
    public static (int, int, int) Powers => (2, 2, 2);

    [MethodImpl(AggressiveInlining)]
    public static Vec3<T> AddBody<T>(Vec3<T> sum, Vec3<T> d, T mass, T softening2)
        where T : unmanaged, ILanes<T> => PairLaw.AddPull(sum, d, mass, softening2);

    [MethodImpl(AggressiveInlining)]
    public static Vec3<T> AddCell<T>(Vec3<T> sum, Vec3<T> d, T mass, Vec3<T> sd, T halfTrace, T softening2)
        where T : unmanaged, ILanes<T>
    {
        T y = T.InverseSqrt(PairLaw.SoftenedSquare(d, softening2)), y2 = y * y, y3 = y2 * y;
        T radial = T.MulAdd(T.MulAdd(Vec3<T>.Dot(d, sd) * y2, T.Broadcast(-2.5), halfTrace), y2, mass);
        return Vec3<T>.MulAdd(y3 * radial, d, Vec3<T>.MulAdd(y3 * y2, sd, sum));
    }
}

/// <summary>Minus Plummer's softened potential, for G = 1, in the sum's first component.</summary>
internal readonly struct Potential : IInteraction
{
    public static (int, int, int) Powers => (1, 1, 1);

    [MethodImpl(AggressiveInlining)]
    public static Vec3<T> AddBody<T>(Vec3<T> sum, Vec3<T> d, T mass, T softening2)
        where T : unmanaged, ILanes<T>
    {
        T other = PairLaw.UnlessSelf(mass, softening2);
        return new(T.MulAdd(other, T.InverseSqrt(PairLaw.SoftenedSquare(d, softening2)), sum.X), default, default);
    }

    [MethodImpl(AggressiveInlining)]
    public static Vec3<T> AddCell<T>(Vec3<T> sum, Vec3<T> d, T mass, Vec3<T> sd, T halfTrace, T softening2)
        where T : unmanaged, ILanes<T>
    {
        T y = T.InverseSqrt(PairLaw.SoftenedSquare(d, softening2)), y2 = y * y;
        T second = T.MulAdd(Vec3<T>.Dot(d, sd) * y2, T.Broadcast(-0.5), halfTrace * T.Broadcast(1.0 / 3));
        return new(T.MulAdd(y, T.MulAdd(second, y2, mass), sum.X), default, default);
    }
}

/// <summary>
/// The <see cref="Potential"/>, and in the second component the size of the single bodies' pulls, Σ m/r². That is how
/// much the potential can change with an error in the positions.
/// </summary>
internal readonly struct PotentialAndPull : IInteraction
{
    public static (int, int, int) Powers => (1, 2, 1);

    [MethodImpl(AggressiveInlining)]
    public static Vec3<T> AddBody<T>(Vec3<T> sum, Vec3<T> d, T mass, T softening2)
        where T : unmanaged, ILanes<T>
    {
        T y = T.InverseSqrt(PairLaw.SoftenedSquare(d, softening2)), potential = PairLaw.UnlessSelf(mass, softening2) * y;
        return new(sum.X + potential, T.MulAdd(potential, y, sum.Y), default);
    }

    [MethodImpl(AggressiveInlining)]
    public static Vec3<T> AddCell<T>(Vec3<T> sum, Vec3<T> d, T mass, Vec3<T> sd, T halfTrace, T softening2)
        where T : unmanaged, ILanes<T> =>
        new(Potential.AddCell(sum, d, mass, sd, halfTrace, softening2).X, sum.Y, default);
}

/// <summary>
/// The scales of a body's motion, for G = 1: Σ m/r², the size of its pulls; Σ m/r³, the square of its local orbital
/// frequency; and the part of the first that the tree's cells get wrong.
/// </summary>
internal readonly struct Scales : IInteraction
{
    public static (int, int, int) Powers => (2, 3, 2);

    [MethodImpl(AggressiveInlining)]
    public static Vec3<T> AddBody<T>(Vec3<T> sum, Vec3<T> d, T mass, T softening2)
        where T : unmanaged, ILanes<T>
    {
        T y = T.InverseSqrt(PairLaw.SoftenedSquare(d, softening2)), pull = PairLaw.UnlessSelf(mass, softening2) * y * y;
        return new(sum.X + pull, T.MulAdd(pull, y, sum.Y), sum.Z);
    }

    // The first term left out goes as the cube of the cell's RMS radius over its distance.
    [MethodImpl(AggressiveInlining)]
    public static Vec3<T> AddCell<T>(Vec3<T> sum, Vec3<T> d, T mass, Vec3<T> sd, T halfTrace, T softening2)
        where T : unmanaged, ILanes<T>
    {
        T y = T.InverseSqrt(PairLaw.SoftenedSquare(d, softening2)), y2 = y * y, pull = mass * y2;
        T angle2 = T.Abs(halfTrace) * y2 / T.MulAdd(mass, T.Broadcast(1.5), T.Broadcast(1e-37));
        T error = T.MulAdd(angle2, T.Sqrt(angle2), T.Broadcast(1e-6));
        return new(sum.X + pull, T.MulAdd(pull, y, sum.Y), T.MulAdd(pull, error, sum.Z));
    }
}
