using System.Runtime.InteropServices;

namespace Motes.Compute;

/// <summary>Aligned memory outside the garbage collector's heap, all freed at once. Any thread may take some.</summary>
/// <param name="isScratch">
/// It ends while its call goes on, so its large blocks go straight back to the system. The C library would keep many
/// resident, which suits the next call but raises this one's peak.
/// </param>
internal sealed unsafe partial class Arena(bool isScratch = true) : IDisposable
{
    private const int Line = 64, HugePage = 2 << 20, AdviseHugePages = 14, AdviseUnneeded = 4;

    private static readonly long PhysicalBytes = GC.GetGCMemoryInfo().TotalAvailableMemoryBytes;

    private readonly List<(nint Start, nuint HugeBytes)> blocks = [];
    private List<GuardedBlock>? guarded;

    // From calloc, whose large blocks are zero without being touched.
    private List<nint>? zeroPages;
    private int stagger;

    /// <summary>
    /// The memory of the machine or of its container, or the limit on the address space if that is less.
    /// </summary>
    public static long Limit => Math.Min(PhysicalBytes, AddressSpace.Limit);

    public bool IsChecked { get; init; } = Checks.AreOn;

    /// <summary>Has the C library give what is free back to the system.</summary>
    public static void Trim()
    {
        if (OperatingSystem.IsLinux() &&
            NativeLibrary.TryGetExport(NativeLibrary.GetMainProgramHandle(), "malloc_trim", out nint trim))
        {
            _ = ((delegate* unmanaged<nuint, int>)trim)(0);
        }
    }

    /// <summary>Uninitialised memory for <paramref name="count"/> items, and for one vector's read past them.</summary>
    /// <param name="count">How many.</param>
    /// <param name="sparse">Most of it will stay untouched, and should then take no memory.</param>
    public T* Alloc<T>(long count, bool sparse = false)
        where T : unmanaged
    {
        nuint bytes = checked((nuint)((count * sizeof(T)) + Line));
        lock (blocks)
        {
            if (IsChecked)
            {
                (guarded ??= []).Add(new(count * sizeof(T), Line));
                return (T*)guarded[^1].Items;
            }

            // Faults on small pages would cost more than the first pass over a large array. Arrays that all began
            // on a page's edge would contend for the same sets of the cache.
            bool huge = bytes >= HugePage && !sparse && OperatingSystem.IsLinux();
            nuint offset = huge ? (nuint)(stagger++ % 32 * 17 * Line) : 0;
            byte* block = (byte*)NativeMemory.AlignedAlloc(bytes + offset, huge ? HugePage : (nuint)Line);
            blocks.Add(((nint)block, huge ? bytes / HugePage * HugePage : 0));
            if (huge)
            {
                _ = Advise(block, bytes + offset, AdviseHugePages);
            }

            return (T*)(block + offset);
        }
    }

    /// <summary>The same, filled with zeros.</summary>
    public T* AllocZeroed<T>(long count, bool sparse = false)
        where T : unmanaged
    {
        if (sparse && !IsChecked)
        {
            lock (blocks)
            {
                (zeroPages ??= []).Add(
                    (nint)NativeMemory.AllocZeroed(checked((nuint)((count * sizeof(T)) + (2 * Line)))));
                return (T*)((zeroPages[^1] + Line - 1) & -Line);
            }
        }

        T* items = Alloc<T>(count);
        NativeMemory.Clear(items, (nuint)(count * sizeof(T)));
        return items;
    }

    public T* Copy<T>(T* items, long count)
        where T : unmanaged
    {
        T* copy = Alloc<T>(count);
        NativeMemory.Copy(items, copy, (nuint)(count * sizeof(T)));
        return copy;
    }

    /// <summary>Uninitialised too.</summary>
    public ArenaArray<T> AllocArray<T>(int count)
        where T : unmanaged => new(Alloc<T>(count), count);

    public void Dispose()
    {
        foreach ((nint start, nuint hugeBytes) in blocks)
        {
            _ = isScratch && hugeBytes > 0 ? Advise((void*)start, hugeBytes, AdviseUnneeded) : 0;
            NativeMemory.AlignedFree((void*)start);
        }

        blocks.Clear();
        zeroPages?.ForEach(start => NativeMemory.Free((void*)start));
        zeroPages = null;
        if (guarded is not null)
        {
            string overruns = string.Join("; ", guarded.Select(block => block.Free()).OfType<string>());
            guarded = null;
            Checks.Assert(overruns.Length == 0, overruns);
        }
    }

    [LibraryImport("libc", EntryPoint = "madvise")]
    private static partial int Advise(void* start, nuint bytes, int advice);
}
