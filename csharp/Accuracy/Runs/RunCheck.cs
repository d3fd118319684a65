using Motes.Compute;
using Motes.Integrators;

namespace Motes.Accuracy;

/// <summary>
/// Estimates the error of a run in time, by computing all or parts of it a second time in a finer way. Such a second
/// computation of one part is called a probe. This class decides when to probe, and keeps the worst finding.
/// </summary>
/// <remarks>
/// <para>
/// A short run of a few bodies is computed again as a whole, and compared at the states that it keeps. Any other run
/// is probed from its own states: at its start, at times that are spread evenly over it, and before each close pass
/// that is clearly more severe than those that have been probed.
/// </para>
/// <para>
/// Of a crowd, a probe takes the leading bodies and the bulk. Its separate structures are probed once, at the start.
/// </para>
/// </remarks>
internal sealed unsafe class RunCheck : StateObserver
{
    // A run counts as short if it is at most this many times as long as the longest stretch.
    private const double MostStretchesOfShortRun = 1.25;

    // A short run is compared at no more than this many of its states.
    private const int MostStatesCompared = 256;

    // A pass gets a probe if it is this many times as severe as any that has had one since the last regular probe.
    private const double SeverityFactor = 4;

    // A pass of less severity than this cannot add up to an error that matters.
    private const double LeastSeverity = 1e-7;

    // A look foresees the passes of this many intervals between looks, so that none falls between two.
    private const double IntervalsForeseen = 1.5;

    // The probe of a pass starts once that is nearer than this many times its own duration, or than twice as many
    // steps.
    private const double DurationsBeforePass = 16;

    // The probe of an encounter starts this many steps before it.
    private const double StepsBeforeEncounter = 4;

    // It may go on for this many steps even if the run ends sooner. That is 100 orbits at the usual step.
    private const double StepsAfterEncounter = 2000;

    // Once an error is above this, no further probe could change the verdict.
    private const double HopelessError = 0.3;

    // An error above the first number gets further probes, while less than the given share of the work is used up.
    private const double NearlyLoudError = 0.002, ShareForFollowUps = 0.7;

    private readonly CheckedSubject subject;
    private readonly Schedule schedule;
    private readonly SystemState start;
    private readonly FewBodyProbe fewBodies;
    private readonly double duration, runCost, stepsBetweenLooks;
    private SampledPath? wholeReference;

    /// <param name="subject">The physics, and the method that is checked.</param>
    /// <param name="start">The state at time zero.</param>
    /// <param name="checkpoint">The run's checkpoint, if it has one. It is made to hold this check's record.</param>
    public RunCheck(CheckedSubject subject, SystemState start, Checkpoint? checkpoint)
    {
        this.subject = subject;
        this.start = start;
        schedule = subject.Schedule;
        fewBodies = new(subject);
        duration = Math.Abs(schedule.TimeAt(schedule.Steps));
        runCost = subject.RunCost(start);
        stepsBetweenLooks = subject.StepsBetweenLooks(start);
        checkpoint?.Hold(Record);
    }

    public CheckRecord Record { get; } = new();

    /// <summary>
    /// Gives the most severe encounter in the steps just taken, with the bodies' numbers. It is for a method whose
    /// steps are so long that an encounter can fall wholly between two of them.
    /// </summary>
    public Func<Pass>? TakeEncounter { get; set; }

    public override double NextLook => !Record.HasBegun ? 0
        : !MayProbe ? CheckRecord.Never
        : Record.Encounter.Severity > 0 ? Record.Encounter.Time
        : Math.Min(Record.NextProbe, Record.NextPassLook);

    /// <summary>The least severity of an encounter that would get a probe now.</summary>
    public double EncounterThreshold =>
        MayProbe ? Math.Max(Record.EncounterThreshold, LeastSeverity) : CheckRecord.Never;

    private bool MayProbe => Record.Worst.Error < HopelessError && Record.Cost < Work.OfAllProbes(runCost);

    private double StepLength => Math.Abs(schedule.Dt);

    /// <summary>The run's own schedule, with only some of its states kept if it keeps very many.</summary>
    private Schedule WholeSchedule => schedule with { SaveEvery = schedule.StepOf(ComparedStride) };

    private long ComparedStride => 1 + (schedule.Snapshots / MostStatesCompared);

    public override void Look(double time)
    {
        double elapsed = Math.Abs(time);
        if (!Record.HasBegun)
        {
            Begin();
        }
        else if (Record.Encounter.Severity > 0)
        {
            ProbeEncounter(time, ReadState(time));
        }
        else if (elapsed >= Record.NextProbe)
        {
            ProbeRegularly(time, ReadState(time));
        }
        else
        {
            LookForPass(time, ReadState(time));
        }
    }

    public override bool WantsEarlierLook()
    {
        if (TakeEncounter?.Invoke() is not Pass encounter || !(encounter.Severity > EncounterThreshold))
        {
            return false;
        }

        Record.EncounterThreshold = SeverityFactor * encounter.Severity;
        double before = Math.Abs(encounter.Time) - (StepsBeforeEncounter * StepLength);
        Record.Encounter = encounter with { Time = before };
        return true;
    }

    /// <summary>Takes note of an error that the subject has measured by itself.</summary>
    public void Add(Finding finding) => Record.Worst = Record.Worst.OrWorse(finding);

    /// <summary>Gives the caller the estimate for a run that has ended, and a warning if it is large.</summary>
    /// <param name="kept">The run's states.</param>
    /// <param name="axes">The numbers in each of their positions.</param>
    /// <param name="invariantChange">The relative change of a quantity that the true motion keeps.</param>
    /// <param name="options">Where the estimate and the warning go.</param>
    public void Finish(Snapshots kept, int axes, double invariantChange, ComputeOptions options)
    {
        if (!Record.HasBegun)
        {
            Begin();
        }

        if (Record.CoversWholeRun)
        {
            wholeReference ??= FollowWholeRun();
            Add(fewBodies.OfWholeRun(WholeSchedule, ComparedStates(kept, axes), wholeReference).Finding);
        }

        // A separation that is known to be wrong makes the better message. And where the whole run has been compared,
        // an invariant adds something only if that comparison has missed a large error.
        Finding ofInvariant = new(Math.Abs(invariantChange), Measure.Invariant) { Time = kept.LastTime };
        Finding worst = Record.Worst;
        bool hasLoudSeparation = worst.Measure == Measure.Separation && worst.IsLoud;
        if (!hasLoudSeparation && (ofInvariant.IsLoud || !Record.CoversWholeRun))
        {
            worst = worst.OrWorse(ofInvariant);
        }

        options.ReportError(worst.Error, worst.IsLoud ? subject.Describe(worst, start) : null);
    }

    private void Begin()
    {
        // A cancellation may come during any probe. So the record changes only after the last, and is never half done.
        bool isFew = subject.IsFew(start);
        if (isFew && duration <= MostStretchesOfShortRun * fewBodies.LongestStretch(start))
        {
            wholeReference = FollowWholeRun();
        }

        if (wholeReference is { Ending: not Ending.OutOfWork })
        {
            Record.CoversWholeRun = true;
            Record.NextProbe = CheckRecord.Never;
            Record.NextPassLook = CheckRecord.Never;
        }
        else
        {
            List<Probe> structures = isFew ? [] : [.. subject.Structures(start).Select(OfStructure)];
            ProbeRegularly(time: 0, start);
            structures.ForEach(probe => Note(time: 0, probe));
        }

        Record.Cost += wholeReference?.Cost ?? 0;
        Record.HasBegun = true;
    }

    private SampledPath FollowWholeRun() => subject.Follow(start, WholeSchedule, Fineness.Reference, Work.OfWholeRun);

    private SampledPath ComparedStates(Snapshots kept, int axes)
    {
        SampledPath path = new(start);
        long last = *kept.Count - 1;
        for (long state = ComparedStride; state < last + ComparedStride; state += ComparedStride)
        {
            SecondRun.AddState(path, kept, Math.Min(state, last), axes);
        }

        return path;
    }

    private Probe OfStructure(BodyGroup group)
    {
        SystemState members = start.Subset(group.Members);
        return subject.IsFew(members)
            ? fewBodies.OfStretch(members, duration, Work.OfStretch / SeparateGroups.MostGroups)
            : subject.ProbeBulk(members);
    }

    private Probe OfSeparations(SystemState state, int[] passing, double timeLeft)
    {
        SystemState? bodies = subject.IsFew(state) ? state : subject.LeadingBodies(state, passing);
        if (bodies is null || bodies.Count < 2)
        {
            return default;
        }

        Probe probe = fewBodies.OfStretch(bodies, timeLeft);
        return probe with { Cost = probe.Cost + (Work.OfSortingBody * state.Count) };
    }

    private void ProbeRegularly(double time, SystemState state)
    {
        double elapsed = Math.Abs(time);
        Probe separations = OfSeparations(state, passing: [], duration - elapsed);
        Probe bulk = subject.IsFew(state) ? default : subject.ProbeBulk(state);
        Note(time, separations);
        Note(time, bulk);

        // The wait for the next probe is such that all of them together keep to their share of the work.
        double wait = duration * (separations.Cost + bulk.Cost) / Work.OfRegularProbes(runCost);
        double covered = Math.Max(separations.Duration, bulk.Duration);
        double next = elapsed + Math.Max(Math.Max(wait, covered), subject.HasFixedSteps ? StepLength : 0);
        Record.NextProbe = wait > 0 && next < duration - StepLength / 2 ? next : CheckRecord.Never;
        Record.PassThreshold = Math.Max(SeverityFactor * separations.Severity, LeastSeverity);
        Record.EncounterThreshold = 0;
        FollowUp(elapsed, separations);
        ScheduleLook(elapsed, steps: double.IsFinite(stepsBetweenLooks) ? 0 : stepsBetweenLooks);
    }

    private void LookForPass(double time, SystemState state)
    {
        double elapsed = Math.Abs(time);
        Pass pass = subject.NextPass(state, IntervalsForeseen * stepsBetweenLooks * StepLength, Record.PassThreshold);

        // A pass is foreseen the better the nearer it is. So one that is still far off only gets another look, halfway.
        if (pass.Time > DurationsBeforePass * Math.Max(pass.Duration, 2 * StepLength))
        {
            ScheduleLook(elapsed, Math.Min(stepsBetweenLooks, pass.Time / StepLength / 2));
            return;
        }

        if (pass.Severity > 0)
        {
            Probe probe = OfSeparations(state, [(int)pass.Body, (int)pass.Other], duration - elapsed);
            Note(time, probe);
            Record.PassThreshold = SeverityFactor * Math.Max(pass.Severity, probe.Severity);
            FollowUp(elapsed, probe);
        }

        ScheduleLook(elapsed, stepsBetweenLooks);
    }

    /// <summary>
    /// A body whose encounter has fallen between two steps is on a wrong orbit from then on, even if the run ends
    /// before that shows. So this probe is not cut off at the end of the run.
    /// </summary>
    private void ProbeEncounter(double time, SystemState state)
    {
        int[] numbers = [(int)Record.Encounter.Body, (int)Record.Encounter.Other];
        int[] passing = [.. numbers.Select(number => Array.IndexOf(state.Numbers, number)).Where(body => body >= 0)];
        double timeLeft = Math.Max(duration - Math.Abs(time), StepsAfterEncounter * StepLength);
        Note(time, OfSeparations(state, passing, timeLeft));
        Record.Encounter = default;
    }

    /// <summary>
    /// Where the steps jump over a pericentre, the error differs by chance from one stretch to the next. So after such
    /// a stretch whose error is nearly loud, the very next one is probed too.
    /// </summary>
    private void FollowUp(double elapsed, Probe probe)
    {
        double next = elapsed + probe.Duration;
        bool isAffordable = Record.Cost < ShareForFollowUps * Work.OfAllProbes(runCost);
        if (probe.IsErratic && probe.Finding.Error > NearlyLoudError && isAffordable && next < duration - StepLength)
        {
            Record.NextProbe = Math.Min(Record.NextProbe, next);
        }
    }

    /// <summary>Half a step is taken off, so that rounding cannot put the look off by a whole step.</summary>
    private void ScheduleLook(double elapsed, double steps) =>
        Record.NextPassLook = Math.Min(elapsed + ((steps - 0.5) * StepLength), CheckRecord.Never);

    private void Note(double time, Probe probe)
    {
        Add(probe.Finding.Later(time));
        Record.Cost += probe.Cost;
    }
}
