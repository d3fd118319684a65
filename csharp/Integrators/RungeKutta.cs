using Motes.Lanes;

namespace Motes.Integrators;

/// <summary>The coefficients of a Runge-Kutta method in which each stage leans on the one before alone.</summary>
internal interface IButcherTableau
{
    static abstract int Stages { get; }

    static abstract Stage<T> StageAt<T>(int index)
        where T : unmanaged, ILanes<T>;
}

internal struct RungeKutta<T, TTableau> : IIntegrator<T>
    where T : unmanaged, ILanes<T>
    where TTableau : IButcherTableau
{
    // The state at the step's start, the velocity at this stage, and the changes summed so far.
    private T p, v, stageV, dp, dv;

    public static int Stages => TTableau.Stages;

    public static int Lag => 0;

    public readonly T StoredVelocity => v;

    [MethodImpl(AggressiveInlining)]
    public static Stage<T> StageAt(int index) => TTableau.StageAt<T>(index);

    public void Begin(T position, T velocity, T acceleration) =>
        (p, v, stageV, dp, dv) = (position, velocity, velocity, default, default);

    public readonly T Velocity(T acceleration) => v;

    [MethodImpl(AggressiveInlining)]
    public void Advance<TAcceleration>(ref T position, TAcceleration acceleration, in Stage<T> stage)
        where TAcceleration : struct, IAcceleration<T>
    {
        T a = acceleration.Value, sumP = T.MulAdd(stage.Weight, stageV, dp), sumV = T.MulAdd(stage.Weight, a, dv);
        if (stage.IsLast)
        {
            position = p += sumP;
            stageV = v += sumV;
            dp = default;
            dv = default;
        }
        else
        {
            position = T.MulAdd(stage.Next, stageV, p);
            stageV = T.MulAdd(stage.Next, a, v);
            dp = sumP;
            dv = sumV;
        }
    }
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
