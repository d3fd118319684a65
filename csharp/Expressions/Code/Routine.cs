using Motes.Lanes;

namespace Motes.Expressions;

/// <summary>
/// A piece of code without branches, which reads some fields of a store and writes some. Reading a field gives a term,
/// and assigning a term to a field records the write. As in ordinary code, a later read sees an earlier write.
/// </summary>
internal sealed class Routine
{
    private readonly Graph graph = new();
    private readonly List<int> writtenFields = [];

    // This holds the last term that was written to each field, or null.
    private readonly List<Term?> written = [];

    // This maps a term to the content of the field that holds its value already.
    private readonly Dictionary<Term, Term> replacements = [];

    /// <summary>The number of terms that have been recorded, which measures the size of the code.</summary>
    public int Size => graph.Count;

    /// <summary>
    /// The index of each field that is written, in the order of the results of <see cref="Lower"/>.
    /// </summary>
    public List<int> WrittenFields => writtenFields;

    public Term this[NumberField field]
    {
        get => (field.Index < written.Count ? written[field.Index] : null) ?? graph.Input(field.Index);
        set
        {
            while (written.Count <= field.Index)
            {
                written.Add(null);
            }

            if (written[field.Index] is null)
            {
                writtenFields.Add(field.Index);
            }

            written[field.Index] = value;
        }
    }

    public Term[] Read(NumberList list, int count)
    {
        Term[] terms = new Term[count];
        for (int i = 0; i < count; i++)
        {
            terms[i] = this[list[i]];
        }

        return terms;
    }

    public void Write(NumberList list, Term[] terms)
    {
        for (int i = 0; i < terms.Length; i++)
        {
            this[list[i]] = terms[i];
        }
    }

    /// <summary>
    /// Says that a field holds a term's value when the routine starts, so that it need not be computed.
    /// </summary>
    public void Replace(Term term, NumberField field) => replacements[term] = graph.Input(field.Index);

    /// <summary>
    /// The new values of the written fields, as lowered terms of another graph. An input's number is its field's index.
    /// </summary>
    public Term[] Lower(Graph target)
    {
        Term[] results = new Term[writtenFields.Count];
        for (int i = 0; i < results.Length; i++)
        {
            results[i] = written[writtenFields[i]]!;
        }

        Term[] lowered = new Formulas(graph, results).Translate(target.Input, Lowering.Lower, Replaced);
        return Array.ConvertAll(lowered, target.Adopt);

        Term? Replaced(Term term) =>
            replacements.TryGetValue(term, out Term? content) ? target.Input((int)content.Value) : null;
    }
}
