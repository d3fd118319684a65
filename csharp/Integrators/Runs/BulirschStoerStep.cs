using Motes.Compute;

namespace Motes.Integrators;

/// <summary>
/// One step of the adaptive method over whole arrays. It crosses the step with 1, 2, … 6 leapfrog substeps, and
/// combines the crossings by <see cref="Richardson"/>'s extrapolation. That gives the order 12, at 21 forces a step.
/// </summary>
/// <remarks>
/// Positions and velocities are each the sum of two doubles, so a close pair keeps its digits anywhere. Only what the
/// force adds to free flight is extrapolated: the deflection of the positions, and the kick of the velocities. That
/// keeps the rounding errors small, which the extrapolation magnifies. The low parts are carried along in those small
/// terms.
/// </remarks>
internal sealed class BulirschStoerStep
{
    /// <summary>The error of a step goes as its length to this power.</summary>
    public const int ErrorOrder = (2 * MostCrossings) - 1;

    /// <summary>How often a step of the full order evaluates the forces.</summary>
    public const int MostEvaluations = MostCrossings * (MostCrossings + 1) / 2;

    // A step that is shorter than it need be may meet its tolerance with fewer crossings than the most.
    private const int FewestCrossings = 3, MostCrossings = 6;

    // The first index is the number of crossings, and the second is a crossing, counted from 0.
    private static readonly double[][] ResultWeights = Tabulate(Richardson.ResultWeight);
    private static readonly double[][] ErrorWeights = Tabulate(Richardson.ErrorWeight);

    private readonly IAdaptiveForce force;
    private readonly DoubleDouble positions, velocities, trial;
    private readonly DeviceArray firstAccelerations, errorWeights, scratch, zeros;
    private readonly DeviceArray trialVelocities;
    private readonly DeviceArray[] deflections, kicks;

    // These are the length of the step that was tried last, and the crossing in whose arrays its result is.
    private double dt;
    private int last;

    public BulirschStoerStep(Workspace workspace, DoubleDouble positions, DoubleDouble velocities, IAdaptiveForce force)
    {
        this.positions = positions;
        this.velocities = velocities;
        this.force = force;
        firstAccelerations = NewArray();
        errorWeights = NewArray();
        scratch = NewArray();
        zeros = NewArray();
        trial = new(NewArray(), NewArray());
        trialVelocities = force.UsesVelocities ? NewArray() : velocities.High;
        deflections = [.. Enumerable.Range(0, MostCrossings).Select(_ => NewArray())];
        kicks = [.. Enumerable.Range(0, MostCrossings).Select(_ => NewArray())];

        DeviceArray NewArray() => workspace.NewArray(positions.High.Length);
    }

    /// <summary>
    /// Whether the accelerations at the start of the last try were finite. If not, no step can succeed.
    /// </summary>
    public bool HasFiniteStart => double.IsFinite(firstAccelerations.MaxAbs());

    /// <summary>Tries a step, and returns its error over the tolerance. The state is not changed.</summary>
    /// <param name="time">The time of the state.</param>
    /// <param name="length">The step, which is negative for a run backwards.</param>
    /// <param name="mayStopEarly">Whether it stops at the first number of crossings that meets the tolerance.</param>
    public double Try(double time, double length, bool mayStopEarly)
    {
        dt = length;
        force.Accelerate(time, positions, velocities.High, firstAccelerations);
        double speed = velocities.High.MaxAbs() + (Math.Abs(dt) * firstAccelerations.MaxAbs());
        force.SetErrorWeights(positions, speed, errorWeights);
        double error = double.NaN;
        for (int crossings = 1; crossings <= MostCrossings; crossings++)
        {
            last = crossings - 1;
            Cross(time, substeps: crossings, deflections[last], kicks[last]);
            if (crossings == MostCrossings || (mayStopEarly && crossings >= FewestCrossings))
            {
                // An error in the position counts as one in the velocity over the step.
                double deflectionError = WeightedError(deflections);
                error = Math.Max(deflectionError == 0 ? 0 : deflectionError / Math.Abs(dt), WeightedError(kicks));
                if (!(error > 1))
                {
                    break;
                }
            }
        }

        Extrapolate(deflections);
        Extrapolate(kicks);
        return error;
    }

    /// <summary>The positions and the velocities at the end of the step that was tried, each in one double.</summary>
    public DeviceArray[] EndState()
    {
        trial.High.Axpy(deflections[last], dt, velocities.High);
        trial.High.Axpy(trial.High, 1, positions.High);
        scratch.Axpy(velocities.High, 1, kicks[last]);
        return [trial.High, scratch];
    }

    /// <summary>Moves the state to the end of the step that was tried.</summary>
    public void Take()
    {
        deflections[last].Axpy(deflections[last], dt, velocities.High);
        positions.SetSum(positions.High, deflections[last]);
        velocities.SetSum(velocities.High, kicks[last]);
    }

    private static double[][] Tabulate(Func<int, int, double> weight) =>
        [.. Enumerable.Range(0, MostCrossings + 1)
            .Select(crossings => Enumerable.Range(1, crossings).Select(own => weight(own, crossings)).ToArray())];

    /// <summary>Crosses the step by kick-drift-kick, with the two half kicks between two drifts taken as one.</summary>
    private void Cross(double time, int substeps, DeviceArray deflection, DeviceArray kick)
    {
        double substep = dt / substeps;
        kick.Axpy(velocities.Low, substep / 2, firstAccelerations);
        for (int taken = 1; taken <= substeps; taken++)
        {
            deflection.Axpy(taken == 1 ? positions.Low : deflection, substep, kick);
            scratch.Axpy(deflection, substep * taken, velocities.High);
            trial.SetSum(positions.High, scratch);
            if (trialVelocities != velocities.High)
            {
                trialVelocities.Axpy(velocities.High, 1, kick);
            }

            force.Accelerate(time + (substep * taken), trial, trialVelocities, scratch);
            kick.Axpy(kick, taken < substeps ? substep : substep / 2, scratch);
        }
    }

    /// <summary>The largest error of any coordinate, over what is allowed it.</summary>
    private double WeightedError(DeviceArray[] crossings)
    {
        DeviceArray error = SumOfDifferences(crossings, ErrorWeights[last + 1]);
        error.Multiply(errorWeights);
        return error.MaxAbs();
    }

    /// <summary>Turns the last crossing into the result.</summary>
    private void Extrapolate(DeviceArray[] crossings) =>
        crossings[last].Axpy(crossings[last], 1, SumOfDifferences(crossings, ResultWeights[last + 1]));

    /// <summary>
    /// The weighted sum of the crossings' differences from the last one, which rounds far less than the sum of the
    /// crossings themselves. The error's weights add up to 0 and the result's to 1, so either follows from this.
    /// </summary>
    private DeviceArray SumOfDifferences(DeviceArray[] crossings, double[] weights)
    {
        DeviceArray sum = trial.High;
        for (int crossing = 0; crossing < last; crossing++)
        {
            scratch.Axpy(crossings[crossing], -1, crossings[last]);
            sum.Axpy(crossing == 0 ? zeros : sum, weights[crossing], scratch);
        }

        return sum;
    }
}
