using Motes.Compute;

namespace Motes.Integrators;

/// <summary>
/// The adaptive method over whole arrays, for p″ = a(p): each step is crossed by 1, 2, … 6 leapfrog steps, and the
/// results are extrapolated to a step of zero (Gragg, 1965; Bulirsch and Stoer, 1966). Order 12, at 21 forces a step.
/// Steps end on the times that are kept.
/// </summary>
/// <remarks>
/// Positions and velocities are each the sum of two doubles, so a close pair keeps its digits anywhere. Only what the
/// force adds to free flight is extrapolated, which keeps the rounding errors that the weights magnify small. The low
/// parts are carried along in those small terms.
/// </remarks>
internal sealed class BulirschStoerRun : TimeLoop
{
    private const int Columns = 6;

    // A step this much shorter than the longest so far cannot be told from a collision.
    private const double Collapse = 1e-14;

    // A step that has a touch is tried again, and then ends short of the touch by this share of its length. So the gap
    // shrinks 64 times from step to step, until it counts as closed. Rounding can put the touch inside the shorter step
    // again, so the share doubles with each further try, up to a half. From then on every try halves the step, and a
    // step too short to move any body has no touch. That bounds the tries at about sixty.
    private const double FirstBackOff = 1.0 / 64, MostBackOff = 0.5;

    private readonly IAdaptiveForce force;
    private readonly DoubleDouble p, v, trial;
    private readonly DeviceArray start, a, weights;

    // Row k of the tables holds the extrapolation from the crossings with k + 1 steps and more.
    private readonly DeviceArray[] deflections, kicks;

    // The length to try next, and the longest step so far.
    private double size, longest;

    // The time to the next state kept, as a compensated sum so that tiny steps are not rounded away; 0 just after one.
    private double left, lost;

    // The first step tries the given size.
    public BulirschStoerRun(
        Workspace workspace, Schedule schedule, IStateRecorder recorder, DoubleDouble p, DoubleDouble v,
        IAdaptiveForce force, double size)
        : base(workspace, schedule, recorder)
    {
        (this.p, this.v, this.force, this.size) = (p, v, force, size);
        (start, a, weights, trial) = (New(0), New(0), New(0), new(New(0), New(0)));
        (deflections, kicks) =
            ([.. Enumerable.Range(0, Columns).Select(New)], [.. Enumerable.Range(0, Columns).Select(New)]);

        DeviceArray New(int _) => workspace.NewArray(p.High.Length);
    }

    protected override DeviceArray[] State => [p.High, v.High, p.Low, v.Low];

    protected override double[] Numbers => [size, longest, left, lost];

    protected override double? UnkeptTime => left > 0 && left < Interval ? Time : null;

    private double Interval => Math.Abs(Schedule.TimeAt(Wanted) - Schedule.TimeAt(Schedule.StepOf(Snapshot - 1)));

    private double Time => Schedule.TimeAt(Wanted) - Math.CopySign(left + lost, Schedule.Dt);

    protected override void Begin(ReadOnlySpan<double> numbers)
    {
        if (!numbers.IsEmpty)
        {
            (size, longest, left, lost) = (numbers[0], numbers[1], numbers[2], numbers[3]);
            Workspace.Meter.Add(IsCarried ? 0 : left > 0 ? Time / Schedule.Dt : Schedule.StepOf(Snapshot - 1));
        }
    }

    protected override bool Advance()
    {
        (left, lost) = left > 0 ? (left, lost) : (Interval, 0);
        bool lands = size >= left + lost;
        double length = lands ? left + lost : size, h = Math.CopySign(length, Schedule.Dt);
        double error = TryStep(h, mayStopEarly: lands);
        bool isCut = false;
        double backOff = FirstBackOff;
        while (error <= 1 && ShareBeforeContact(h, backOff) is < 1 and double share)
        {
            backOff = Math.Min(2 * backOff, MostBackOff);
            (length, h, lands, isCut) = (share * length, share * h, false, true);
            error = TryStep(h, mayStopEarly: true);
        }

        double growth = 0.85 * Math.Pow(error, -1.0 / ((2 * Columns) - 1));
        Workspace.Meter.Add(error <= 1 ? length / Math.Abs(Schedule.Dt) : 0);

        // Nothing has changed so far, and from here on all must.
        size = error <= 1 && (lands || isCut) ? size : length * (growth >= 0.2 ? Math.Min(growth, 3) : 0.2);
        if (error <= 1)
        {
            Workspace.Meter.IsHeld = true;
            deflections[0].Axpy(deflections[0], h, v.High);
            p.SetSum(p.High, deflections[0]);
            v.SetSum(v.High, kicks[0]);
            Workspace.Meter.IsHeld = false;
            double rest = left - length;
            (left, lost) = (lands ? 0 : rest, lost + (left - rest - length));
            longest = Math.Max(longest, length);
        }

        if (left > 0 && !(size > Collapse * longest && size > 0 && (error <= 1 || double.IsFinite(start.MaxAbs()))))
        {
            double time = Time;
            KeepUnkept();
            throw new SimulationException((long)(time / Schedule.Dt) + 1, time, Recorder.Diagnose());
        }

        return !(left > 0);
    }

    /// <summary>
    /// How much of the step that was tried to try next. Steps close in on a touch until one starts at it.
    /// </summary>
    private double ShareBeforeContact(double h, double backOff)
    {
        if (Watch is null)
        {
            return 1;
        }

        trial.High.Axpy(deflections[0], h, v.High);
        trial.High.Axpy(trial.High, 1, p.High);
        a.Axpy(v.High, 1, kicks[0]);
        List<Touch> touches = Watch.Scan([p.High, v.High], [trial.High, a], h);
        if (touches is [{ When: < Collapse }, ..])
        {
            double time = left < Interval || lost != 0 ? Time : Schedule.TimeAt(Schedule.StepOf(Snapshot - 1));
            throw new ContactException(time, [touches[0] with { When = time }], Numbers);
        }

        double share = touches.Count > 0 ? touches[0].When * (1 - backOff) : 1;
        return Watch.IsDoubtful ? Math.Min(share, 0.5) : share;
    }

    /// <summary>Leaves the step in row 0 of the tables, and returns its error over the tolerance.</summary>
    private double TryStep(double h, bool mayStopEarly)
    {
        force.Accelerate(p, start);
        force.SetErrorWeights(p, v.High.MaxAbs() + (Math.Abs(h) * start.MaxAbs()), weights);
        double error = double.NaN;
        for (int column = 0; column < Columns; column++)
        {
            Substep(h, column + 1, deflections[column], kicks[column]);
            bool judged = column == Columns - 1 || (mayStopEarly && column >= 2);
            double deflectionError = Extrapolate(deflections, column, judged);
            double kickError = Extrapolate(kicks, column, judged);
            if (judged)
            {
                error = Math.Max(deflectionError == 0 ? 0 : deflectionError / Math.Abs(h), kickError);
                if (!(error > 1))
                {
                    break;
                }
            }
        }

        return error;
    }

    private void Substep(double h, int steps, DeviceArray deflection, DeviceArray kick)
    {
        double part = h / steps;
        kick.Axpy(v.Low, part / 2, start);
        for (int step = 1; step <= steps; step++)
        {
            deflection.Axpy(step == 1 ? p.Low : deflection, part, kick);
            a.Axpy(deflection, part * step, v.High);
            trial.SetSum(p.High, a);
            force.Accelerate(trial, a);
            kick.Axpy(kick, step < steps ? part : part / 2, a);
        }
    }

    /// <summary>Neville's scheme in the square of the step. Returns the weighted size of its last correction.</summary>
    private double Extrapolate(DeviceArray[] table, int column, bool judged)
    {
        double weight = 0;
        for (int row = column - 1; row >= 0; row--)
        {
            double ratio = (column + 1.0) / (row + 1);
            weight = 1 / ((ratio * ratio) - 1);
            a.Axpy(table[row + 1], -1, table[row]);
            table[row].Axpy(table[row + 1], weight, a);
        }

        if (!judged)
        {
            return 0;
        }

        a.Multiply(weights);
        return weight * a.MaxAbs();
    }
}
