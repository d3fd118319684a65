using System.Runtime.InteropServices;

namespace Motes.Compute;

/// <summary>
/// An arena's block in the checked mode. It lies between two guard pages, and ends a vector's read before the second.
/// Every byte starts as 0xFF, which is NaN in both precisions and −1 as an index, so reading what was never written
/// spoils the result. The bytes around the items keep that value as canaries. Windows gets the canaries alone.
/// </summary>
internal readonly unsafe partial struct GuardedBlock
{
    private const byte Poison = 0xFF;
    private const int NoAccess = 0, ReadAndWrite = 3;

    private readonly byte* start, end;
    private readonly long bytes;

    public GuardedBlock(long bytes, int line)
    {
        long page = Environment.SystemPageSize, readable = (bytes + (2 * line) - 1) / line * line;
        long inner = (readable + line + page - 1) / page * page;
        start = (byte*)NativeMemory.AlignedAlloc((nuint)(inner + (2 * page)), (nuint)page) + page;
        end = start + inner;
        Items = end - readable;
        this.bytes = bytes;
        NativeMemory.Fill(start, (nuint)inner, Poison);
        SetGuards(NoAccess);
    }

    public byte* Items { get; }

    /// <summary>Frees the block, and says where it was overrun; null if it was not.</summary>
    public string? Free()
    {
        int before = new Span<byte>(start, (int)(Items - start)).LastIndexOfAnyExcept(Poison);
        int after = new Span<byte>(Items + bytes, (int)(end - Items - bytes)).IndexOfAnyExcept(Poison);
        SetGuards(ReadAndWrite);
        NativeMemory.AlignedFree(start - Environment.SystemPageSize);
        return before < 0 && after < 0 ? null
            : $"a block of {bytes} bytes was written at byte {(after >= 0 ? bytes + after : start + before - Items)}";
    }

    [LibraryImport("libc", EntryPoint = "mprotect")]
    private static partial int Protect(void* start, nuint bytes, int access);

    // A process may have only so many mappings. Past that number the call fails, and the canaries remain.
    private void SetGuards(int access)
    {
        if (!OperatingSystem.IsWindows())
        {
            _ = Protect(start - Environment.SystemPageSize, (nuint)Environment.SystemPageSize, access);
            _ = Protect(end, (nuint)Environment.SystemPageSize, access);
        }
    }
}
