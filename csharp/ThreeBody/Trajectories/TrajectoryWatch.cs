using Motes.Accuracy;
using Motes.Gravity;
using Motes.Lanes;
using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.ThreeBody;

/// <summary>Shows a trajectory's present state to an observer, whenever that wants a look.</summary>
internal sealed class TrajectoryWatch
{
    private readonly StateObserver? observer;
    private readonly Recorder recorder;
    private readonly SystemState present;
    private readonly double dt;

    public TrajectoryWatch(StateObserver? observer, Recorder recorder, SystemState start, double dt)
    {
        this.observer = observer;
        this.recorder = recorder;
        this.dt = dt;
        present = SystemState.Blank(3) with { Strengths = start.Strengths };
        present = observer is RunCheck ? present with { Numbers = start.Numbers } : present;
        observer?.ReadState = _ => present;
    }

    /// <summary>The number of steps after which the observer wants its next look.</summary>
    public double StepOfNextLook => (observer?.NextLook ?? double.PositiveInfinity) / Math.Abs(dt);

    /// <summary>The system at time zero, with its bodies numbered from 1.</summary>
    public static SystemState StateOf(double[] parameters) => new(
        Block(parameters, Axis.X1), Block(parameters, Axis.Vx1), parameters[(int)Axis.M1..], Numbers: [1, 2, 3]);

    /// <summary>
    /// The energies as a sum over the pairs. About a lone mass each of the other bodies keeps its own energy, and the
    /// sum of those takes the place of the whole system's.
    /// </summary>
    public static EnergyBalance EnergyOf(SystemState state, double g)
    {
        double total = state.Strengths.Sum(), kinetic = 0, potential = 0;
        bool hasLoneMass = state.Sources().Length == 1;
        foreach ((int first, int second) in (ReadOnlySpan<(int, int)>)[(0, 1), (0, 2), (1, 2)])
        {
            double share = state.Strengths[first] / total, otherShare = state.Strengths[second] / total;
            double weight = hasLoneMass ? share + otherShare : share * otherShare;
            if (weight > 0)
            {
                kinetic += weight * (state.Velocities[second] - state.Velocities[first]).LengthSquared.Value / 2;
                potential -= weight * g * total / (state.Positions[second] - state.Positions[first]).Length();
            }
        }

        return new(kinetic, potential);
    }

    /// <summary>Tells the observer of so many steps. Returns whether the run is to end here.</summary>
    public bool EndsAfter(double steps)
    {
        observer?.Count(steps);
        return observer?.EndsRun ?? false;
    }

    /// <summary>Lets the observer look at the state after so many steps, if it wants to by then.</summary>
    public void Show(double taken, in Shape<Scalar64> position, in Shape<Scalar64> velocity)
    {
        if (observer is not null && Math.Abs(taken * dt) >= observer.NextLook)
        {
            recorder.Convert(taken * dt, position, velocity, present.Positions, present.Velocities);
            observer.Look(taken * dt);
        }
    }

    private static Vector[] Block(double[] parameters, Axis block) =>
        [Frame.Read(parameters, block, 0), Frame.Read(parameters, block, 1), Frame.Read(parameters, block, 2)];
}
