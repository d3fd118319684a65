namespace Motes.Batch;

/// <summary>One of the caller's arrays. It has a row of numbers for each job, or one row that all share.</summary>
internal readonly unsafe struct Table(double* values, int width, bool isShared = false)
{
    /// <summary>Whether the caller has given this array at all.</summary>
    public bool Exists => values is not null;

    public bool IsShared => isShared;

    public Span<double> this[long job] => new(values + (isShared ? 0 : job * width), width);
}
