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

    /// <summary>The number of terms that have been recorded, which measures the size of the code.</summary>
    public int Size => graph.Count;

    /// <summary>
    /// The index of each field that is written, in the order of the results of <see cref="ToFormulas"/>.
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

    /// <summary>The new values of the written fields. An input's number is the index of its field.</summary>
    public Formulas ToFormulas()
    {
        Term[] results = new Term[writtenFields.Count];
        for (int i = 0; i < results.Length; i++)
        {
            results[i] = written[writtenFields[i]]!;
        }

        return new(graph, results);
    }
}
