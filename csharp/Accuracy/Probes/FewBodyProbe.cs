using Motes.Integrators;

namespace Motes.Accuracy;

/// <summary>
/// Measures the error that a run's method makes on a few bodies. It follows them twice from one state, by that method
/// and by the reference method, and compares their separations.
/// </summary>
/// <remarks>
/// Every method drifts in phase, so a stretch is at most 100 orbits of the fastest pair. If the two computations part
/// because the system is chaotic, the error is measured again over stretches that are too short for chaos to matter.
/// </remarks>
internal sealed class FewBodyProbe(CheckedSubject subject)
{
    public const double Orbits = 100;

    // A stretch is compared at the first number of times. If the work allows fewer than the second number of them, a
    // shorter stretch is taken.
    private const int Samples = 16, FewestSamples = 2;

    // A chaotic system is computed in at most this many short stretches.
    private const int MostShortStretches = 128;

    // Weak chaos shows only after many stretches, so the test for it may go on for this many.
    private const double StretchesOfChaosTest = 8;

    private double cost;

    /// <summary>The length of 100 orbits of the fastest pair. It is infinite if no pair is bound.</summary>
    public double LongestStretch(SystemState state) => Orbits * subject.ShortestPeriod(state);

    /// <summary>The error that one stretch adds.</summary>
    /// <param name="start">The bodies at its start.</param>
    /// <param name="timeLeft">The time from there to the end of the run.</param>
    /// <param name="mostWork">The work that each of the two computations may take.</param>
    public Probe OfStretch(SystemState start, double timeLeft, double mostWork = Work.OfStretch)
    {
        cost = 0;
        double wanted = Math.Min(LongestStretch(start), timeLeft);
        double affordable = mostWork / subject.StepCost(start) * Math.Abs(subject.Schedule.Dt);
        Schedule steps = subject.StepsFor(Math.Min(wanted, affordable), Samples);
        (SampledPath found, SampledPath reference) = FollowTwice(start, steps, mostWork);
        SampledPath shorter = Math.Abs(found.Times[^1]) < Math.Abs(reference.Times[^1]) ? found : reference;
        if (shorter.Ending == Ending.OutOfWork && shorter.Count <= FewestSamples + 1 && shorter.Times[^1] != 0)
        {
            steps = subject.StepsFor(Math.Abs(shorter.Times[^1]), Samples);
            (found, reference) = FollowTwice(start, steps, mostWork);
        }

        List<Finding> errors = Separations.Compare(found, reference, subject.Smoothing);
        double duration = errors.Count > 0 ? Math.Abs(errors[^1].Time) : 0;

        // A sample that falls on a pericentre by chance has a far larger relative error than its neighbours. So of many
        // samples the worst is left out, unless it is the last, or the steps have jumped over a pass.
        bool hasJumped = subject.HasFixedSteps &&
            reference.Passes.Any(pass => pass.Severity > 0 && pass.Duration < Math.Abs(steps.Dt));
        List<Finding> sorted = [.. errors.OrderBy(error => error.Error)];
        bool skipsWorst = sorted.Count > Samples / 2 && sorted[^1] != errors[^1] && !hasJumped;
        Finding worst = sorted.ElementAtOrDefault(skipsWorst ? sorted.Count - 2 : sorted.Count - 1);

        // Where the work has not sufficed for the whole stretch, the error is taken to grow in proportion to the time.
        bool isCutShort = affordable < wanted || shorter.Ending == Ending.OutOfWork;
        if (isCutShort && duration > 0 && duration < wanted)
        {
            worst = worst with { Error = worst.Error * wanted / duration, Time = Math.CopySign(wanted, steps.Dt) };
        }

        return Judge(worst, steps, found, reference, timeLeft) with { Duration = duration, IsErratic = hasJumped };
    }

    /// <summary>The error of a whole run, given its own states and those of the reference.</summary>
    public Probe OfWholeRun(Schedule steps, SampledPath found, SampledPath reference)
    {
        cost = 0;
        Finding worst = WorstOf(Separations.Compare(found, reference, subject.Smoothing));
        return Judge(worst, steps, found, reference, Math.Abs(found.Times[^1]));
    }

    private static Finding WorstOf(List<Finding> findings) => findings.DefaultIfEmpty().MaxBy(finding => finding.Error);

    private (SampledPath Found, SampledPath Reference) FollowTwice(SystemState start, Schedule steps, double mostWork)
    {
        SampledPath found = subject.Follow(start, steps, Fineness.AsRun, mostWork);
        SampledPath reference = subject.Follow(start, steps, Fineness.Reference, mostWork);
        cost += found.Cost + reference.Cost;
        return (found, reference);
    }

    /// <summary>Leaves out what chaos has added to a loud error, and names the bodies by their numbers.</summary>
    private Probe Judge(Finding worst, Schedule steps, SampledPath found, SampledPath reference, double timeLeft)
    {
        SystemState start = found.States[0];
        double severity = reference.Passes.Select(pass => pass.Severity).DefaultIfEmpty().Max();
        worst = WithCollision(worst, found, reference);
        if (worst.IsLoud)
        {
            worst = WithoutChaos(worst, steps, found, reference, timeLeft);
        }

        Finding named = worst with
        {
            First = start.Numbers[worst.First],
            Second = start.Numbers[worst.Second],
            Pass = worst.Pass.Renumbered(start.Numbers),
        };
        return new(named, cost) { Severity = severity };
    }

    /// <summary>
    /// If the true motion ends in a collision that the run has gone through, all that follows is wrong.
    /// </summary>
    private static Finding WithCollision(Finding worst, SampledPath found, SampledPath reference)
    {
        bool hasGoneThrough = reference.Ending == Ending.Failed && found.Ending != Ending.Failed &&
            Math.Abs(found.Times[^1]) > Math.Abs(reference.Times[^1]);
        if (worst.IsLoud || !hasGoneThrough || !reference.Passes.Any(pass => pass.Severity > 0))
        {
            return worst;
        }

        Pass closest = reference.Passes.MaxBy(pass => pass.Severity);
        return new(1, Measure.Separation)
        {
            Time = reference.Times[^1],
            First = (int)Math.Min(closest.Body, closest.Other),
            Second = (int)Math.Max(closest.Body, closest.Other),
            Cause = Cause.Collision,
        };
    }

    /// <summary>A loud error as it is if the system is regular, and otherwise the method's own part of it.</summary>
    private Finding WithoutChaos(
        Finding loud, Schedule steps, SampledPath found, SampledPath reference, double timeLeft)
    {
        SystemState start = found.States[0];
        double duration = Math.Abs(steps.TimeAt(steps.Steps));
        ChaosTest test = new(subject, start, Math.Min(timeLeft, StretchesOfChaosTest * duration));
        cost += test.Cost;
        if (test.TenfoldTime() is not double tenfoldTime)
        {
            return subject.Diagnose(loud, steps, found, reference);
        }

        // The chaos of some bodies must not hide the error of a pair that takes no part in it.
        Dictionary<(int, int), bool> known = [];
        bool IsRegular(int first, int second) => known.TryGetValue((first, second), out bool isRegular)
            ? isRegular
            : known[(first, second)] = test.IsRegular(first, second, reference.Times[^1]);
        Finding ofRegular = WorstOf(Separations.Compare(found, reference, subject.Smoothing, IsRegular));
        return ofRegular.IsLoud
            ? subject.Diagnose(ofRegular, steps, found, reference)
            : ofRegular.OrWorse(OfShortStretches(start, duration, shortStretch: tenfoldTime));
    }

    /// <summary>
    /// The worst error of short stretches, each of which starts from a state of the run's own method.
    /// </summary>
    private Finding OfShortStretches(SystemState start, double duration, double shortStretch)
    {
        int count = (int)Math.Clamp(Math.Ceiling(duration / shortStretch), 1, MostShortStretches);
        Schedule steps = subject.StepsFor(Math.Min(duration, count * shortStretch), count);
        SampledPath own = subject.Follow(start, steps, Fineness.AsRun, Work.OfStretch);
        cost += own.Cost;
        double lastCost = cost + Work.OfTwin;
        Finding worst = default;
        for (int sample = 1; sample < own.Count && cost < lastCost && !worst.IsLoud; sample++)
        {
            double began = own.Times[sample - 1], length = own.Times[sample] - began;
            Schedule piece = subject.StepsFor(Math.Abs(length), states: 1);
            SampledPath found = new(own.States[sample - 1]);
            found.Add(piece.TimeAt(piece.Steps), own.States[sample].Positions);
            SampledPath reference = subject.Follow(found.States[0], piece, Fineness.Reference, Work.OfStretch);
            cost += reference.Cost;
            Finding error = Separations.Compare(found, reference, subject.Smoothing).FirstOrDefault();
            error = WithCollision(error, found, reference);
            error = error.IsLoud ? subject.Diagnose(error, piece, found, reference) : error;
            worst = worst.OrWorse(error.Later(began));
        }

        return worst;
    }
}
