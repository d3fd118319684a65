using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Keeps the norms of a solve's residuals, in an array that doubles whenever it is full. The array lies in an arena,
/// since ten million norms would fill the managed heap under a limit on the address space.
/// </summary>
internal sealed class ResidualHistory(Arena arena)
{
    /// <summary>The residuals of at most this many iterations are kept. They take 80 MB.</summary>
    public const int MostIterations = 10_000_000;

    // Most solves take fewer iterations than this.
    private const int FirstCapacity = 256;

    private ArenaArray<double> norms;

    public int Count { get; private set; }

    public Span<double> Span => norms.Span[..Count];

    public void Clear() => Count = 0;

    public void Add(double norm)
    {
        if (Count == norms.Length)
        {
            ArenaArray<double> larger = arena.AllocArray<double>(Math.Max(2 * Count, FirstCapacity));
            Span.CopyTo(larger.Span);
            norms = larger;
        }

        norms[Count] = norm;
        Count++;
    }
}
