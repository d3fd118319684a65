using System.Runtime.InteropServices;
using Motes.Lanes;

namespace Motes.Integrators;

/// <summary>
/// An Adams-Bashforth method (Bashforth and Adams, 1883) on both position and velocity, of order one more than the
/// history's length.
/// </summary>
[StructLayout(LayoutKind.Sequential)]
internal struct AdamsBashforth<T, THistory> : IIntegrator<T>
    where T : unmanaged, ILanes<T>
    where THistory : unmanaged, IHistory<T>
{
    private T v;
    private THistory velocities, accelerations;

    public static int Stages => 1;

    public static int Lag => 1;

    public static int WarmUpSteps => THistory.Length;

    public readonly T StoredVelocity => v;

    public static Stage<T> StageAt(int index) => default;

    public void Begin(T position, T velocity, T acceleration) => v = velocity;

    public readonly T Velocity(T acceleration) => v;

    [MethodImpl(AggressiveInlining)]
    public void Remember(T acceleration)
    {
        velocities.Push(v);
        accelerations.Push(acceleration);
    }

    [MethodImpl(AggressiveInlining)]
    public void Advance<TAcceleration>(ref T position, TAcceleration acceleration, in Stage<T> stage)
        where TAcceleration : struct, IAcceleration<T>
    {
        T a = acceleration.Value, next = v + accelerations.Extrapolate(a);
        position += velocities.Extrapolate(v);
        Remember(a);
        v = next;
    }
}

/// <summary>The last few values of a rate of change, and the weights that extrapolate them over a step.</summary>
internal interface IHistory<T>
{
    static abstract int Length { get; }

    /// <summary>The change over the coming step, given the rate now.</summary>
    T Extrapolate(T rate);

    void Push(T rate);
}

/// <summary>Weights (3, −1)/2.</summary>
internal struct Ab2History<T> : IHistory<T>
    where T : unmanaged, ILanes<T>
{
    private T last;

    public static int Length => 1;

    [MethodImpl(AggressiveInlining)]
    public readonly T Extrapolate(T rate) => T.MulAdd(T.Broadcast(0.5), rate - last, rate);

    [MethodImpl(AggressiveInlining)]
    public void Push(T rate) => last = rate;
}

/// <summary>
/// Weights (55, −59, 37, −9)/24. It holds what the past rates add to each of the next three steps (a filter's
/// transposed form), so no value moves from register to register.
/// </summary>
internal struct Ab4History<T> : IHistory<T>
    where T : unmanaged, ILanes<T>
{
    // 37/24, such that the rounded weights still sum to exactly 1.
    private const double Third = (59.0 / 24) - (55.0 / 24) + (33.0 / 24);
    private const double ThirdInFloats = (59f / 24) - (55f / 24) + (33f / 24);

    private T first, second, third;

    public static int Length => 3;

    [MethodImpl(AggressiveInlining)]
    public readonly T Extrapolate(T rate) => T.MulAdd(T.Broadcast(55.0 / 24), rate, first);

    [MethodImpl(AggressiveInlining)]
    public void Push(T rate)
    {
        first = T.MulAdd(T.Broadcast(-59.0 / 24), rate, second);
        second = T.MulAdd(T.Broadcast(T.IsSingle ? ThirdInFloats : Third), rate, third);
        third = T.Broadcast(-9.0 / 24) * rate;
    }
}
