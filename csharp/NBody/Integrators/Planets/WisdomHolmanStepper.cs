using Motes.Compute;
using Motes.Gravity;
using Motes.Integrators;

namespace Motes.NBody;

/// <summary>
/// Advances a planetary system by the map of Wisdom and Holman (1991). One step of the map is a drift of every body
/// along its Kepler orbit for half the step, a kick by the planets' pulls for the whole step, and a drift for the other
/// half.
/// </summary>
/// <remarks>
/// <para>
/// The state that this class holds differs from the true one in two ways, and both save work. First, it stops just
/// after a kick, so it is half a drift behind the time of the run. The missing half and the first half of the next step
/// are then taken as one whole drift. Second, it is in the map's own variables. These are Jacobi coordinates, in which
/// each body is placed relative to the centre of mass of those inside it, and they are slightly displaced from the true
/// ones. A <see cref="Corrector"/> removes that displacement, and with it most of the map's error.
/// </para>
/// <para>
/// To give out the true state, the stepper converts a copy. So the path does not depend on how many states are kept.
/// </para>
/// <para>
/// The map cannot follow a close encounter between two bodies. It goes on regardless, and remembers the first one for a
/// warning.
/// </para>
/// </remarks>
internal sealed unsafe class WisdomHolmanStepper : Stepper
{
    // Only the states that are kept are corrected, so a corrector of the seventh order costs next to nothing.
    private static readonly Corrector SeventhOrder = new(terms: 3);

    private readonly MapState state, copy;
    private readonly double startTime;
    private CloseEncounter? firstEncounter;

    /// <param name="workspace">The threads and the memory.</param>
    /// <param name="system">The coordinates of the map.</param>
    /// <param name="bodies">The bodies in their true, inertial state at the start.</param>
    /// <param name="dt">The length of every step, except perhaps a shorter last one.</param>
    public WisdomHolmanStepper(Workspace workspace, PlanetarySystem system, MovingBodies bodies, double dt)
        : base(workspace.NewArray(bodies.Positions.Length), workspace.NewArray(bodies.Positions.Length))
    {
        System = system;
        Operators = new(workspace, system, bodies.Forces);
        UsualDt = dt;
        startTime = bodies.StartTime;
        state = new(State[0], State[1]);
        copy = MapState.New(workspace, system.Particles);

        // If only one body has mass, or there are only two bodies, the map is exact and there is nothing to correct.
        UsesCorrector = system.Particles.Sources > 1 && system.Particles.Count > 2;
        system.Begin(bodies, state);
        ToMapVariables(state, startTime, dt);
    }

    public PlanetarySystem System { get; }

    /// <summary>The drifts and kicks themselves.</summary>
    public MapOperators Operators { get; }

    /// <summary>The step for which the state's variables are made.</summary>
    public double UsualDt { get; }

    /// <summary>The time from which <see cref="Advance"/> last started.</summary>
    public double LastStart { get; private set; }

    /// <summary>
    /// A corrector drifts the bodies some steps back and forth. It is turned off once two bodies are found to touch,
    /// since it would carry them through each other. The states that are given out after that have the map's plain
    /// error.
    /// </summary>
    public bool UsesCorrector { get; set; }

    public override void Advance(double time, double dt, int steps)
    {
        LastStart = time;

        // The map's variables depend on the step. So a shorter step goes by way of the true state, there and back.
        bool isShorter = dt != UsualDt;
        if (isShorter)
        {
            ToTrueVariables(state, time, UsualDt);
            ToMapVariables(state, time, dt);
        }

        CloseEncounter? found = Operators.TakeSteps(state, time - (dt / 2), dt, steps);
        if (isShorter)
        {
            ToTrueVariables(state, time + (steps * dt), dt);
            ToMapVariables(state, time + (steps * dt), UsualDt);
        }

        // The operators count the steps of this call alone.
        firstEncounter = FirstEncounterBefore(time) ?? found?.Later(StepsUpTo(time));
    }

    /// <summary>Writes the true positions and velocities in the inertial frame.</summary>
    /// <param name="time">The time that the run has reached.</param>
    /// <param name="positions">Receives the positions.</param>
    /// <param name="velocities">Receives the velocities.</param>
    public void WriteTrueState(double time, DeviceArray positions, DeviceArray velocities)
    {
        copy.CopyFrom(state);
        ToTrueVariables(copy, time, UsualDt);
        System.ToInertial(copy, time, positions, velocities);
    }

    /// <summary>
    /// The first close encounter in the steps up to a time. <see cref="FixedStepRun"/> may undo steps, as when it finds
    /// a touch in one. An encounter in such a step lies after the time that the run has reached, and so does not count.
    /// </summary>
    public CloseEncounter? FirstEncounterBefore(double time) =>
        firstEncounter?.Step < StepsUpTo(time) ? firstEncounter : null;

    /// <summary>The time of a step's kick. The steps are numbered from 0 at this stepper's start.</summary>
    public double MiddleOfStep(long step) => startTime + ((step + 0.5) * UsualDt);

    /// <summary>
    /// A checkpoint holds only the state's arrays. The star has no orbit, so the place of its position is free, and the
    /// first encounter is stored there. Nothing but <see cref="UnpackFromCheckpoint"/> reads it.
    /// </summary>
    public override void PackForCheckpoint() =>
        System.Particles.Set(state.Positions.Data, 0, CloseEncounter.Pack(firstEncounter));

    public override void UnpackFromCheckpoint() =>
        firstEncounter = CloseEncounter.Unpack(System.Particles.At(state.Positions.Data, 0));

    /// <summary>
    /// How many steps lie between this stepper's start and a time. A part of a step counts as a whole one.
    /// </summary>
    private long StepsUpTo(double time)
    {
        // A time that is a whole number of steps, but for rounding, must not count one more.
        const double Rounding = 1e-6;
        return (long)Math.Ceiling(((time - startTime) / UsualDt) - Rounding);
    }

    /// <summary>Turns the true state at a time into the map's variables, half a step behind that time.</summary>
    private void ToMapVariables(MapState target, double time, double dt)
    {
        MapStage halfDriftBack = new(Drift: -0.5, Kick: 0);
        Operators.Apply(target, time, [.. UsesCorrector ? SeventhOrder.ToMap : [], halfDriftBack], dt);
    }

    /// <summary>Turns the map's variables, half a step behind a time, into the true state at that time.</summary>
    private void ToTrueVariables(MapState target, double time, double dt)
    {
        MapStage halfDrift = new(Drift: 0.5, Kick: 0);
        Operators.Apply(target, time - (dt / 2), [halfDrift, .. UsesCorrector ? SeventhOrder.ToTrue : []], dt);
    }
}
