using Motes.Expressions;
using Motes.Lanes;

namespace Motes.Ode;

/// <summary>
/// Saves most of the cost of one of the two evaluations of the equations in a Taylor step. A step evaluates them at its
/// end, to check its defect, and the next step needs them at that same state, to begin its series. So the results of
/// the slow operations, which are roots, divisions and functions, are carried from one step to the next in the store.
/// </summary>
internal sealed class CarriedTerms
{
    private readonly Routine step;
    private readonly OdeFields fields;
    private readonly List<Term> terms = [];

    /// <summary>Finds the slow terms that depend on nothing but the time, the state and the parameters.</summary>
    /// <param name="step">The routine of a step, with its series recorded.</param>
    /// <param name="fields">The layout of the store.</param>
    /// <param name="variables">The time, the state and the parameters, at the step's start.</param>
    /// <param name="results">The terms whose operands are to be searched.</param>
    public CarriedTerms(Routine step, OdeFields fields, Term[] variables, List<Term> results)
    {
        this.step = step;
        this.fields = fields;
        HashSet<Term> atStart = [.. variables];
        foreach (Term term in variables[0].Graph!.NeededFor(results))
        {
            bool isAtStart = term.Operation != Operation.Input && Array.TrueForAll(term.Operands, atStart.Contains);
            if (isAtStart && atStart.Add(term) && IsSlow(term.Operation))
            {
                terms.Add(term);
            }
        }
    }

    public int Count => terms.Count;

    /// <summary>
    /// Makes the step read the terms from the store, and write their values at its end if it is accepted.
    /// </summary>
    public void Carry(Term isAccepted, Term endTime, Term[] end)
    {
        Term[] atEnd = Compute(field =>
        {
            int component = field - fields.State.First;
            bool isState = component >= 0 && component < end.Length;
            return isState ? end[component] : field == fields.Elapsed.Index ? endTime : step[new NumberField(field)];
        });
        for (int i = 0; i < Count; i++)
        {
            Term kept = step[fields.Kept[i]];
            step.Replace(terms[i], fields.Kept[i]);
            step[fields.Kept[i]] = Term.Select(isAccepted, atEnd[i], kept);
        }
    }

    /// <summary>The call that computes the terms for a state that the host has written.</summary>
    public RoutineCall ForFreshState()
    {
        Routine routine = new();
        Term[] values = Compute(field => routine[new NumberField(field)]);
        for (int i = 0; i < Count; i++)
        {
            routine[fields.Kept[i]] = Term.Select(routine[fields.IsKeptStale], values[i], routine[fields.Kept[i]]);
        }

        routine[fields.IsKeptStale] = 0;
        return new(routine, fields.IsKeptStale);
    }

    private static bool IsSlow(Operation operation) => Arithmetic.IsFunctionOfOne(operation)
        || operation is Operation.Sqrt or Operation.Divide or Operation.Power or Operation.Atan2;

    private Term[] Compute(Func<int, Term> readField) =>
        Count == 0 ? [] : new Formulas(terms[0].Graph!, [.. terms]).Translate(readField, Term.Of);
}
