using Motes.Compute;

namespace Motes.Integrators;

/// <summary>
/// The adaptive method over whole arrays, for p″ = a(p): each step is crossed by 1, 2, … 6 leapfrog steps, and the
/// results are extrapolated to a step of zero (Gragg, Bulirsch and Stoer). Order 12, at 21 forces a step.
/// </summary>
/// <remarks>
/// The error of a step is taken relative to the largest speed. Only what the force adds to free flight is
/// extrapolated, which keeps the rounding errors that the weights magnify small.
/// </remarks>
internal sealed class ExtrapolatedRun
{
    private const int Columns = 6;

    // A step this much shorter than the longest so far cannot be told from a collision.
    private const double Collapse = 1e-14;

    private readonly Workspace workspace;
    private readonly Rate accelerate;
    private readonly double tolerance;
    private readonly DeviceArray p, v, start, a, trial;

    // Row k of the tables holds the extrapolation from the crossings with k + 1 steps and more.
    private readonly DeviceArray[] bends, kicks;

    public ExtrapolatedRun(Workspace workspace, DeviceArray p, DeviceArray v, Rate accelerate, double tolerance)
    {
        (this.workspace, this.p, this.v, this.accelerate, this.tolerance) = (workspace, p, v, accelerate, tolerance);
        (start, a, trial) = (New(0), New(0), New(0));
        (bends, kicks) = ([.. Enumerable.Range(0, Columns).Select(New)], [.. Enumerable.Range(0, Columns).Select(New)]);

        DeviceArray New(int _) => workspace.NewArray(p.Length);
    }

    /// <summary>Steps end on the times that are kept. The progress is counted in steps of the schedule.</summary>
    /// <param name="schedule">The times to keep.</param>
    /// <param name="log">Has kept the state at time zero.</param>
    /// <param name="size">The length to try first.</param>
    public void Run(Schedule schedule, IRunLog log, double size)
    {
        double longest = 0;
        accelerate(p, start);
        for (long snapshot = 1; snapshot < schedule.Snapshots; snapshot++)
        {
            double from = schedule.TimeAt(schedule.StepOf(snapshot - 1));
            double to = schedule.TimeAt(schedule.StepOf(snapshot));

            // The time left is a compensated sum, so that tiny steps are not rounded away.
            for (double left = Math.Abs(to - from), lost = 0; left > 0;)
            {
                bool lands = size >= left + lost;
                double length = lands ? left + lost : size, h = Math.CopySign(length, schedule.Dt);
                double error = Attempt(h, mayStopEarly: lands);
                double growth = 0.85 * Math.Pow(error, -1.0 / ((2 * Columns) - 1));
                size = error <= 1 && lands ? size : length * (growth >= 0.2 ? Math.Min(growth, 3) : 0.2);
                if (error <= 1)
                {
                    bends[0].SetSum(bends[0], h, v);
                    p.SetSum(p, 1, bends[0]);
                    v.SetSum(v, 1, kicks[0]);
                    accelerate(p, start);
                    double rest = left - length;
                    (left, lost) = (lands ? 0 : rest, lost + (left - rest - length));
                    longest = Math.Max(longest, length);
                }

                workspace.Meter.Add(error <= 1 ? length / Math.Abs(schedule.Dt) : 0);
                if (left > 0 && !(size > Collapse * longest && (error <= 1 || double.IsFinite(start.Largest()))))
                {
                    double time = to - Math.CopySign(left, schedule.Dt);
                    if (left < Math.Abs(to - from))
                    {
                        log.Keep(time);
                    }

                    throw new SimulationException((long)(time / schedule.Dt) + 1, time, log.Diagnose());
                }
            }

            log.Keep(to);
        }
    }

    /// <summary>Leaves the step in row 0 of the tables, and returns its error over the tolerance.</summary>
    private double Attempt(double h, bool mayStopEarly)
    {
        double speed = v.Largest(), error = double.NaN;
        for (int column = 0; column < Columns; column++)
        {
            Cross(h, column + 1, bends[column], kicks[column]);
            bool judged = column == Columns - 1 || (mayStopEarly && column >= 2);
            double bendError = Extrapolate(bends, column, judged), kickError = Extrapolate(kicks, column, judged);
            if (judged)
            {
                double worst = Math.Max(bendError / Math.Abs(h), kickError);
                error = worst == 0 ? 0 : worst / (tolerance * (speed + kicks[0].Largest()));
                if (!(error > 1))
                {
                    break;
                }
            }
        }

        return error;
    }

    private void Cross(double h, int steps, DeviceArray bend, DeviceArray kick)
    {
        double part = h / steps;
        bend.Clear();
        kick.Clear();
        kick.SetSum(kick, part / 2, start);
        for (int step = 1; step <= steps; step++)
        {
            bend.SetSum(bend, part, kick);
            trial.SetSum(bend, part * step, v);
            trial.SetSum(p, 1, trial);
            accelerate(trial, a);
            kick.SetSum(kick, step < steps ? part : part / 2, a);
        }
    }

    /// <summary>Neville's scheme in the square of the step. Returns the size of its last correction.</summary>
    private double Extrapolate(DeviceArray[] table, int column, bool judged)
    {
        double weight = 0;
        for (int row = column - 1; row >= 0; row--)
        {
            double ratio = (column + 1.0) / (row + 1);
            weight = 1 / ((ratio * ratio) - 1);
            trial.SetSum(table[row + 1], -1, table[row]);
            table[row].SetSum(table[row + 1], weight, trial);
        }

        return judged ? weight * trial.Largest() : 0;
    }
}
