using Motes.Lanes;

namespace Motes.Integrators;

/// <summary>
/// Kick-drift-kick, with each step's closing kick merged into the next one's opening kick. Second order.
/// </summary>
internal struct Leapfrog<T> : IIntegrator<T>
    where T : unmanaged, ILanes<T>
{
    // Half a step behind the position.
    private T v;

    public static int Stages => 1;

    public static int Lag => 0;

    public readonly T StoredVelocity => v;

    public static Stage<T> StageAt(int index) => default;

    public void Begin(T position, T velocity, T acceleration) =>
        v = T.MulAdd(T.Broadcast(-0.5), acceleration, velocity);

    public readonly T Velocity(T acceleration) => T.MulAdd(T.Broadcast(0.5), acceleration, v);

    [MethodImpl(AggressiveInlining)]
    public void Advance<TAcceleration>(ref T position, TAcceleration acceleration, in Stage<T> stage)
        where TAcceleration : struct, IAcceleration<T>
    {
        v = acceleration.AddTo(v);
        position += v;
    }
}
