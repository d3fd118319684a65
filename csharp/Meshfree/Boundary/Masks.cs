namespace Motes.Meshfree;

/// <summary>
/// Tells which of the caller's conditions name a point. The conditions arrive joined end to end, with one entry per
/// point, and a new mask begins wherever the entries' patch changes. A caller from C or C# may give no patches. A mask
/// lists its points in rising order, so a new one is then taken to begin wherever the points do not rise.
/// </summary>
internal sealed class Masks
{
    // The points of a condition that was given by indices may come in any order. In random order, every second entry
    // is a fall. So falls begin no new mask where there are more than a few of them within a window of entries.
    private const int Window = 16, MostFallsInWindow = 4;

    private readonly Conditions conditions;

    // The entries at each point form a linked list, from the last to the first, which ends with −1.
    private readonly Dictionary<int, int> lastEntryAt = [];
    private readonly int[] entryBefore, maskOf;

    public Masks(Conditions conditions)
    {
        this.conditions = conditions;
        entryBefore = new int[conditions.EntryCount];
        maskOf = new int[conditions.EntryCount];
        int mask = 0;
        for (int entry = 0; entry < maskOf.Length; entry++)
        {
            if (BeginsMask(entry))
            {
                mask++;
            }

            int point = conditions.PointOf(entry);
            maskOf[entry] = mask;
            entryBefore[entry] = lastEntryAt.GetValueOrDefault(point, -1);
            lastEntryAt[point] = entry;
        }
    }

    public IEnumerable<long> EntriesAt(int point)
    {
        for (int entry = lastEntryAt[point]; entry >= 0; entry = entryBefore[entry])
        {
            yield return entry;
        }
    }

    public int MaskOf(long entry) => maskOf[entry];

    /// <summary>The last of a point's entries that is of the kind which holds there, Dirichlet's or a flux.</summary>
    public long WinningEntryAt(int point) =>
        EntriesAt(point).First(entry => conditions.Given(entry).IsFlux == conditions[point].IsFlux);

    /// <summary>Whether the same masks name both points.</summary>
    public bool NameAlike(int point, int other)
    {
        int entry = lastEntryAt[point];
        int otherEntry = lastEntryAt[other];
        while (entry >= 0 && otherEntry >= 0 && maskOf[entry] == maskOf[otherEntry])
        {
            entry = entryBefore[entry];
            otherEntry = entryBefore[otherEntry];
        }

        return entry < 0 && otherEntry < 0;
    }

    /// <summary>A point's entries whose masks name none of the other points, or all if there are none.</summary>
    public long[] EntriesNotShared(int point, int[] others)
    {
        HashSet<int> masksOfOthers = [.. others.SelectMany(EntriesAt).Select(entry => maskOf[entry])];
        long[] own = [.. EntriesAt(point).Where(entry => !masksOfOthers.Contains(maskOf[entry]))];
        return own.Length > 0 ? own : [.. EntriesAt(point)];
    }

    private bool BeginsMask(int entry) => conditions.PatchOf(entry) is long patch
        ? entry > 0 && patch != conditions.PatchOf(entry - 1)
        : IsFall(entry) && FallsAround(entry) <= MostFallsInWindow;

    private bool IsFall(int entry) => entry > 0 && conditions.PointOf(entry) <= conditions.PointOf(entry - 1);

    private int FallsAround(int entry)
    {
        int first = Math.Max(Math.Min(entry - (Window / 2), maskOf.Length - Window), 0);
        return Enumerable.Range(first, Math.Min(Window, maskOf.Length)).Count(IsFall);
    }
}
