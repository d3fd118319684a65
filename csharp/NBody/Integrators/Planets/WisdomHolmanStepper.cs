using Motes.Compute;
using Motes.Integrators;
using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.NBody;

/// <summary>
/// The map of Wisdom and Holman (1991). Its state is that just after a kick, half a step behind, and only a copy is
/// ever brought level and corrected.
/// </summary>
/// <remarks>
/// Slot 0 has no orbit. Its position holds the first encounter: the steps before it, plus one, and the two slots. Its
/// velocity's first number counts the steps.
/// </remarks>
internal sealed unsafe class WisdomHolmanStepper : Stepper, IContactWatch
{
    private static readonly Corrector Corrector = new(3);

    private readonly Particles particles;
    private readonly PlanetKernels kernels;
    private readonly ContactSearch? contacts;
    private readonly DeviceArray[] copy, before, after;
    private readonly (double Drift, double Kick)[] stages;
    private readonly Vector centre, motion;
    private readonly double dt, start;

    // A corrector must not run through a collision.
    private bool isCorrected;

    public WisdomHolmanStepper(
        Workspace workspace, PlanetarySystem system, DeviceArray[] inertial, double dt, double start,
        ContactSearch? contacts)
        : base(workspace.NewArray(inertial[0].Length), workspace.NewArray(inertial[0].Length))
    {
        (System, particles, this.dt, this.start, this.contacts) = (system, system.Particles, dt, start, contacts);
        (copy, before, after) = (Pair(), contacts is null ? [] : Pair(), contacts is null ? [] : Pair());
        kernels = PlanetKernels.Of(workspace, system);
        stages = new (double, double)[kernels.MostStages];
        centre = system.FromInertial(inertial[0].Data, State[0].Data);
        motion = system.FromInertial(inertial[1].Data, State[1].Data);
        isCorrected = particles.Sources > 1 && particles.Count > 2;
        ToMap(State, dt);

        DeviceArray[] Pair() => [.. inertial.Select(array => workspace.NewArray(array.Length))];
    }

    public PlanetarySystem System { get; }

    public bool Stops => contacts!.Stops;

    public bool IsDoubtful => false;

    /// <summary>Of the first close encounter, if there was one.</summary>
    public string? Warning => particles.At(State[0].Data, 0) is { X.Value: > 0 } met
        ? Invariant($"bodies {particles.NumberOf((int)met.Y.Value)} and {particles.NumberOf((int)met.Z.Value)} ") +
            Invariant($"have a close encounter at t = {start + ((met.X.Value - 0.5) * dt):G6}, which ") +
            "'wisdom_holman' cannot follow; use integrator='adaptive' or 'hermite', or a smaller dt"
        : null;

    public override void Advance(double dt, int steps)
    {
        // A shorter step has another corrector.
        if (dt != this.dt)
        {
            ToTrue(State, this.dt);
            ToMap(State, dt);
        }

        for (int count; steps > 0; steps -= count)
        {
            count = Math.Min(steps, stages.Length);
            stages.AsSpan(0, count).Fill((dt, dt));
            Touch met = kernels.Run(State[0].Data, State[1].Data, stages.AsSpan(0, count));
            if (met.When < count && State[0].Data[0] == 0)
            {
                particles.Set(State[0].Data, 0, new(State[1].Data[0] + met.When + 1, met.First, met.Second));
            }

            State[1].Data[0] += count;
        }

        if (dt != this.dt)
        {
            ToTrue(State, dt);
            ToMap(State, this.dt);
        }
    }

    /// <summary>Writes the true positions and velocities, given the state's time.</summary>
    public void WriteInertial(double time, DeviceArray[] inertial)
    {
        CopyOf(State);
        ToTrue(copy, dt);
        WriteCopy(time - start, inertial);
    }

    /// <summary>Takes the step again, and scans its two drifts in pieces that a cubic can follow.</summary>
    public List<Touch> Scan(DeviceArray[] before, DeviceArray[] after, double dt)
    {
        CopyOf(before);
        Apply(copy, [(this.dt / 2, 0)], 1);
        for (double share = 0, end = 0.5; end <= 1; end += 0.5)
        {
            Apply(copy, share == 0 ? [] : [(0, dt)], 1);
            for (double next; share < end; share = next)
            {
                WriteCopy(0, this.before);
                next = Math.Min(share + LongestPiece(dt), end);
                double piece = (next - share) * dt;
                Apply(copy, [(piece, 0)], 1);
                WriteCopy(piece, this.after);
                if (contacts!.Scan(this.before, this.after, piece) is [_, ..] touches)
                {
                    (isCorrected, double first, double length) = (false, share, next - share);
                    return [.. touches.Select(touch => touch with { When = first + (length * touch.When) })];
                }
            }
        }

        return [];
    }

    /// <summary>The share of a step in which no body covers more than a fifth of its distance from the first.</summary>
    private double LongestPiece(double dt)
    {
        double least2 = 25;
        for (int slot = 1; slot < particles.Count; slot++)
        {
            double square = (particles.At(before[0].Data, slot) - particles.At(before[0].Data, 0)).LengthSquared.Value;
            double speed2 = (particles.At(before[1].Data, slot) - particles.At(before[1].Data, 0)).LengthSquared.Value;
            double own = square / ((speed2 + (System.Totals[0] / Math.Sqrt(square))) * dt * dt);
            least2 = own < least2 ? own : least2;
        }

        return Math.Max(Math.Sqrt(least2) / 5, 1e-12);
    }

    private void CopyOf(DeviceArray[] state)
    {
        copy[0].CopyFrom(state[0]);
        copy[1].CopyFrom(state[1]);
    }

    private void WriteCopy(double elapsed, DeviceArray[] inertial)
    {
        System.ToInertial(copy[0].Data, centre + (elapsed * motion), inertial[0].Data);
        System.ToInertial(copy[1].Data, motion, inertial[1].Data);
    }

    private void ToMap(DeviceArray[] state, double step) =>
        Apply(state, [.. isCorrected ? Corrector.ToMap : [], (-0.5, 0)], step);

    private void ToTrue(DeviceArray[] state, double step) =>
        Apply(state, [(0.5, 0), .. isCorrected ? Corrector.ToTrue : []], step);

    private void Apply(DeviceArray[] state, ReadOnlySpan<(double Drift, double Kick)> list, double step)
    {
        for (int count; !list.IsEmpty; list = list[count..])
        {
            count = Math.Min(list.Length, stages.Length);
            for (int k = 0; k < count; k++)
            {
                stages[k] = (list[k].Drift * step, list[k].Kick * step);
            }

            kernels.Run(state[0].Data, state[1].Data, stages.AsSpan(0, count));
        }
    }
}
