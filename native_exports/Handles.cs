using System.Collections.Concurrent;
using Motes.Compute;
using Motes.Linear;

namespace Motes.Native;

/// <summary>
/// The numbers by which C callers name their prepared systems. None is used twice, so a stale one is safe.
/// </summary>
internal static class Handles
{
    private static readonly ConcurrentDictionary<long, KeptSystem> Systems = new();
    private static long last;

    public static long Add(KeptSystem system)
    {
        long handle = Interlocked.Increment(ref last);
        Systems[handle] = system;
        return handle;
    }

    public static KeptSystem Find(long handle)
    {
        Require.That(Systems.TryGetValue(handle, out KeptSystem? system), "handle", "a prepared system's", handle);
        return system!;
    }

    public static void Free(long handle)
    {
        Require.That(handle >= 0 && handle <= last, "handle", "a prepared system's, or 0", handle);
        if (Systems.TryRemove(handle, out KeptSystem? system))
        {
            system.Dispose();
        }
    }
}
