namespace Motes.Expressions;

/// <summary>Several results as functions of numbered inputs. It never changes, so threads may share it.</summary>
internal sealed class Formulas
{
    private readonly Term[] results;

    public Formulas(Graph graph, Term[] results)
    {
        this.results = Array.ConvertAll(results, graph.Adopt);
        Terms = [.. graph.NeededFor(this.results)];
        Room = Terms[^1].Index + 1;
    }

    /// <summary>The terms that the results need, each after its operands.</summary>
    public Term[] Terms { get; }

    /// <summary>The length of an array that has a place for each term's index.</summary>
    public int Room { get; }

    /// <summary>Returns the results for some terms of another graph as the inputs.</summary>
    public Term[] Apply(Term[] inputs) => Translate(number => inputs[number], Term.Of);

    /// <summary>Builds the formulas anew in another graph, and returns their results there.</summary>
    /// <param name="input">Gives the new term for an input's number.</param>
    /// <param name="operate">Gives the new term for an operation on new terms.</param>
    /// <param name="replace">
    /// Gives the new term for an old one that is not to be computed, and null for any other.
    /// </param>
    public Term[] Translate(
        Func<int, Term> input, Func<Operation, Term[], Term> operate, Func<Term, Term?>? replace = null)
    {
        Term[] translated = new Term[Room];
        foreach (Term term in Terms)
        {
            Term[] operands = new Term[term.Operands.Length];
            for (int i = 0; i < operands.Length; i++)
            {
                operands[i] = translated[term.Operands[i].Index];
            }

            translated[term.Index] = term.Operation switch
            {
                Operation.Constant => term.Value,
                Operation.Input => input((int)term.Value),
                _ => replace?.Invoke(term) ?? operate(term.Operation, operands),
            };
        }

        return Array.ConvertAll(results, result => translated[result.Index]);
    }

    /// <summary>Computes the results from plain numbers. This is far slower than compiled code.</summary>
    /// <param name="inputs">The value of each input.</param>
    /// <param name="values">Scratch, of the length <see cref="Room"/>.</param>
    /// <param name="outputs">Receives the results.</param>
    public void Evaluate(ReadOnlySpan<double> inputs, Span<double> values, Span<double> outputs)
    {
        Span<double> operands = stackalloc double[Arithmetic.MostOperands];
        foreach (Term term in Terms)
        {
            for (int i = 0; i < term.Operands.Length; i++)
            {
                operands[i] = values[term.Operands[i].Index];
            }

            values[term.Index] = term.Operation switch
            {
                Operation.Constant => term.Value,
                Operation.Input => inputs[(int)term.Value],
                _ => Arithmetic.Compute(term.Operation, operands),
            };
        }

        for (int i = 0; i < results.Length; i++)
        {
            outputs[i] = values[results[i].Index];
        }
    }
}
