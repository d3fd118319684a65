namespace Motes.Lanes;

/// <summary>Two vectors as one, for code that would otherwise wait on each of its own results.</summary>
[method: MethodImpl(AggressiveInlining)]
internal readonly struct Doubled<T>(T low, T high) : ILanes<Doubled<T>>
    where T : unmanaged, ILanes<T>
{
    private readonly T low = low, high = high;

    public static int Count => 2 * T.Count;

    public static bool IsSingle => T.IsSingle;

    [MethodImpl(AggressiveInlining)]
    public static Doubled<T> Broadcast(double value) => Both(T.Broadcast(value));

    [MethodImpl(AggressiveInlining)]
    public static double First(Doubled<T> a) => T.First(a.low);

    [MethodImpl(AggressiveInlining)]
    public static Doubled<T> FromInteger(int value) => Both(T.FromInteger(value));

    [MethodImpl(AggressiveInlining)]
    public static Doubled<T> operator +(Doubled<T> a, Doubled<T> b) => new(a.low + b.low, a.high + b.high);

    [MethodImpl(AggressiveInlining)]
    public static Doubled<T> operator -(Doubled<T> a, Doubled<T> b) => new(a.low - b.low, a.high - b.high);

    [MethodImpl(AggressiveInlining)]
    public static Doubled<T> operator *(Doubled<T> a, Doubled<T> b) => new(a.low * b.low, a.high * b.high);

    [MethodImpl(AggressiveInlining)]
    public static Doubled<T> operator /(Doubled<T> a, Doubled<T> b) => new(a.low / b.low, a.high / b.high);

    [MethodImpl(AggressiveInlining)]
    public static Doubled<T> MulAdd(Doubled<T> a, Doubled<T> b, Doubled<T> c) =>
        new(T.MulAdd(a.low, b.low, c.low), T.MulAdd(a.high, b.high, c.high));

    [MethodImpl(AggressiveInlining)]
    public static Doubled<T> Sqrt(Doubled<T> a) => new(T.Sqrt(a.low), T.Sqrt(a.high));

    [MethodImpl(AggressiveInlining)]
    public static Doubled<T> Abs(Doubled<T> a) => new(T.Abs(a.low), T.Abs(a.high));

    [MethodImpl(AggressiveInlining)]
    public static Doubled<T> Floor(Doubled<T> a) => new(T.Floor(a.low), T.Floor(a.high));

    [MethodImpl(AggressiveInlining)]
    public static Doubled<T> InverseSqrt(Doubled<T> a) => new(T.InverseSqrt(a.low), T.InverseSqrt(a.high));

    [MethodImpl(AggressiveInlining)]
    public static Doubled<T> InverseCubeOf(Doubled<T> a) => new(T.InverseCubeOf(a.low), T.InverseCubeOf(a.high));

    [MethodImpl(AggressiveInlining)]
    public static Mask<Doubled<T>> AtMost(Doubled<T> a, Doubled<T> b) =>
        Join(T.AtMost(a.low, b.low), T.AtMost(a.high, b.high));

    [MethodImpl(AggressiveInlining)]
    public static Mask<Doubled<T>> Below(Doubled<T> a, Doubled<T> b) =>
        Join(T.Below(a.low, b.low), T.Below(a.high, b.high));

    [MethodImpl(AggressiveInlining)]
    public static Mask<Doubled<T>> Equal(Doubled<T> a, Doubled<T> b) =>
        Join(T.Equal(a.low, b.low), T.Equal(a.high, b.high));

    [MethodImpl(AggressiveInlining)]
    public static Mask<Doubled<T>> And(Mask<Doubled<T>> a, Mask<Doubled<T>> b) =>
        Join(Low(a) & Low(b), High(a) & High(b));

    [MethodImpl(AggressiveInlining)]
    public static Mask<Doubled<T>> Or(Mask<Doubled<T>> a, Mask<Doubled<T>> b) =>
        Join(Low(a) | Low(b), High(a) | High(b));

    [MethodImpl(AggressiveInlining)]
    public static Mask<Doubled<T>> Not(Mask<Doubled<T>> a) => Join(!Low(a), !High(a));

    [MethodImpl(AggressiveInlining)]
    public static bool All(Mask<Doubled<T>> mask) => (Low(mask) & High(mask)).All;

    [MethodImpl(AggressiveInlining)]
    public static bool Any(Mask<Doubled<T>> mask) => (Low(mask) | High(mask)).Any;

    [MethodImpl(AggressiveInlining)]
    public static Doubled<T> Select(Mask<Doubled<T>> mask, Doubled<T> then, Doubled<T> other) =>
        new(T.Select(Low(mask), then.low, other.low), T.Select(High(mask), then.high, other.high));

    [MethodImpl(AggressiveInlining)]
    public static Doubled<T> IfAtMost(Doubled<T> a, Doubled<T> b, Doubled<T> then, Doubled<T> other) =>
        new(T.IfAtMost(a.low, b.low, then.low, other.low), T.IfAtMost(a.high, b.high, then.high, other.high));

    [MethodImpl(AggressiveInlining)]
    public static bool AllAtMost(Doubled<T> a, Doubled<T> b) =>
        T.AllAtMost(a.low, b.low) & T.AllAtMost(a.high, b.high);

    [MethodImpl(AggressiveInlining)]
    public static Vec3<Doubled<T>> InverseCubes(Vec3<Doubled<T>> squares) =>
        new(InverseCubeOf(squares.X), InverseCubeOf(squares.Y), InverseCubeOf(squares.Z));

    [MethodImpl(AggressiveInlining)]
    public static Vec3<Doubled<T>> CoarseInverseCubes(Vec3<Doubled<T>> squares) => InverseCubes(squares);

    [MethodImpl(AggressiveInlining)]
    private static Mask<T> Low(Mask<Doubled<T>> mask) => new(mask.Bits.low);

    [MethodImpl(AggressiveInlining)]
    private static Mask<T> High(Mask<Doubled<T>> mask) => new(mask.Bits.high);

    [MethodImpl(AggressiveInlining)]
    private static Mask<Doubled<T>> Join(Mask<T> low, Mask<T> high) => new(new(low.Bits, high.Bits));

    [MethodImpl(AggressiveInlining)]
    private static Doubled<T> Both(T value) => new(value, value);
}
