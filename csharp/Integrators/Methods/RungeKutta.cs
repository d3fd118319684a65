using Motes.Compute;
using Motes.Lanes;

namespace Motes.Integrators;

/// <summary>An explicit Runge-Kutta method (Kutta, 1901).</summary>
internal struct RungeKutta<T, TTableau> : IIntegrator<T>
    where T : unmanaged, ILanes<T>
    where TTableau : struct, IButcherTableau
{
    // The state at the step's start, the velocity at this stage, and the changes summed so far.
    private T p, v, stageV, dp, dv;

    public static int Stages => TTableau.Stages;

    public static int Lag => 0;

    public static StepperFactory OverArrays =>
        (workspace, p, v, accelerate) => new ArrayRungeKutta<TTableau>(workspace, accelerate, p, v);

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

/// <summary>A Runge-Kutta method for y′ = f(t, y), given [y], or for p″ = f(t, p, v), given [p, v].</summary>
internal sealed class ArrayRungeKutta<TTableau> : Stepper
    where TTableau : struct, IButcherTableau
{
    private readonly RightHandSide rate;
    private readonly DeviceArray highest;
    private readonly DeviceArray[] trial, sum;

    public ArrayRungeKutta(Workspace workspace, RightHandSide rate, params DeviceArray[] state)
        : base(state)
    {
        (this.rate, highest) = (rate, workspace.NewArray(state[0].Length));
        trial = [.. state.Select(part => workspace.NewArray(part.Length))];
        sum = [.. state.Select(part => workspace.NewArray(part.Length))];
    }

    public override int Stages => TTableau.Stages;

    public override void Advance(double time, double dt, int steps)
    {
        double shareOfStep = 0;
        for (int turn = 0; turn < steps * TTableau.Stages; turn++)
        {
            int index = turn % TTableau.Stages;
            Stage<Scalar64> stage = TTableau.StageAt<Scalar64>(index);
            DeviceArray[] at = index == 0 ? State : trial, soFar = index == 0 ? State : sum;
            rate(time + (((turn / TTableau.Stages) + shareOfStep) * dt), at[0], at[^1], highest);
            shareOfStep = stage.IsLast ? 0 : stage.Next.Value;

            // Each part's slope is the next part, which is changed only afterwards.
            for (int part = 0; part < State.Length; part++)
            {
                DeviceArray slope = part + 1 < State.Length ? at[part + 1] : highest;
                (stage.IsLast ? State : sum)[part].Axpy(soFar[part], stage.Weight.Value * dt, slope);
                if (!stage.IsLast)
                {
                    trial[part].Axpy(State[part], stage.Next.Value * dt, slope);
                }
            }
        }
    }
}
