using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Holds the state of a solve in progress: the right-hand side, the iterate and its residual. A method asks for the
/// <see cref="NextIterate"/>, writes it, and calls <see cref="Record"/>, which decides whether the method is to go on.
/// </summary>
/// <remarks>
/// The iterates alternate between two arrays, one of which always holds the best iterate so far, so keeping that one
/// costs no copy. A residual is called true if it was computed from x as b − A·x. The residual that a method updates by
/// a recurrence drifts away from the true one through rounding.
/// </remarks>
internal sealed class Iteration(Backend backend)
{
    // These constants were chosen by trial. A method has diverged once its residual has grown by this factor, which
    // leaves room for the passing peaks of Bi-CGSTAB.
    private const double DivergentGrowth = 1e12;

    // The rate of convergence is capped just below 1, so that the geometric series of the steps has a sum.
    private const double SlowestRate = 0.9999;

    // Multigrid that suits its matrix needs fewer steps than this. A method that needs more may have plateaus.
    private const int ManySteps = 30;

    // A solve must be this long to repay the copy of a dense matrix in floats.
    private const int StepsBeforeFloats = 16;

    // One product in this many is then still taken in doubles, before the errors of the floats can pile up.
    private const int StepsPerTrueResidual = 32;

    // This array holds the best iterate unless X does.
    private DeviceArray other = backend.NewArray();
    private bool isXBest;
    private double bestNorm;

    // The progress bar follows the logarithm of the residual, from its norm at the start of the solve to the target.
    private double solveStartNorm, reportedShare;

    // The present method began from this iterate, or from zero if the array is null.
    private DeviceArray? methodStart;
    private double methodStartNorm;
    private long methodStartCount;

    // A method has stalled if its residual stays for too long near the norm at which it last made progress.
    private double normAtLastProgress;
    private long stepsWithoutProgress;

    private long previousIterateCount;
    private bool lastNormWasOfX = true;
    private double unscaledOverScaled = 1;

    public Backend Backend => backend;

    /// <summary>The right-hand side.</summary>
    public DeviceArray B { get; } = backend.NewArray();

    /// <summary>The present iterate.</summary>
    public DeviceArray X { get; private set; } = backend.NewArray();

    /// <summary>
    /// The residual b − A·x. It is true when a method starts, and the method then keeps it up to date.
    /// </summary>
    public DeviceArray R { get; } = backend.NewArray();

    /// <summary>The norm of the residual.</summary>
    public double Norm { get; private set; }

    /// <summary>The norm that the residual would have if the rows had not been scaled.</summary>
    public double UnscaledNorm => Norm * unscaledOverScaled;

    /// <summary>The value that <see cref="Norm"/> must come down to.</summary>
    public double Target { get; set; }

    /// <summary>The further tests, or null if only <see cref="Target"/> is to be met.</summary>
    public AccuracyTest? Accuracy { get; init; }

    /// <summary>
    /// A test that is given each residual's norm, and says whether to give the method up for a faster one.
    /// </summary>
    public Func<double, bool>? IsTooSlow { get; set; }

    /// <summary>The iterate before the last step, or null if that step overwrote it.</summary>
    public DeviceArray? PreviousIterate { get; private set; }

    /// <summary>
    /// The sum of all the steps to come, as a multiple of the last one, if they shrink at the method's mean rate. A
    /// batch on a GPU is one step. After a whole cycle of GMRES, as much again is taken to remain.
    /// </summary>
    public double RemainingOverLastStep
    {
        get
        {
            double meanRate = Math.Min(Math.Pow(Norm / methodStartNorm, 1.0 / (Count - methodStartCount)), SlowestRate);
            double rate = Math.Pow(meanRate, Math.Max(Count - previousIterateCount, 1));
            return lastNormWasOfX ? rate / (1 - rate) : 1;
        }
    }

    /// <summary>The unscaled residual's norm at the start and after each iteration.</summary>
    public ResidualHistory History { get; } = new(backend.Workspace.Arena);

    /// <summary>The number of iterations that all methods have taken in this solve.</summary>
    public long Count { get; private set; }

    /// <summary>The most iterations that the solve may take.</summary>
    public long Limit { get; set; }

    public StallLimit StallLimit { get; set; }

    /// <summary>The amount that this solve adds to the call's progress by reaching its target.</summary>
    public double Work { get; set; }

    public StopReason StopReason { get; set; }

    /// <summary>Whether the present method has taken just one step, which is all that an elimination needs.</summary>
    public bool HasTakenOneStep => Count - methodStartCount == 1;

    public bool HasTakenManySteps => Count - methodStartCount > ManySteps;

    public bool GoesOn => Norm > Target && StopReason == StopReason.None;

    /// <summary>Whether this iteration may update its residual by a product in single precision.</summary>
    public bool MayUseFloats => Count >= StepsBeforeFloats && Count % StepsPerTrueResidual != 0;

    /// <summary>Makes the residual the true one, and returns its norm.</summary>
    public double RecomputeResidual() => backend.Residual(B, X, R);

    /// <summary>Starts a solve from the present iterate, whose true residual has the given norm.</summary>
    public void Begin(double norm)
    {
        Count = 0;
        Norm = norm;
        solveStartNorm = norm;
        reportedShare = 0;
        MarkAsBest(norm);
        MeasureUnscaledNorm();
        History.Clear();
        History.Add(UnscaledNorm);
    }

    /// <summary>Starts a method from the present iterate, and forgets why the last method stopped.</summary>
    public void BeginMethod()
    {
        if (methodStart is not null || X.MaxAbs() > 0)
        {
            methodStart ??= backend.NewArray();
            methodStart.CopyFrom(X);
        }

        methodStartNorm = Norm;
        methodStartCount = Count;
        normAtLastProgress = Norm;
        stepsWithoutProgress = 0;
        StopReason = Count < Limit ? StopReason.None : StopReason.Exhausted;
    }

    /// <summary>
    /// Returns the present iterate, and makes <see cref="X"/> the array for the next one. The two are the same array
    /// unless the present iterate is the best.
    /// </summary>
    public DeviceArray NextIterate()
    {
        DeviceArray present = X;
        if (isXBest)
        {
            (X, other) = (other, X);
            isXBest = false;
        }

        PreviousIterate = present == X ? null : present;
        previousIterateCount = Count;
        return present;
    }

    /// <summary>Counts an iteration, and returns whether the method is to go on.</summary>
    /// <param name="norm">The new residual's norm.</param>
    /// <param name="isOfX">
    /// False if the method has not yet formed the iterate with this residual, or judges it itself.
    /// </param>
    public bool Record(double norm, bool isOfX = true)
    {
        Count++;
        Norm = double.IsNaN(norm) ? double.PositiveInfinity : norm;
        lastNormWasOfX = isOfX;
        if (isOfX)
        {
            MeasureUnscaledNorm();
        }

        if (History.Count <= ResidualHistory.MostIterations)
        {
            History.Add(UnscaledNorm);
        }

        if (isOfX && norm < bestNorm)
        {
            MarkAsBest(norm);
        }

        if (isOfX && norm <= Target)
        {
            Accuracy?.TightenTarget(this);
        }

        CountStepsWithoutProgress(norm);
        StopReason = ReasonToStop(norm);
        ReportProgress();
        return GoesOn;
    }

    /// <summary>Replaces the norm that the method gave for the present iterate by that of its true residual.</summary>
    public void SetTrueNorm(double norm)
    {
        Norm = double.IsNaN(norm) ? double.PositiveInfinity : norm;
        MeasureUnscaledNorm();
        if (isXBest || norm < bestNorm)
        {
            MarkAsBest(Norm);
        }

        if (History.Count == Count + 1)
        {
            History.Span[^1] = UnscaledNorm;
        }
    }

    /// <summary>Takes the present iterate for the best, although another's residual may be smaller.</summary>
    public void Accept()
    {
        isXBest = true;
        SetTrueNorm(Norm);
    }

    /// <summary>Goes back to the iterate from which the method began.</summary>
    public void Discard(StopReason reason)
    {
        X.Clear();
        if (methodStart is not null)
        {
            X.CopyFrom(methodStart);
        }

        Norm = RecomputeResidual();
        isXBest = true;
        StopReason = reason;
    }

    /// <summary>Goes back to the best iterate, and takes its true residual.</summary>
    public void RestoreBest()
    {
        if (!isXBest)
        {
            (X, other) = (other, X);
            isXBest = true;
        }

        // The method's own residuals, by which the best was chosen, may have been far from the true ones.
        Norm = RecomputeResidual();
        if (!(Norm <= methodStartNorm))
        {
            Discard(StopReason);
        }

        bestNorm = Norm;
        MeasureUnscaledNorm();
    }

    private void MarkAsBest(double norm)
    {
        bestNorm = norm;
        isXBest = true;
    }

    private void CountStepsWithoutProgress(double norm)
    {
        if (norm < StallLimit.Factor * normAtLastProgress)
        {
            normAtLastProgress = norm;
            stepsWithoutProgress = 0;
        }
        else
        {
            stepsWithoutProgress++;
        }
    }

    private StopReason ReasonToStop(double norm) => norm switch
    {
        _ when norm <= Target => StopReason.None,
        _ when !(norm < DivergentGrowth * solveStartNorm) => StopReason.Diverged,
        _ when Count >= Limit => StopReason.Exhausted,
        _ when stepsWithoutProgress >= StallLimit.Iterations => StopReason.Stalled,
        _ when IsTooSlow is not null && IsTooSlow(norm) => StopReason.Slow,
        _ => StopReason.None,
    };

    private void ReportProgress()
    {
        double share = Work == 0 ? 0
            : Math.Clamp(Math.Log(solveStartNorm / Norm) / Math.Log(solveStartNorm / Target), reportedShare, 1);
        double gain = 0;
        if (share > reportedShare)
        {
            gain = Work * (share - reportedShare);
            reportedShare = share;
        }

        // The meter is told even of no gain, since that is also how a cancelled call is noticed.
        backend.Workspace.Meter.Add(gain);
    }

    private void MeasureUnscaledNorm()
    {
        if (Accuracy?.InverseRowFactors is DeviceArray weights && Norm is > 0 and < double.MaxValue)
        {
            unscaledOverScaled = backend.WeightedNorm(weights, R) / Norm;
        }
    }
}

/// <summary>A method has stalled if so many iterations fail to multiply its residual by this factor or less.</summary>
internal readonly record struct StallLimit(long Iterations, double Factor);
