using Motes.Lanes;

namespace Motes.Vortex;

/// <summary>A complex number in each lane.</summary>
[method: MethodImpl(AggressiveInlining)]
internal struct Complex<T>(T re, T im)
    where T : unmanaged, ILanes<T>
{
    public T Re = re, Im = im;

    public readonly Complex<T> Swapped
    {
        [MethodImpl(AggressiveInlining)]
        get => new(Im, Re);
    }

    [MethodImpl(AggressiveInlining)]
    public static Complex<T> operator +(Complex<T> a, Complex<T> b) => new(a.Re + b.Re, a.Im + b.Im);

    [MethodImpl(AggressiveInlining)]
    public static Complex<T> operator -(Complex<T> a, Complex<T> b) => new(a.Re - b.Re, a.Im - b.Im);

    [MethodImpl(AggressiveInlining)]
    public static Complex<T> operator *(T k, Complex<T> a) => new(k * a.Re, k * a.Im);

    [MethodImpl(AggressiveInlining)]
    public static Complex<T> operator *(Complex<T> a, Complex<T> b) =>
        new((a.Re * b.Re) - (a.Im * b.Im), T.MulAdd(a.Re, b.Im, a.Im * b.Re));

    /// <summary>k·a + b.</summary>
    [MethodImpl(AggressiveInlining)]
    public static Complex<T> MulAdd(T k, Complex<T> a, Complex<T> b) =>
        new(T.MulAdd(k, a.Re, b.Re), T.MulAdd(k, a.Im, b.Im));

    /// <summary>a + i·b.</summary>
    [MethodImpl(AggressiveInlining)]
    public static Complex<T> PlusI(Complex<T> a, Complex<T> b) => new(a.Re - b.Im, a.Im + b.Re);

    /// <summary>a − i·b.</summary>
    [MethodImpl(AggressiveInlining)]
    public static Complex<T> MinusI(Complex<T> a, Complex<T> b) => new(a.Re + b.Im, a.Im - b.Re);

    /// <summary>This times cos θ − i sin θ.</summary>
    [MethodImpl(AggressiveInlining)]
    public readonly Complex<T> Times(in Twiddle twiddle)
    {
        T cos = T.Broadcast(twiddle.Cos), sin = T.Broadcast(twiddle.Sin);
        return new(T.MulAdd(Im, sin, Re * cos), (Im * cos) - (Re * sin));
    }
}

/// <summary>A twiddle factor: a root of unity.</summary>
internal readonly record struct Twiddle(double Cos, double Sin)
{
    public static Twiddle Of(long numerator, long denominator)
    {
        (double sin, double cos) = double.SinCosPi(2.0 * numerator / denominator);
        return new(cos, sin);
    }
}
