using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// A solve in progress, as a method sees it: the iterate and its residual, and the verdict on each step. Of two arrays,
/// one always holds the best iterate, so keeping that costs no copy.
/// </summary>
internal sealed class Iteration(Backend backend)
{
    private const double Divergence = 1e12;

    private DeviceArray other = backend.NewArray();

    // Where the present method began; null for zero.
    private DeviceArray? origin;
    private bool isBest, isCycle;
    private double bestNorm, originNorm, milestone, start, reported;
    private long sinceMilestone, originCount, previousCount;

    // The iterate before the last step, unless that was taken in place, and the plain residual over the scaled one.
    private DeviceArray? previous;
    private double plainRatio = 1;

    public Backend Backend => backend;

    public DeviceArray B { get; } = backend.NewArray();

    public DeviceArray X { get; private set; } = backend.NewArray();

    /// <summary>b − A·x, true when a method starts, and then as the method carries it along.</summary>
    public DeviceArray R { get; } = backend.NewArray();

    public double Norm { get; private set; }

    /// <summary>Before the rows were scaled.</summary>
    public double PlainNorm => Norm * plainRatio;

    public double Target { get; set; }

    /// <summary>Null if only <see cref="Target"/> is to be met.</summary>
    public Goal? Goal { get; init; }

    /// <summary>Is told each residual's norm, and says whether the method is to be given up for a faster one.</summary>
    public Func<double, bool>? IsTooSlow { get; set; }

    /// <summary>
    /// The iterate before the last step, if it is still there, and how many such steps are yet to come at the method's
    /// mean rate. A whole cycle of GMRES counts once, and a batch on a GPU is one step.
    /// </summary>
    public (DeviceArray? Before, double Tail) LastStep
    {
        get
        {
            double rate = Math.Min(Math.Pow(Norm / originNorm, 1.0 / (Count - originCount)), 0.9999);
            rate = Math.Pow(rate, Math.Max(Count - previousCount, 1));
            return (previous, isCycle ? 1 : rate / (1 - rate));
        }
    }

    /// <summary>The plain residual's norm at the start and after each iteration.</summary>
    public ResidualHistory History { get; } = new(backend.Workspace.Arena);

    public long Count { get; private set; }

    public long Limit { get; set; }

    /// <summary>A method has stalled if so many iterations fail to bring the residual down by this factor.</summary>
    public (long Iterations, double Factor) StallLimit { get; set; }

    /// <summary>What reaching the target adds to the progress.</summary>
    public double Work { get; set; }

    public StopReason StopReason { get; set; }

    /// <summary>Whether one step has done all, as an elimination does.</summary>
    public bool IsExact => Count - originCount == 1;

    public bool IsSlow => Count - originCount > 30;

    public bool GoesOn => Norm > Target && StopReason == StopReason.None;

    /// <summary>
    /// Whether this iteration may carry its residual on by a product in floats: once a solve has proved long enough to
    /// earn that product's set-up, and never many times in a row.
    /// </summary>
    public bool MayUseFloats => Count >= 16 && Count % 32 != 0;

    /// <summary>Makes the residual the true one, and returns its norm.</summary>
    public double RecomputeResidual() => backend.Residual(B, X, R);

    /// <summary>Starts a solve from the present iterate, whose true residual has this norm.</summary>
    public void Begin(double norm)
    {
        (Count, start, reported, Norm, bestNorm, isBest) = (0, norm, 0, norm, norm, true);
        MeasurePlain();
        History.Clear();
        History.Add(PlainNorm);
    }

    /// <summary>Starts a method, with a clean record.</summary>
    public void BeginMethod()
    {
        if (origin is not null || X.MaxAbs() > 0)
        {
            (origin ??= backend.NewArray()).CopyFrom(X);
        }

        (originNorm, originCount) = (Norm, Count);
        (StopReason, milestone, sinceMilestone) = (Count < Limit ? StopReason.None : StopReason.Exhausted, Norm, 0);
    }

    /// <summary>Returns the present iterate, and makes <see cref="X"/> the array for the next one.</summary>
    public DeviceArray NextIterate()
    {
        DeviceArray present = X;
        if (isBest)
        {
            (X, other, isBest) = (other, X, false);
        }

        (previous, previousCount) = (present == X ? null : present, Count);
        return present;
    }

    /// <summary>Counts an iteration. Returns whether to go on.</summary>
    /// <param name="norm">The new residual's norm.</param>
    /// <param name="isOfX">False if the method has not yet formed the iterate that has it.</param>
    public bool Record(double norm, bool isOfX = true)
    {
        (Count, Norm) = (Count + 1, double.IsNaN(norm) ? double.PositiveInfinity : norm);
        isCycle = !isOfX;
        if (isOfX)
        {
            MeasurePlain();
        }

        if (History.Count <= ResidualHistory.MostIterations)
        {
            History.Add(PlainNorm);
        }

        if (isOfX && norm < bestNorm)
        {
            (bestNorm, isBest) = (norm, true);
        }

        if (isOfX && norm <= Target)
        {
            Goal?.Tighten(this);
        }

        (milestone, sinceMilestone) =
            norm < StallLimit.Factor * milestone ? (norm, 0) : (milestone, sinceMilestone + 1);
        StopReason = norm <= Target ? StopReason.None
            : !(norm < Divergence * start) ? StopReason.Diverged
            : Count >= Limit ? StopReason.Exhausted
            : sinceMilestone >= StallLimit.Iterations ? StopReason.Stalled
            : IsTooSlow?.Invoke(norm) == true ? StopReason.Slow
            : StopReason.None;
        double done = Work == 0 ? 0 : Math.Clamp(Math.Log(start / Norm) / Math.Log(start / Target), reported, 1);
        backend.Workspace.Meter.Add(done > reported ? Work * (done - reported) : 0);
        reported = done > reported ? done : reported;
        return GoesOn;
    }

    /// <summary>Takes the true residual's norm for that of the present iterate.</summary>
    public void SetTrueNorm(double norm)
    {
        Norm = double.IsNaN(norm) ? double.PositiveInfinity : norm;
        MeasurePlain();
        if (isBest || norm < bestNorm)
        {
            (bestNorm, isBest) = (Norm, true);
        }

        if (History.Count == Count + 1)
        {
            History.Span[^1] = PlainNorm;
        }
    }

    /// <summary>Takes the present iterate for the best, although another's residual may be smaller.</summary>
    public void Accept()
    {
        isBest = true;
        SetTrueNorm(Norm);
    }

    /// <summary>Goes back to where the method began.</summary>
    public void Discard(StopReason reason)
    {
        X.Clear();
        X.CopyFrom(origin ?? X);
        (Norm, isBest, StopReason) = (RecomputeResidual(), true, reason);
    }

    /// <summary>Goes back to the best iterate, and takes its true residual.</summary>
    public void RestoreBest()
    {
        if (!isBest)
        {
            (X, other, isBest) = (other, X, true);
        }

        // The method's own residuals, by which the best was chosen, may have been far from the true ones.
        if (!((Norm = RecomputeResidual()) <= originNorm))
        {
            Discard(StopReason);
        }

        bestNorm = Norm;
        MeasurePlain();
    }

    private void MeasurePlain()
    {
        if (Goal?.OverRows is DeviceArray weights && Norm is > 0 and < double.MaxValue)
        {
            plainRatio = backend.WeightedNorm(weights, R) / Norm;
        }
    }
}
