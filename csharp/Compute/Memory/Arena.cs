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

    private readonly List<(nint Start, nuint HugeBytes)> blocks = [];
    private int stagger;

    /// <summary>The memory of the machine, or of its container.</summary>
    public static long Limit { get; } = GC.GetGCMemoryInfo().TotalAvailableMemoryBytes;

    /// <summary>Uninitialised memory for <paramref name="count"/> items, and for one vector's read past them.</summary>
    /// <param name="count">How many.</param>
    /// <param name="sparse">Most of it will stay untouched, and should then take no memory.</param>
    public T* Alloc<T>(long count, bool sparse = false)
        where T : unmanaged
    {
        nuint bytes = checked((nuint)((count * sizeof(T)) + Line));
        lock (blocks)
        {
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

    public T* AllocZeroed<T>(long count)
        where T : unmanaged
    {
        T* items = Alloc<T>(count);
        NativeMemory.Clear(items, (nuint)((count * sizeof(T)) + Line));
        return items;
    }

    public void Dispose()
    {
        foreach ((nint start, nuint hugeBytes) in blocks)
        {
            _ = isScratch && hugeBytes > 0 ? Advise((void*)start, hugeBytes, AdviseUnneeded) : 0;
            NativeMemory.AlignedFree((void*)start);
        }

        blocks.Clear();
    }

    [LibraryImport("libc", EntryPoint = "madvise")]
    private static partial int Advise(void* start, nuint bytes, int advice);
}
