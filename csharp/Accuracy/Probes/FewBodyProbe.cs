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
    private const int MostShortStretches = 64;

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
        if (isCutShort && duration > 0 && duration < wanted && !worst.IsLoud)
        {
            worst = worst with { Error = worst.Error * wanted / duration, Time = Math.CopySign(wanted, steps.Dt) };
        }

        return Judge(worst, steps, found, reference, timeLeft) with { Duration = duration, IsErratic = hasJumped };
    }

    /// <summary>The error of a whole run, given its own states and those of the reference.</summary>
    public Probe OfWholeRun(Schedule steps, SampledPath found, SampledPath reference)
    {
        cost = 0;
        Finding worst = Separations.Compare(found, reference, subject.Smoothing).Aggregate(default(Finding), Worse);
        return Judge(worst, steps, found, reference, Math.Abs(found.Times[^1]));
    }

    private static Finding Worse(Finding one, Finding other) => one.OrWorse(other);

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
            double stretch = Math.Abs(steps.TimeAt(steps.Steps));
            double duration = Math.Min(timeLeft, StretchesOfChaosTest * stretch);
            worst = ChaosTest.TenfoldTime(subject, start, duration, ref cost) is double tenfold
                ? OfShortStretches(start, stretch, tenfold)
                : subject.Diagnose(worst, steps, found, reference);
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

    /// <summary>
    /// The worst error of short stretches, each of which starts from a state of the run's own method.
    /// </summary>
    private Finding OfShortStretches(SystemState start, double duration, double stretch)
    {
        int count = (int)Math.Clamp(Math.Ceiling(duration / stretch), 1, MostShortStretches);
        Schedule steps = subject.StepsFor(Math.Min(duration, count * stretch), count);
        SampledPath own = subject.Follow(start, steps, Fineness.AsRun, Work.OfStretch);
        cost += own.Cost;
        double lastCost = cost + Work.OfStretch;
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
