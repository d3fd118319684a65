using System.Runtime.InteropServices;

namespace Motes.Compute;

/// <summary>The limit that <c>ulimit -v</c> sets on Linux.</summary>
internal static unsafe partial class AddressSpace
{
    // RLIMIT_AS, on x86-64 and on ARM64.
    private const int Resource = 9;

    /// <summary>In bytes; the largest long if there is no limit.</summary>
    public static long Limit
    {
        get
        {
            // The soft limit comes first, and then the hard one.
            ulong* limits = stackalloc ulong[2];
            bool isKnown = OperatingSystem.IsLinux() && GetLimits(Resource, limits) == 0;
            return isKnown ? long.CreateSaturating(limits[0]) : long.MaxValue;
        }
    }

    [LibraryImport("libc", EntryPoint = "getrlimit")]
    private static partial int GetLimits(int resource, ulong* limits);
}
