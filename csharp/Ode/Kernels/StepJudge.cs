using Motes.Expressions;
using static Motes.Expressions.Term;

namespace Motes.Ode;

/// <summary>
/// What both integrators do at the end of an attempted step. The constructor evaluates the equations there, and finds
/// the error that each component may have. The integrator compares its own estimate with that, and calls
/// <see cref="Conclude"/>, which keeps or rejects the step and says whether the host must look at the system.
/// </summary>
internal sealed class StepJudge
{
    /// <summary>Any error below this is allowed, since smaller numbers soon underflow.</summary>
    public const double NegligibleError = 1e-290;

    /// <summary>The host rescales the tangent when its size passes this number, or the inverse of it.</summary>
    public const double LargestTangent = 1e50;

    // The bound on a rounding error is taken this many times.
    private const double NoiseFactor = 4 * StepInterval.Epsilon;

    // A rate is trusted while its rounding error is below this share of it.
    private const double TrustedNoise = 1e-6;

    // A step that is far too long ends at an absurd state, whose rounding error would excuse anything. It is known by
    // any rate that would change its component by over this many times its size in one step.
    private const double MostPlausibleChange = 1e3;

    // A step is ordinary above the first share of the elapsed time, and tiny below the second share of the time.
    private const double OrdinaryShare = 2e-8, TinyShare = 256 * StepInterval.Epsilon;

    // Steps become tiny on the way to a jump and on the way to a singularity. Only in the second case has a rate grown
    // by this factor since the last ordinary step.
    private const double SingularGrowth = 100;

    private readonly Routine routine;
    private readonly OdeFields fields;
    private readonly OdeEquations equations;
    private readonly StepInterval interval;
    private readonly Evaluation atStart;
    private readonly Term[] start, end, trustedRates;

    // These are the rounding errors of the rates, and then of the watched functions.
    private readonly Term[] noise;

    /// <param name="routine">The routine that ends the step.</param>
    /// <param name="fields">The layout of the store.</param>
    /// <param name="equations">What is integrated.</param>
    /// <param name="interval">The step's start and end.</param>
    /// <param name="atStart">The equations at the step's start.</param>
    /// <param name="end">The state at the step's end.</param>
    /// <param name="tolerance">The relative error that a step may make.</param>
    /// <param name="hasStages">
    /// Whether the integrator evaluates the equations at states within the step. The rounding of one component's rate
    /// then spreads through those states to the other rates.
    /// </param>
    public StepJudge(
        Routine routine, OdeFields fields, OdeEquations equations, StepInterval interval, Evaluation atStart,
        Term[] end, double tolerance, bool hasStages)
    {
        this.routine = routine;
        this.fields = fields;
        this.equations = equations;
        this.interval = interval;
        this.atStart = atStart;
        this.end = end;
        OdeShape shape = equations.Shape;
        start = routine.Read(fields.State, shape.StateCount);
        trustedRates = routine.Read(fields.TrustedRates, shape.ComponentCount);
        Term time = fields.TimeAt(routine, interval.End);
        AtEnd = equations.At(time, end, routine.Read(fields.Parameters, shape.ParameterCount));

        Term[] variables = [time, .. end];
        Term[] ofVariables = Array.ConvertAll(variables, Abs);
        Term[] bounds = BoundNoise(variables, ofVariables);
        if (hasStages)
        {
            for (int i = 0; i < end.Length; i++)
            {
                ofVariables[1 + i] += interval.Length * bounds[i];
            }

            bounds = BoundNoise(variables, ofVariables);
        }

        noise = Array.ConvertAll(bounds, bound => NoiseFactor * bound);
        Term[] sizes = new Term[end.Length];
        Term[] absurdities = new Term[end.Length];
        for (int i = 0; i < end.Length; i++)
        {
            sizes[i] = Larger(Abs(start[i]), Abs(end[i]));
            absurdities[i] = (interval.Length * Abs(AtEnd.Rates[i])) - (MostPlausibleChange * sizes[i]);
        }

        Term timeForNoise = Select(Largest(absurdities) <= 0, interval.Length, 0);
        AllowedErrors = new Term[end.Length];
        for (int i = 0; i < end.Length; i++)
        {
            AllowedErrors[i] = (tolerance * sizes[i]) + ((timeForNoise * ExcusedNoise(i)) + NegligibleError);
        }

        // Zero times a number is zero if the number is finite, and NaN otherwise.
        Term zero = 0;
        for (int i = 0; i < end.Length; i++)
        {
            zero += 0 * (end[i] + AtEnd.Rates[i]);
        }

        // The stop function may be infinite, as it is for a limit that is never reached.
        IsFinite = Equal(zero, 0) & (shape.HasStop ? IsNumber(atStart.Watched[0]) & IsNumber(AtEnd.Watched[0]) : 1);
    }

    public Evaluation AtEnd { get; }

    /// <summary>
    /// For each component, the tolerance times its size, plus what the rounding of its rate adds in this step. Without
    /// that second part, a component that settles at zero between cancelling forces would need ever shorter steps.
    /// </summary>
    public Term[] AllowedErrors { get; }

    /// <summary>Whether the state and the equations are finite at the step's end.</summary>
    public Term IsFinite { get; }

    /// <summary>Writes the outcome of the step to the store.</summary>
    /// <param name="isAccurate">Whether the integrator finds the errors small enough.</param>
    /// <param name="bends">For each watched function, its bend as <see cref="StepWatch"/> defines it.</param>
    /// <returns>Whether the step is accepted, and the most by which the watched functions let the next one
    /// grow.</returns>
    public (Term IsAccepted, Term MostGrowth) Conclude(Term isAccurate, Term[] bends)
    {
        StepWatch watch = new(equations.Watched, atStart.Watched, AtEnd.Watched, bends, noise[end.Length..]);
        Term clock = equations.DependsOnTime ? interval.Start + Abs(routine[fields.StartTime]) : interval.Start;
        Term isTiny = interval.Proposal < TinyShare * clock;
        Term isSingular = isTiny & HasRateExploded(atStart.Rates);

        // The shortest step is taken whatever its error. That carries a system over a jump, where no step is accurate
        // for a component that starts from zero. The error is then that of a rounding in the time of the jump.
        Term isGood = interval.IsShortest | (isAccurate & watch.IsResolved);
        Term isAccepted = Select(isSingular, 0, IsFinite & isGood);
        Term failure = Select(interval.IsShortest & !IsFinite, (int)FailureCause.NotFinite, (int)FailureCause.None);
        failure = Select(isSingular, (int)FailureCause.Singular, failure);

        for (int i = 0; i < end.Length; i++)
        {
            routine[fields.State[i]] = Select(isAccepted, end[i], start[i]);
        }

        routine[fields.Elapsed] = Select(isAccepted, interval.End, interval.Start);
        routine[fields.StepStart] = interval.Start;
        routine[fields.Failure] = failure;
        routine[fields.StopSide] = equations.Shape.HasStop ? Select(isAccepted, StopSide(atStart.Watched[0]), 0) : 0;
        routine[fields.StepsToAudit] -= 1;
        routine[fields.Pause] = Select(isAccepted, HasNews(), failure);
        RememberSizes(isAccepted & (interval.Length > OrdinaryShare * interval.Start), isTiny);
        return (isAccepted, watch.StepFactor);
    }

    /// <summary>Only NaN differs from itself.</summary>
    private static Term IsNumber(Term value) => Equal(value, value);

    /// <summary>The bound is NaN or infinite where a derivative is, and then nothing is put down to rounding.</summary>
    private Term[] BoundNoise(Term[] variables, Term[] ofVariables)
    {
        Term[] results = AtEnd.All;
        for (int i = 0; i < equations.Watched.Count; i++)
        {
            results[end.Length + i] = equations.Watched[i].MayBeNoise ? AtEnd.Watched[i] : 0;
        }

        Term[] bounds = Derivatives.RoundingNoise(results, variables, ofVariables);
        return Array.ConvertAll(bounds, bound => Select(bound <= double.MaxValue, bound, 0));
    }

    /// <summary>
    /// Near a singularity the rounding error grows without bound, and would excuse a step right through it. So it
    /// counts only up to a small share of the trusted rate, where there is one.
    /// </summary>
    private Term ExcusedNoise(int i) => i < trustedRates.Length
        ? Select(trustedRates[i] > 0, Smaller(noise[i], TrustedNoise * trustedRates[i]), noise[i])
        : noise[i];

    private Term HasRateExploded(Term[] rates)
    {
        Term[] excesses = new Term[trustedRates.Length];
        for (int i = 0; i < excesses.Length; i++)
        {
            excesses[i] = Select(trustedRates[i] > 0, Abs(rates[i]) - (SingularGrowth * trustedRates[i]), 0);
        }

        return Largest(excesses) > 0;
    }

    private Term StopSide(Term before)
    {
        Term after = AtEnd.Watched[0];
        return Select(before > 0, after <= 0, Select(before < 0, Select(after >= 0, -1, 0), 0));
    }

    /// <summary>Whether an accepted step has reached anything that the host deals with.</summary>
    private Term HasNews()
    {
        Term hasNews = interval.End >= Smaller(routine[fields.NextOutput], routine[fields.Span]);
        hasNews |= routine[fields.StepsToAudit] <= 0;
        hasNews |= Abs(routine[fields.StopSide]);
        if (equations.Shape.HasTangent)
        {
            Term size = Largest(Array.ConvertAll(end[equations.Shape.ComponentCount..], Abs));
            hasNews |= (size > LargestTangent) | (size < 1 / LargestTangent);
        }

        return hasNews;
    }

    private void RememberSizes(Term isOrdinary, Term isTiny)
    {
        for (int i = 0; i < trustedRates.Length; i++)
        {
            routine[fields.Peaks[i]] = Larger(Abs(start[i]), routine[fields.Peaks[i]]);
            Term rate = Abs(AtEnd.Rates[i]);
            Term trusted = Select(noise[i] < TrustedNoise * rate, isOrdinary * rate, 0);

            // A tiny step that is not singular is at a jump, beyond which the rates may be of any size.
            routine[fields.TrustedRates[i]] = Select(isTiny, 0, Larger(trusted, trustedRates[i]));
        }
    }
}
