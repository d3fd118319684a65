using Motes.Compute;
using Motes.Lanes;

namespace Motes.Integrators;

/// <summary>
/// The leapfrog (Verlet, 1967) as kick-drift-kick, with each step's closing kick merged into the next one's opening
/// kick. Second order.
/// </summary>
internal struct Leapfrog<T> : IIntegrator<T>
    where T : unmanaged, ILanes<T>
{
    // Half a step behind the position.
    private T v;

    public static int Stages => 1;

    public static int Lag => 0;

    public static StepperFactory OverArrays =>
        (workspace, p, v, accelerate) => new ArrayLeapfrog(workspace, p, v, accelerate);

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

/// <summary>Kick-drift-kick for p″ = a(t, p, v), with both kicks kept apart.</summary>
internal sealed class ArrayLeapfrog(Workspace workspace, DeviceArray p, DeviceArray v, RightHandSide accelerate)
    : Stepper(p, v)
{
    private readonly DeviceArray a = workspace.NewArray(p.Length);

    public override void Begin(double time) => accelerate(time, p, v, a);

    public override void Advance(double time, double dt, int steps)
    {
        for (int step = 0; step < steps; step++)
        {
            p.KickDrift(v, a, dt, kicks: step == 0 ? 1 : 2);
            accelerate(time + ((step + 1) * dt), p, v, a);
        }

        v.Axpy(v, dt / 2, a);
    }
}
