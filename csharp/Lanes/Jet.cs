namespace Motes.Lanes;

/// <summary>
/// A quantity together with its first two derivatives in time. Its arithmetic follows the chain rule. So any formula
/// that is written over lanes also gives its own derivatives, when it is run on jets.
/// </summary>
internal readonly struct Jet<T>(T value, T rate, T curvature) : ILanes<Jet<T>>
    where T : unmanaged, ILanes<T>
{
    /// <summary>The quantity, its first derivative and its second derivative.</summary>
    public readonly T Value = value, Rate = rate, Curvature = curvature;

    public static int Count => T.Count;

    public static bool IsSingle => T.IsSingle;

    public static Jet<T> Broadcast(double value) => Constant(T.Broadcast(value));

    public static double First(Jet<T> a) => T.First(a.Value);

    public static Jet<T> FromInteger(int value) => Constant(T.FromInteger(value));

    public static Jet<T> operator +(Jet<T> a, Jet<T> b) =>
        new(a.Value + b.Value, a.Rate + b.Rate, a.Curvature + b.Curvature);

    public static Jet<T> operator -(Jet<T> a, Jet<T> b) =>
        new(a.Value - b.Value, a.Rate - b.Rate, a.Curvature - b.Curvature);

    public static Jet<T> operator *(Jet<T> a, Jet<T> b) => new(
        a.Value * b.Value,
        (a.Rate * b.Value) + (a.Value * b.Rate),
        (a.Curvature * b.Value) + (2 * a.Rate * b.Rate) + (a.Value * b.Curvature));

    public static Jet<T> operator /(Jet<T> a, Jet<T> b)
    {
        T quotient = a.Value / b.Value;
        T rate = (a.Rate - (quotient * b.Rate)) / b.Value;
        return new(quotient, rate, (a.Curvature - (2 * rate * b.Rate) - (quotient * b.Curvature)) / b.Value);
    }

    public static Jet<T> MulAdd(Jet<T> a, Jet<T> b, Jet<T> c) => (a * b) + c;

    public static Jet<T> Sqrt(Jet<T> a)
    {
        T root = T.Sqrt(a.Value);
        T rate = a.Rate / (2 * root);
        return new(root, rate, ((0.5 * a.Curvature) - (rate * rate)) / root);
    }

    public static Jet<T> Abs(Jet<T> a) => Select(Below(a, default), default(Jet<T>) - a, a);

    public static Jet<T> Floor(Jet<T> a) => Constant(T.Floor(a.Value));

    public static Mask<Jet<T>> AtMost(Jet<T> a, Jet<T> b) => OfJets(a.Value <= b.Value);

    public static Mask<Jet<T>> Below(Jet<T> a, Jet<T> b) => OfJets(a.Value < b.Value);

    public static Mask<Jet<T>> Equal(Jet<T> a, Jet<T> b) => OfJets(T.Equal(a.Value, b.Value));

    public static Mask<Jet<T>> And(Mask<Jet<T>> a, Mask<Jet<T>> b) => OfJets(OfValues(a) & OfValues(b));

    public static Mask<Jet<T>> Or(Mask<Jet<T>> a, Mask<Jet<T>> b) => OfJets(OfValues(a) | OfValues(b));

    public static Mask<Jet<T>> Not(Mask<Jet<T>> a) => OfJets(!OfValues(a));

    public static bool All(Mask<Jet<T>> mask) => OfValues(mask).All;

    public static bool Any(Mask<Jet<T>> mask) => OfValues(mask).Any;

    public static Jet<T> Select(Mask<Jet<T>> mask, Jet<T> then, Jet<T> other) => new(
        T.Select(OfValues(mask), then.Value, other.Value),
        T.Select(OfValues(mask), then.Rate, other.Rate),
        T.Select(OfValues(mask), then.Curvature, other.Curvature));

    public static Jet<T> IfAtMost(Jet<T> a, Jet<T> b, Jet<T> then, Jet<T> other) => Select(AtMost(a, b), then, other);

    public static bool AllAtMost(Jet<T> a, Jet<T> b) => All(AtMost(a, b));

    public static Jet<T> InverseSqrt(Jet<T> square) => Broadcast(1) / Sqrt(square);

    public static Jet<T> InverseCubeOf(Jet<T> square) => InverseCube.Dividing(square);

    public static Vec3<Jet<T>> InverseCubes(Vec3<Jet<T>> squares) => InverseCube.DividingEach(squares);

    public static Vec3<Jet<T>> CoarseInverseCubes(Vec3<Jet<T>> squares) => InverseCubes(squares);

    private static Jet<T> Constant(T value) => new(value, default, default);

    private static Mask<Jet<T>> OfJets(Mask<T> mask) => new(Constant(mask.Bits));

    private static Mask<T> OfValues(Mask<Jet<T>> mask) => new(mask.Bits.Value);
}
