using Motes.Lanes;

namespace Motes.Integrators;

/// <summary>The coefficients of a Runge-Kutta method in which each stage depends on the one before alone.</summary>
internal interface IButcherTableau
{
    static abstract int Stages { get; }

    static abstract Stage<T> StageAt<T>(int index)
        where T : unmanaged, ILanes<T>;
}

/// <summary>Euler's method. First order.</summary>
internal readonly struct ForwardEuler : IButcherTableau
{
    public static int Stages => 1;

    public static Stage<T> StageAt<T>(int index)
        where T : unmanaged, ILanes<T> => new(T.Broadcast(1), default, true);
}

/// <summary>The midpoint rule. Second order.</summary>
internal readonly struct Midpoint : IButcherTableau
{
    public static int Stages => 2;

    [MethodImpl(AggressiveInlining)]
    public static Stage<T> StageAt<T>(int index)
        where T : unmanaged, ILanes<T> => new(T.FromInteger(index), T.Broadcast(0.5), index == 1);
}

/// <summary>The classical method. Fourth order.</summary>
internal readonly struct ClassicalRk4 : IButcherTableau
{
    public static int Stages => 4;

    [MethodImpl(AggressiveInlining)]
    public static Stage<T> StageAt<T>(int index)
        where T : unmanaged, ILanes<T> => new(
            index is 0 or 3 ? T.Broadcast(1.0 / 6) : T.Broadcast(1.0 / 3),
            index == 2 ? T.Broadcast(1) : T.Broadcast(0.5),
            index == 3);
}
