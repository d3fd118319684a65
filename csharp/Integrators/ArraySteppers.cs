using Motes.Compute;
using Motes.Lanes;

namespace Motes.Integrators;

/// <summary>Writes a function of <paramref name="state"/> to <paramref name="rate"/>.</summary>
internal delegate void RightHandSide(DeviceArray state, DeviceArray rate);

/// <summary>
/// A fixed-step method over whole arrays. Between steps the state is all that it knows, so a run that is taken up
/// from a state goes on bit for bit.
/// </summary>
internal abstract class Stepper(params DeviceArray[] state)
{
    public DeviceArray[] State { get; } = state;

    /// <summary>The evaluations of the rate in a step.</summary>
    public virtual int Stages => 1;

    /// <summary>Takes note that the state was set from outside.</summary>
    public virtual void Begin()
    {
    }

    public abstract void Advance(double dt, int steps);
}

/// <summary>Kick-drift-kick for p″ = a(p), with both kicks kept apart.</summary>
internal sealed class ArrayLeapfrog(
    Workspace workspace, DeviceArray p, DeviceArray v, RightHandSide accelerate) : Stepper(p, v)
{
    private readonly DeviceArray a = workspace.NewArray(p.Length);

    public override void Begin() => accelerate(p, a);

    public override void Advance(double dt, int steps)
    {
        for (int step = 0; step < steps; step++)
        {
            p.KickDrift(v, a, dt, kicks: step == 0 ? 1 : 2);
            accelerate(p, a);
        }

        v.Axpy(v, dt / 2, a);
    }
}

/// <summary>A Runge-Kutta method for y′ = f(y), given [y], or for p″ = f(p), given [p, v].</summary>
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

    public override void Advance(double dt, int steps)
    {
        for (int turn = 0; turn < steps * TTableau.Stages; turn++)
        {
            int index = turn % TTableau.Stages;
            Stage<Scalar64> stage = TTableau.StageAt<Scalar64>(index);
            DeviceArray[] at = index == 0 ? State : trial, soFar = index == 0 ? State : sum;
            rate(at[0], highest);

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
