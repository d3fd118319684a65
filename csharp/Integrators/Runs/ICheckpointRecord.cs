namespace Motes.Integrators;

/// <summary>
/// A few numbers that a checkpoint holds for the check of accuracy, where its buffer has room for them.
/// </summary>
internal interface ICheckpointRecord
{
    /// <summary>The room for such a record, in doubles.</summary>
    const int Length = 32;

    void Write(Span<double> numbers);

    /// <summary>The numbers may be anything, if the run that has written the checkpoint had no record.</summary>
    void Read(ReadOnlySpan<double> numbers);
}
