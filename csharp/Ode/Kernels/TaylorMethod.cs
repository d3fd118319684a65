using Motes.Expressions;
using Motes.Lanes;
using static Motes.Expressions.Term;

namespace Motes.Ode;

/// <summary>
/// Writes the step of Taylor's method. It expands the solution in a series, takes the step at which the series' last
/// two terms reach the tolerance, and sums the series there (Jorba and Zou, 2005).
/// </summary>
/// <remarks>
/// Those two terms may happen to be small, and a series knows nothing of a kink that lies ahead. So the step is also
/// rejected if the slope of the series at its end differs from what the equations give there. That difference is the
/// defect. Time is measured in a unit near the step's length, so that no coefficient overflows in any system of units.
/// </remarks>
internal sealed class TaylorMethod
{
    // Below this order the steps are so short that their overhead counts for more than the series.
    private const int LowestOrder = 10;

    // A smooth feature only has to be found. For that, this many terms of a watched function's series suffice, together
    // with its value at the step's end.
    private const int FewTerms = 3;

    // The defect times the step is about the order times the step's error, and may be this many allowed errors.
    private const double AllowedDefect = 10;

    // The unit of time follows the last step, but by no more than this factor at once, so that no coefficient
    // underflows. Only a rejection may shorten it faster.
    private const double MostChangeOfUnit = 1e3;

    // After a rejection, the longest step is the first share of the rejected one, or the second if that was not finite.
    // It then grows by the third number in each step.
    private const double AfterRejection = 0.4, AfterOverflow = 1e-3, Recovery = 4;

    private readonly OdeEquations equations;
    private readonly double tolerance;
    private readonly int order;
    private readonly OdeFields fields;
    private readonly Routine routine = new();
    private readonly Term unit, signedUnit;
    private readonly Term[] state;

    // These are the time, the state and the parameters at the step's start.
    private readonly Term[] variables;

    private readonly Evaluation atStart;
    private readonly TaylorSeries series;

    private TaylorMethod(OdeEquations equations, double tolerance)
    {
        this.equations = equations;
        this.tolerance = tolerance;

        // This order gives the least work for each unit of time, if the work of a step grows as the order squared.
        order = Math.Max(LowestOrder, (int)Math.Ceiling(1 - (Math.Log(tolerance) / 2)));
        fields = new(equations.Shape, order);
        state = routine.Read(fields.State, equations.Shape.StateCount);

        // The store's unit still belongs to the last step's polynomial.
        Term lastStep = routine[fields.Elapsed] - routine[fields.StepStart];
        Term followed = Larger(lastStep, routine[fields.TimeUnit] * (1 / MostChangeOfUnit));
        unit = Smaller(Select(lastStep > 0, followed, routine[fields.TimeUnit]), routine[fields.LongestStep]);
        signedUnit = unit * routine[fields.Direction];

        Term time = fields.TimeAt(routine, routine[fields.Elapsed]);
        Term[] parameters = routine.Read(fields.Parameters, equations.Shape.ParameterCount);
        variables = [time, .. state, .. parameters];
        atStart = equations.At(time, state, parameters);
        series = new(atStart.All, [time, .. state], order);
        series[time][1] = signedUnit;
    }

    /// <summary>Returns null if the series of a step would take more than so many operations.</summary>
    public static OdeKernel? Build(OdeEquations equations, double tolerance, bool hasDenseOutput, int mostOperations)
    {
        TaylorMethod method = new(equations, tolerance);
        for (int k = 1; k <= method.order; k++)
        {
            method.Expand(k);
            if (method.routine.Size > mostOperations)
            {
                return null;
            }
        }

        CarriedTerms carried = method.FindCarriedTerms();
        method.fields.Complete(carried.Count);
        method.TakeStep(carried);
        return new(method.fields, [carried.ForFreshState(), new(method.routine)], hasDenseOutput);
    }

    /// <summary>Sums a series by Horner's rule, and gives its derivative too.</summary>
    private static (Term Value, Term Slope) Sum(Term?[] coefficients, Term x)
    {
        Term? value = null;
        Term? slope = null;
        for (int k = coefficients.Length - 1; k >= 0; k--)
        {
            slope = slope is null ? value : MultiplyAdd(slope, x, value!);
            value = value is null ? coefficients[k] : MultiplyAdd(value, x, coefficients[k] ?? 0);
        }

        return (value!, slope ?? 0);
    }

    /// <summary>Since y′ = f, the state's coefficient of order k follows from the rate's of order k − 1.</summary>
    private void Expand(int k)
    {
        for (int i = 0; i < state.Length; i++)
        {
            // A minus sign costs nothing if it goes into the constant.
            Term? rate = series[atStart.Rates[i]][k - 1];
            series[state[i]][k] = rate is null || rate.Is(0) ? null
                : rate.Operation == Operation.Negate ? rate.Operands[0] * (signedUnit * (-1.0 / k))
                : rate * (signedUnit * (1.0 / k));
        }

        series.Extend(k);
    }

    private CarriedTerms FindCarriedTerms()
    {
        List<Term> coefficients = [];
        foreach (Term result in atStart.All)
        {
            coefficients.AddRange(series[result].OfType<Term>());
        }

        return new(routine, fields, variables, coefficients);
    }

    private void TakeStep(CarriedTerms carried)
    {
        Term longest = routine[fields.LongestStep];
        Term limit = Smaller(unit * MostChangeOfUnit, longest);
        StepInterval interval = new(routine, fields, proposal: Smaller(unit * StepInUnits(), limit));
        Term x = interval.Length * (1 / unit);
        Term[] end = new Term[state.Length];
        Term[] slopes = new Term[state.Length];
        for (int i = 0; i < state.Length; i++)
        {
            (end[i], slopes[i]) = Sum(series[state[i]], x);
        }

        StepJudge judge = new(routine, fields, equations, interval, atStart, end, tolerance, hasStages: false);
        Term[] bends = new Term[equations.Watched.Count];
        for (int i = 0; i < bends.Length; i++)
        {
            int terms = equations.Watched[i].HasSharpZero ? order + 1 : FewTerms;
            bends[i] = Bend(series[atStart.Watched[i]][..terms], x, judge.AtEnd.Watched[i]);
        }

        (Term isAccepted, Term mostGrowth) = judge.Conclude(HasSmallDefects(judge, slopes, x), bends);
        carried.Carry(isAccepted, interval.End, end);
        Term cut = Select(judge.IsFinite, Smaller(mostGrowth, AfterRejection), AfterOverflow);
        Term recovered = Smaller(Recovery * Larger(longest, interval.Proposal), interval.Proposal * mostGrowth);
        routine[fields.LongestStep] = Select(isAccepted, recovered, interval.Length * cut);
        routine[fields.TimeUnit] = unit;
        for (int k = 0; k <= order; k++)
        {
            NumberList coefficients = fields.Coefficients(k);
            for (int i = 0; i < state.Length; i++)
            {
                routine[coefficients[i]] = series[state[i]][k] ?? 0;
            }
        }
    }

    /// <summary>The step at which neither of the last two terms exceeds the tolerance in any component.</summary>
    private Term StepInUnits()
    {
        Term[] logarithms = new Term[2];
        for (int k = order - 1; k <= order; k++)
        {
            Term[] ratios = new Term[state.Length];
            for (int i = 0; i < state.Length; i++)
            {
                // A component that is passing through zero has the size of its change in about one step.
                Term size = Larger(Abs(state[i]), Abs(series[state[i]][1] ?? 0));
                Term weight = 1 / ((tolerance * size) + StepJudge.NegligibleError);
                ratios[i] = series[state[i]][k] is Term coefficient ? Abs(coefficient) * weight : 0;
            }

            logarithms[order - k] = StepInterval.RoughLog2(Largest(ratios)) * (-1.0 / k);
        }

        return StepInterval.RoughExp2(Smaller(logarithms[0], logarithms[1]));
    }

    private Term HasSmallDefects(StepJudge judge, Term[] slopes, Term x)
    {
        Term largestExcess = 0;
        Term scale = x * (1 / AllowedDefect);
        for (int i = 0; i < state.Length; i++)
        {
            // Where the rate is just another component, as a position's is, the defect is that one's last term.
            if (atStart.Rates[i].Operation is not (Operation.Input or Operation.Constant))
            {
                Term defect = Abs(slopes[i] - (signedUnit * judge.AtEnd.Rates[i]));
                largestExcess = Larger((defect * scale) - judge.AllowedErrors[i], largestExcess);
            }
        }

        return largestExcess <= 0;
    }

    /// <summary>
    /// Bounds a watched function's bend. The power k strays from its chord by at most (k − 1)/4, and that weight also
    /// bounds its slope as <see cref="StepWatch"/> needs. What the series misses of the true end is added.
    /// </summary>
    private static Term Bend(Term?[] coefficients, Term x, Term trueEnd)
    {
        Term?[] weighted = new Term?[coefficients.Length];
        weighted[0] = Abs(trueEnd - Sum(coefficients, x).Value);
        for (int k = 2; k < coefficients.Length; k++)
        {
            weighted[k] = coefficients[k] is Term coefficient ? Abs(coefficient) * ((k - 1) / 4.0) : null;
        }

        return Sum(weighted, x).Value;
    }
}
