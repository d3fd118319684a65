namespace Motes.NBody;

/// <summary>
/// Chooses each body's step as a share of the time in which its force changes. The constants were fitted by trial, so
/// that the tolerance is about the relative error of a cluster's energy in one crossing time. The bodies of a
/// small system, as <see cref="Crowding"/> tells them, take a much smaller share.
/// </summary>
internal sealed class HermiteStepRule
{
    public const double UsualTolerance = 1e-8;

    // At the usual tolerance, a typical body's step is this share of its time scale.
    private const double UsualShare = 0.61;

    // The share goes as the tolerance to the power of one over the first number when that is finer than usual, since
    // the method is of the sixth order. For a coarser one a cluster's error grows faster, and the second number holds.
    private const double FineOrder = 6, CoarseOrder = 10;

    // Of the second time scale, which matters for smooth orbits, only 2 to this power counts.
    private const double Log2OfSmoothShare = -0.85;

    // A body that is quicker than most takes more steps, whose errors add up. So its share shrinks as its time scale to
    // the first power, but by at most the second power of 2. That holds down a hard binary's error in each unit of
    // time.
    private const double QuickBodyPower = 0.05, MostLog2OfShrinking = -2;

    // In a small system the share is smaller by this power of 2, which makes the errors some 300,000 times smaller. At
    // the usual tolerance, Burrau's problem is then limited by rounding, and the Moon keeps its phase for 1,000 years.
    // There the share always goes by the fine order, so a hundredth of the tolerance at least halves every step.
    private const double Log2OfShareInSmallSystem = -3;

    // A host's step is at most this many of its satellite's. The host's force hardly shows a light satellite, so it
    // would otherwise take a long step, with errors that are small beside its own orbit but not beside the satellite's.
    private const double HostStepInSatelliteSteps = 4;

    // A step grows by at most the first factor. A body's first step is shorter than its rule by the second, since the
    // higher derivatives of its force are not known yet.
    private const double MostGrowth = 2, FirstStepFactor = 0.1;

    // A body that touches another has no time to close the gap. It takes a step that is shorter by one of these
    // factors, at the start or later, at whose end the touch is reported.
    private const double FirstTouchFactor = 1e-9, TouchFactor = 1e-6;

    // A time scale above this is that of a body on which no force acts.
    private const double EndlessTime = 1e100;

    private readonly double log2OfCrowdShare, log2OfSmallShare;

    public HermiteStepRule(double tolerance)
    {
        double order = tolerance > UsualTolerance ? CoarseOrder : FineOrder;
        double log2OfLooseness = Math.Log2(tolerance / UsualTolerance);
        log2OfCrowdShare = Math.Log2(UsualShare) + (log2OfLooseness / order);
        log2OfSmallShare = Math.Log2(UsualShare) + (log2OfLooseness / FineOrder) + Log2OfShareInSmallSystem;
    }

    /// <summary>The logarithm of the median body's time scale at the start.</summary>
    public double Log2OfUsualScale { get; set; }

    /// <summary>The longest step of a body whose satellite wants a given one.</summary>
    public static double LongestStepOfHost(double satelliteStep) => HostStepInSatelliteSteps * satelliteStep;

    /// <summary>Writes each body's first step, and sets <see cref="Log2OfUsualScale"/>.</summary>
    /// <param name="forces">The force on each body.</param>
    /// <param name="smallnessOf">Gives a slot's <see cref="Crowding.SmallnessAround"/>.</param>
    /// <param name="steps">The place for the steps.</param>
    public void ChooseFirstSteps(ReadOnlySpan<Force> forces, Func<int, double> smallnessOf, Span<double> steps)
    {
        // The steps' place first serves to sort the time scales.
        int count = 0;
        foreach (Force force in forces)
        {
            if (FirstTimeScale(force) is > 0 and < EndlessTime and double scale)
            {
                steps[count++] = scale;
            }
        }

        // The unit of time is near the whole system's free-fall time, and no scale counts as longer than that.
        steps[..count].Sort();
        double median = count > 0 ? Math.Min(steps[count / 2], 1) : 1;
        Log2OfUsualScale = Math.Log2(median);
        for (int slot = 0; slot < forces.Length; slot++)
        {
            double scale = FirstTimeScale(forces[slot]);
            double share = double.Exp2(Log2OfShare(smallnessOf(slot)));
            double step = FirstStepFactor * share * (scale < median ? scale : median);
            double timeToTouch = forces[slot].TimeToTouch;
            steps[slot] = Math.Min(step, timeToTouch > 0 ? timeToTouch : FirstTouchFactor * step);
        }
    }

    /// <summary>The step that a body wants after one that it has just ended.</summary>
    [MethodImpl(AggressiveInlining)]
    public double NextStep(TimeScales scales, double smallness, double lastStep, in Force force)
    {
        double log2OfAarseth = Math.Log2(scales.AarsethToTheSixth) / 6;
        double log2OfSmooth = (Math.Log2(scales.SmoothToTheTenth) / 10) + Log2OfSmoothShare;
        double log2OfScale = Math.Min(log2OfAarseth, log2OfSmooth);
        if (smallness > 0)
        {
            // The star's pull on a moon can be far stronger than the planet's, and then hides the moon's own orbit from
            // both time scales. The tides show that orbit.
            log2OfScale = Math.Min(log2OfScale, Log2OfSmoothShare - (Math.Log2(force.Tides) / 2));
        }

        double shrinking = Math.Clamp(QuickBodyPower * (log2OfScale - Log2OfUsualScale), MostLog2OfShrinking, 0);
        double step = Math.Min(double.Exp2(Log2OfShare(smallness) + log2OfScale + shrinking), MostGrowth * lastStep);
        return Math.Min(step, force.TimeToTouch > 0 ? force.TimeToTouch : TouchFactor * lastStep);
    }

    private static double FirstTimeScale(in Force force) => force.PullSizes /
        Math.Sqrt(force.Jerk.LengthSquared.Value + (force.PullSizes * Math.Sqrt(force.Snap.LengthSquared.Value)));

    [MethodImpl(AggressiveInlining)]
    private double Log2OfShare(double smallness) => double.Lerp(log2OfCrowdShare, log2OfSmallShare, smallness);
}

/// <summary>Two estimates of the time in which a body's force changes. The powers save taking two roots.</summary>
/// <param name="AarsethToTheSixth">Aarseth's, from the ratio of the force's low derivatives to its high ones.</param>
/// <param name="SmoothToTheTenth">
/// That from the fifth derivative alone. A smooth orbit needs it, since it has no weak neighbours to shorten the first.
/// </param>
internal readonly record struct TimeScales(double AarsethToTheSixth, double SmoothToTheTenth);
