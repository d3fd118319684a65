using Motes.Expressions;
using Motes.Lanes;
using static Motes.Expressions.Term;

namespace Motes.Ode;

/// <summary>
/// Writes the step of DOP853, the Runge-Kutta method of order 8 by Dormand and Prince, as Hairer, Nørsett and Wanner
/// give it in Solving Ordinary Differential Equations I (1993), section II.10.
/// </summary>
/// <remarks>
/// One routine evaluates the equations, and serves all stages. Between two of its calls, a short routine saves the last
/// stage's results and prepares the next stage's state.
/// </remarks>
internal sealed class Dop853Method
{
    // These limit the factor from one step to the next, which aims at the third share of the allowed error's step.
    private const double LeastFactor = 0.2, MostFactor = 10, Safety = 0.9;

    // The first step is this share of the shortest time in which a component would double, or of the whole run.
    private const double FirstShare = 0.01;

    // The method's estimate of its error is e₅²/√(e₅² + (this·e₃)²), from two embedded methods of orders 5 and 3.
    private const double ThirdOrderWeight = 0.1;

    // The stages may miss the farthest point of a bend, so the largest that they show is multiplied by this.
    private const double BendMargin = 2;

    private readonly OdeEquations equations;
    private readonly int count;
    private readonly OdeFields fields;
    private readonly List<RoutineCall> step = [];
    private readonly Routine evaluation = new();

    // The evaluation reads the first two and writes the third.
    private readonly NumberField stageTime;
    private readonly NumberList stageState, stageResults;

    // For each stage, these are its rates and then its watched functions.
    private readonly NumberList[] stages = new NumberList[Dop853Tableau.AllStages];

    private readonly NumberField needsPolynomial;

    private Dop853Method(OdeEquations equations)
    {
        this.equations = equations;
        count = equations.Shape.StateCount;
        fields = new(equations.Shape, Dop853Tableau.DenseDegree);
        fields.Complete(keptCount: ResultCount);
        stageTime = fields.Layout.Number();
        stageState = fields.Layout.Numbers(count);
        stageResults = fields.Layout.Numbers(ResultCount);
        for (int stage = 0; stage < stages.Length; stage++)
        {
            stages[stage] = fields.Layout.Numbers(ResultCount);
        }

        needsPolynomial = fields.Layout.Number();
        Term[] parameters = evaluation.Read(fields.Parameters, equations.Shape.ParameterCount);
        Term[] state = evaluation.Read(stageState, count);
        evaluation.Write(stageResults, equations.At(evaluation[stageTime], state, parameters).All);
    }

    private int ResultCount => count + equations.Watched.Count;

    public static OdeKernel Build(OdeEquations equations, double tolerance, bool hasDenseOutput)
    {
        Dop853Method method = new(equations);
        method.EvaluateFreshState();
        method.AddStages(method.BeginStep(), first: 1, end: Dop853Tableau.Stages, condition: null);
        method.FinishStep(tolerance);
        if (hasDenseOutput)
        {
            method.AddStages(new(), Dop853Tableau.Stages + 1, Dop853Tableau.AllStages, method.needsPolynomial);
            method.WritePolynomial();
        }

        return new(method.fields, method.step, hasDenseOutput);
    }

    /// <summary>A step starts from the evaluation at the end of the last one. A fresh state has none yet.</summary>
    private void EvaluateFreshState()
    {
        Routine before = new();
        before[stageTime] = fields.TimeAt(before, before[fields.Elapsed]);
        before.Write(stageState, before.Read(fields.State, count));

        Routine after = new();
        Term isStale = after[fields.IsKeptStale];
        for (int i = 0; i < ResultCount; i++)
        {
            after[fields.Kept[i]] = Select(isStale, after[stageResults[i]], after[fields.Kept[i]]);
        }

        Term shortestTime = after[fields.Span];
        for (int i = 0; i < count; i++)
        {
            Term size = Abs(after[fields.State[i]]);
            shortestTime = Select(size > 0, Smaller(size / Abs(after[stageResults[i]]), shortestTime), shortestTime);
        }

        Term longest = after[fields.LongestStep];
        after[fields.LongestStep] = Select(isStale & !IsFinite(longest), FirstShare * shortestTime, longest);
        after[fields.IsKeptStale] = 0;
        foreach (Routine routine in (Routine[])[before, evaluation, after])
        {
            step.Add(new(routine, condition: fields.IsKeptStale));
        }
    }

    private Routine BeginStep()
    {
        Routine routine = new();
        StepInterval interval = new(routine, fields, routine[fields.LongestStep]);
        routine[fields.StepStart] = interval.Start;
        routine[fields.TimeUnit] = interval.Length;
        routine.Write(fields.Coefficients(0), routine.Read(fields.State, count));
        routine.Write(stages[0], routine.Read(fields.Kept, ResultCount));
        return routine;
    }

    /// <summary>Adds some stages to the step. The last one's results are left where the evaluation puts them.</summary>
    private void AddStages(Routine routine, int first, int end, NumberField? condition)
    {
        for (int stage = first; stage < end; stage++)
        {
            if (stage > first)
            {
                routine = NewRoutineAfter(stage - 1);
            }

            Term elapsed = routine[fields.StepStart] + (Dop853Tableau.Times[stage] * routine[fields.TimeUnit]);
            routine[stageTime] = fields.TimeAt(routine, elapsed);
            routine.Write(stageState, StateAt(routine, stage));
            step.AddRange([new(routine, condition), new(evaluation, condition)]);
        }
    }

    /// <summary>Starts a routine by saving the results of the stage that has just been evaluated.</summary>
    private Routine NewRoutineAfter(int stage)
    {
        Routine routine = new();
        routine.Write(stages[stage], routine.Read(stageResults, ResultCount));
        return routine;
    }

    private Term[] StateAt(Routine routine, int stage)
    {
        Term[] state = routine.Read(fields.Coefficients(0), count);
        for (int i = 0; i < count; i++)
        {
            state[i] += Increment(routine, Dop853Tableau.Weights[stage], i);
        }

        return state;
    }

    /// <summary>The step times a weighted sum of one component's rates at the stages.</summary>
    private Term Increment(Routine routine, double[] weights, int component)
    {
        Term sum = 0;
        for (int stage = 0; stage < weights.Length; stage++)
        {
            sum = weights[stage] == 0 ? sum : sum + (weights[stage] * routine[stages[stage][component]]);
        }

        return routine[fields.TimeUnit] * routine[fields.Direction] * sum;
    }

    private void FinishStep(double tolerance)
    {
        Routine routine = NewRoutineAfter(Dop853Tableau.Stages - 1);
        StepInterval interval = new(routine, fields, routine[fields.LongestStep]);
        Term[] end = StateAt(routine, Dop853Tableau.Stages);
        Term[] first = routine.Read(stages[0], ResultCount);
        Evaluation atStart = new(first[..count], first[count..]);
        StepJudge judge = new(routine, fields, equations, interval, atStart, end, tolerance, hasStages: true);
        Term[] last = judge.AtEnd.All;
        Term[] bends = new Term[equations.Watched.Count];
        for (int i = 0; i < bends.Length; i++)
        {
            bends[i] = Bend(routine, count + i, last[count + i]);
        }

        Term error = RelativeError(routine, judge.AllowedErrors, HasSwitched(atStart.Watched, judge.AtEnd.Watched));
        (Term isAccepted, Term mostGrowth) = judge.Conclude(error <= 1, bends);

        // The estimate of the error grows as the eighth power of the step. A step does not grow right after a
        // rejection.
        Term wanted = Safety * StepInterval.RoughExp2(StepInterval.RoughLog2(error) * (-1.0 / Dop853Tableau.Order));
        Term most = Select(isAccepted, Select(routine[fields.WasRejected], 1, MostFactor), Safety);
        Term factor = Select(judge.IsFinite, Clamp(Smaller(wanted, mostGrowth), LeastFactor, most), LeastFactor);
        routine[fields.LongestStep] = interval.Length * factor;
        routine[fields.WasRejected] = !isAccepted;
        for (int i = 0; i < ResultCount; i++)
        {
            routine[fields.Kept[i]] = Select(isAccepted, last[i], first[i]);
        }

        routine.Write(stages[Dop853Tableau.Stages], last);
        Term hasStopped = Abs(routine[fields.StopSide]);
        routine[needsPolynomial] = hasStopped | (routine[fields.Elapsed] >= routine[fields.NextOutput]);
        step.Add(new(routine));
    }

    /// <summary>Whether the step passes a switch, or passes a flank so quickly that it acts as a jump.</summary>
    private Term HasSwitched(Term[] atStart, Term[] atEnd)
    {
        Term hasSwitched = 0;
        for (int i = 0; i < equations.Watched.Count; i++)
        {
            Term isSudden = equations.Watched[i].Kind switch
            {
                WatchKind.Switch => 1,
                WatchKind.Flank => Abs(atEnd[i] - atStart[i]) > WatchedFunctions.FlankArgument,
                _ => 0,
            };
            hasSwitched |= isSudden & StepWatch.ChangesSign(atStart[i], atEnd[i]);
        }

        return hasSwitched;
    }

    /// <summary>
    /// The step's largest error in any component, over the error that is allowed there. Across a kink or a jump the
    /// method is no better than its embedded ones, so there their errors count in full.
    /// </summary>
    private Term RelativeError(Routine routine, Term[] allowed, Term hasSwitched)
    {
        Term[] fifth = new Term[count];
        Term[] third = new Term[count];
        for (int i = 0; i < count; i++)
        {
            Term weight = 1 / allowed[i];
            fifth[i] = Abs(Increment(routine, Dop853Tableau.FifthOrderError, i)) * weight;
            third[i] = Abs(Increment(routine, Dop853Tableau.ThirdOrderError, i)) * weight;
        }

        Term largest = Largest(fifth);
        Term ratio = ThirdOrderWeight * Largest(third) / largest;
        Term ifSmooth = Select(Equal(largest, 0), 0, largest / Sqrt(1 + (ratio * ratio)));
        return Select(hasSwitched, Larger(Largest(third), largest), ifSmooth);
    }

    /// <summary>Measures a watched function's bend at the stages that count in the step's result.</summary>
    private Term Bend(Routine routine, int result, Term atEnd)
    {
        Term atStart = routine[stages[0][result]];
        Term largest = 0;
        for (int stage = 1; stage < Dop853Tableau.Stages; stage++)
        {
            if (Dop853Tableau.Weights[Dop853Tableau.Stages][stage] != 0)
            {
                Term onChord = atStart + (Dop853Tableau.Times[stage] * (atEnd - atStart));
                largest = Larger(Abs(routine[stages[stage][result]] - onChord), largest);
            }
        }

        return BendMargin * largest;
    }

    /// <summary>
    /// The dense output is y₀ + x·(F₀ + (1 − x)·(F₁ + x·(F₂ + (1 − x)·(F₃ + …)))), where x runs from 0 to 1 over the
    /// step. This finds the F, and multiplies the brackets out.
    /// </summary>
    private void WritePolynomial()
    {
        Routine routine = NewRoutineAfter(Dop853Tableau.AllStages - 1);
        Term signedStep = routine[fields.TimeUnit] * routine[fields.Direction];
        for (int i = 0; i < count; i++)
        {
            Term change = Increment(routine, Dop853Tableau.Weights[Dop853Tableau.Stages], i);
            Term startSlope = signedStep * routine[stages[0][i]];
            Term endSlope = signedStep * routine[stages[Dop853Tableau.Stages][i]];
            List<Term> brackets = [change, startSlope - change, (2 * change) - startSlope - endSlope];
            foreach (double[] weights in Dop853Tableau.DenseWeights)
            {
                brackets.Add(Increment(routine, weights, i));
            }

            Term[] powers = [brackets[^1]];
            for (int level = brackets.Count - 2; level >= 0; level--)
            {
                powers = level % 2 == 0 ? TimesOneMinusX(powers) : [0, .. powers];
                powers[0] += brackets[level];
            }

            for (int power = 0; power < powers.Length; power++)
            {
                routine[fields.Coefficients(power + 1)[i]] = powers[power];
            }
        }

        step.Add(new(routine, needsPolynomial));
    }

    private static Term[] TimesOneMinusX(Term[] powers)
    {
        Term[] product = [.. powers, 0];
        for (int power = 1; power < product.Length; power++)
        {
            product[power] -= powers[power - 1];
        }

        return product;
    }
}
