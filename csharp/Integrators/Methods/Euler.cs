using Motes.Lanes;

namespace Motes.Integrators;

/// <summary>The explicit Euler method: both right-hand sides come from the old state. First order.</summary>
internal struct Euler<T> : IIntegrator<T>
    where T : unmanaged, ILanes<T>
{
    private T v;

    public static int Stages => 1;

    public static int Lag => 1;

    public static StepperFactory OverArrays =>
        (workspace, p, v, accelerate) => new ArrayRungeKutta<ForwardEuler>(workspace, accelerate, p, v);

    public readonly T StoredVelocity => v;

    public static Stage<T> StageAt(int index) => default;

    public void Begin(T position, T velocity, T acceleration) => v = velocity;

    public readonly T Velocity(T acceleration) => v;

    [MethodImpl(AggressiveInlining)]
    public void Advance<TAcceleration>(ref T position, TAcceleration acceleration, in Stage<T> stage)
        where TAcceleration : struct, IAcceleration<T>
    {
        T old = v;
        v = acceleration.AddTo(old);
        position += old;
    }
}
