using Motes.Accuracy;
using Motes.Integrators;
using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.Gravity;

/// <summary>
/// What the check of accuracy needs to know of gravity. A subclass adds the way to follow the bodies a second time.
/// </summary>
/// <param name="schedule">The steps of the run.</param>
/// <param name="method">Its integrator.</param>
/// <param name="g">The gravitational constant.</param>
/// <param name="softening">The softening length.</param>
internal abstract class GravitySubject(Schedule schedule, CheckedMethod method, double g, double softening)
    : CheckedSubject(schedule)
{
    // Up to this many bodies are few. It is also the most bodies with mass that can lead a crowd.
    private const int MostFewBodies = 16;

    // The heaviest bodies lead a crowd if they have this share of its mass, as a star and its planets do.
    private const double LeadingShare = 0.9;

    // Of the other bodies, a probe takes this many of those with the most severe passes, and as many that are spread
    // evenly.
    private const int FollowersOfEachKind = 4;

    // A look for passes costs the first amount of work, the second for each body, and the third for each pair.
    private const double LookCost = 150, LookCostOfBody = 15, LookCostOfPair = 15;

    // A group is a structure of its own if, at its edge, its own pull is this many times the tide of its neighbour.
    private const double OwnPullOverTide = 10;

    // A position is rounded by the first share of its distance from the origin. Beside the distance of a pair, rounding
    // of less than the second share is never to blame.
    private const double Rounding = 1e-16, HarmlessRounding = 1e-11;

    private readonly GravityAdvice advice = new(method, schedule);

    // These are the leading bodies of the last state that was asked about, which is known by its array of masses.
    private (double[]? Masses, int[] Bodies) leaders = (null, []);

    public override bool HasFixedSteps => method.Tolerance is null;

    public override double Smoothing => softening;

    protected CheckedMethod Method => method;

    protected PassFinder Passes { get; } = new(g, softening, schedule.Dt, method.FollowsKeplerOrbits);

    /// <summary>What it costs to get at the present state, beyond the reading of each body.</summary>
    protected virtual double ReadingCost(SystemState state) => 0;

    public override bool IsFew(SystemState state) => state.Count <= MostFewBodies;

    public override double PeriodOf(SystemState state, int first, int second) => Passes.PeriodOf(state, first, second);

    public override double StepsBetweenLooks(SystemState state)
    {
        int watched = WatchedSources(state).Length;
        double pairs = (watched * (double)state.Count) - (watched * (watched + 1) / 2);
        double cost = LookCost + (LookCostOfBody * state.Count) + (LookCostOfPair * pairs) + ReadingCost(state);
        return HasFixedSteps && pairs > 0
            ? Math.Ceiling(cost / (Work.ShareOfLooks * StepCost(state)))
            : double.PositiveInfinity;
    }

    public override Pass NextPass(SystemState state, double within, double threshold)
    {
        // Among many bodies, and with long steps, it would cost too much to look again and again as a pair closes in.
        bool isTimed = IsFew(state) && !method.FollowsKeplerOrbits;
        return Passes.Next(state, WatchedSources(state), within, threshold, isTimed);
    }

    public override SystemState? LeadingBodies(SystemState crowd, int[] passing)
    {
        int[] leading = Leaders(crowd);
        if (leading.Length == 0)
        {
            return passing.Length > 0 ? crowd.Subset([0, .. passing]) : null;
        }

        // The tracers of a softened system stand for a smooth one, so only their bulk counts.
        if (softening > 0)
        {
            return crowd.Subset(leading);
        }

        int[] others = [.. Enumerable.Range(0, crowd.Count).Where(body => !leading.Contains(body))];
        double timeAhead = Math.Abs(Schedule.TimeAt(Schedule.Steps));
        IEnumerable<int> hardest = others
            .OrderByDescending(body => Passes.WorstSeverity(crowd, body, leading, timeAhead))
            .Take(FollowersOfEachKind);
        return crowd.Subset([.. leading, .. passing, .. hardest, .. Sampling.Evenly(others, FollowersOfEachKind)]);
    }

    public override IEnumerable<BodyGroup> Structures(SystemState crowd)
    {
        IEnumerable<BodyGroup> groups = SeparateGroups.Find(
            crowd, dimensions: 3, group => FrequencyIfBound(crowd, group), group => ResistsTide(crowd, group));

        // Wisdom-Holman follows every body about the star, so a group must keep that.
        return method.FollowsKeplerOrbits
            ? groups.Select(group => group with { Members = (int[])[0, .. group.Members] })
            : groups;
    }

    public override Probe ProbeBulk(SystemState crowd)
    {
        // Where the separations of a sample are measured, they include the bulk. An integrator that chooses its own
        // steps has no step to halve, and its energy shows how it does on the bulk.
        if (!HasFixedSteps || (softening == 0 && Leaders(crowd).Length > 0))
        {
            return default;
        }

        SystemState model = crowd.Thinned(BulkProbe.MostBodies);
        double mu = g * model.Strengths.Sum();

        // Nobody looks at the phase of one star in a galaxy, so the error counts for only one crossing.
        Probe probe = BulkProbe.Of(this, model, fallTime: size => size / Math.Sqrt(mu / size), crossings: 1);
        return probe with { Cost = probe.Cost + (Work.OfSortingBody * crowd.Count) };
    }

    public override Finding Diagnose(Finding finding, Schedule steps, SampledPath found, SampledPath reference)
    {
        // The pass to blame is one that either body has had on the true path.
        Pass ofFirst = reference.Passes[finding.First], ofSecond = reference.Passes[finding.Second];
        Pass pass = ofFirst.Severity > ofSecond.Severity ? ofFirst : ofSecond;

        // Relative to the pair's distance, a step's rounding is compared with the error of a method of the second
        // order.
        double fromOrigin = found.States.Max(state => state.Positions[(int)pass.Body].Length());
        double ofRounding = Rounding * fromOrigin / pass.Distance;
        double ofStep = Math.Pow(Math.Abs(steps.Dt) / pass.Duration, 3);
        bool isRounding = HasFixedSteps && pass.Severity > 0 && ofRounding > Math.Max(ofStep, HarmlessRounding);
        return finding with { Pass = pass, Cause = isRounding ? Cause.Rounding : finding.Cause };
    }

    public override string Describe(Finding finding, SystemState start) => advice.Describe(finding, start);

    /// <summary>
    /// The bodies whose passes by all others are looked for. Wisdom-Holman reports its encounters itself.
    /// </summary>
    private int[] WatchedSources(SystemState state)
    {
        int[] leading = IsFew(state) || softening == 0 ? Leaders(state) : [];
        return method.FollowsKeplerOrbits && leading.Length > 0 ? [0] : leading;
    }

    /// <summary>The indices of the heaviest bodies, in rising order, if those have nearly all the mass.</summary>
    private int[] Leaders(SystemState state)
    {
        if (leaders.Masses != state.Strengths)
        {
            int[] sources = state.Sources();
            int[] heaviest = [.. sources.OrderByDescending(body => state.Strengths[body]).Take(MostFewBodies).Order()];
            bool areHeavy = heaviest.Sum(body => state.Strengths[body]) >= LeadingShare * state.Strengths.Sum();
            bool areAll = heaviest.Length == sources.Length;
            bool haveStar = !method.FollowsKeplerOrbits || heaviest.Contains(0);
            leaders = (state.Strengths, haveStar && (areAll || (areHeavy && softening == 0)) ? heaviest : []);
        }

        return leaders.Bodies;
    }

    /// <summary>The angular frequency of a group's own motion, or zero if it is about to fly apart.</summary>
    private double FrequencyIfBound(SystemState crowd, BodyGroup group)
    {
        double mass = 0, speeds2 = 0;
        Vector meanVelocity = default;
        foreach (int body in group.Members)
        {
            mass += crowd.Strengths[body];
            meanVelocity += 1.0 / group.Members.Count * crowd.Velocities[body];
        }

        foreach (int body in group.Members)
        {
            speeds2 += (crowd.Velocities[body] - meanVelocity).LengthSquared.Value / group.Members.Count;
        }

        // Two bodies are bound if their speeds about their mean are below the root of Gm/2r. A group of n is wider than
        // its members' usual distance, so their squares may be n²/4 times as large, up to 16 times.
        double size = double.Hypot(group.Size, softening), potential = g * mass / size;
        double allowance = Math.Min(group.Members.Count * group.Members.Count / 4.0, 16);
        return speeds2 < allowance * potential / 2 ? Math.Sqrt(potential) / size : 0;
    }

    private bool ResistsTide(SystemState crowd, BodyGroup group)
    {
        double mass = group.Members.Sum(body => crowd.Strengths[body]);
        double sizeOverGap = double.Hypot(group.Size, softening) / double.Hypot(group.Gap, softening);
        return mass > OwnPullOverTide * crowd.Strengths[group.Neighbour] * Math.Pow(sizeOverGap, 3);
    }
}
