using Motes.Compute;
using Motes.Gravity;
using Motes.Integrators;
using Motes.Lanes;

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
/// The map cannot follow a close encounter between two bodies. It goes on regardless, and notes the most severe one for
/// the check of accuracy.
/// </para>
/// </remarks>
internal sealed unsafe class WisdomHolmanStepper : Stepper
{
    // Only the states that are kept are corrected, so a corrector of the seventh order costs next to nothing.
    private static readonly Corrector SeventhOrder = new(terms: 3);

    private readonly MapState state, copy;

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
        state = new(State[0], State[1]);
        copy = MapState.New(workspace, system.Particles);

        // If only one body has mass, or there are only two bodies, the map is exact and there is nothing to correct.
        UsesCorrector = system.Particles.Sources > 1 && system.Particles.Count > 2;
        system.Begin(bodies, state);
        ToMapVariables(state, bodies.StartTime, dt);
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

    /// <summary>Gives the least severity of an encounter that is to be noted. If this is null, none is.</summary>
    public Func<double>? LeastSeverity { get; set; }

    /// <summary>The most severe encounter in the last <see cref="Advance"/>, whose steps it counts from 0.</summary>
    public CloseEncounter WorstEncounter { get; private set; }

    /// <summary>The encounter that a checkpoint of format 1 has named, with its step counted from the start.</summary>
    public CloseEncounter? StoredEncounter { get; private set; }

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

        double leastSeverity = LeastSeverity?.Invoke() ?? double.PositiveInfinity;
        WorstEncounter = Operators.TakeSteps(state, time - (dt / 2), dt, steps, leastSeverity);
        if (isShorter)
        {
            ToTrueVariables(state, time + (steps * dt), dt);
            ToMapVariables(state, time + (steps * dt), UsualDt);
        }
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
    /// The star has no orbit, so the place of its position is free. A checkpoint of format 1 holds an encounter there:
    /// its step counted from 1, and the two slots. In any other checkpoint these numbers are zero.
    /// </summary>
    public override void UnpackFromCheckpoint()
    {
        Vec3<Scalar64> numbers = System.Particles.At(state.Positions.Data, 0);
        if (numbers.X.Value > 0)
        {
            StoredEncounter = new(Severity: 0, (long)numbers.X.Value - 1, (int)numbers.Y.Value, (int)numbers.Z.Value);
        }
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
