using System.Runtime.InteropServices;

namespace Motes.Compute;

/// <summary>The threads of a call that names no number. Workers of joblib, Dask and SLURM are told theirs so.</summary>
internal static unsafe partial class DefaultThreads
{
    public static int Count()
    {
        string? own = Variable("MOTES_NUM_THREADS");
        if (!string.IsNullOrWhiteSpace(own))
        {
            Require.That(Parse(own) > 0, "MOTES_NUM_THREADS", "a whole number of at least 1", $"'{own}'");
            return Parse(own);
        }

        // OpenMP's list has a number for each level of nesting. It is set for others too, so nonsense is passed over.
        int shared = Parse(Variable("OMP_NUM_THREADS")?.Split(',')[0]);
        return shared > 0 ? Math.Min(shared, Environment.ProcessorCount) : Environment.ProcessorCount;
    }

    private static int Parse(string? text) => int.TryParse(text, out int count) ? count : 0;

    // Outside Windows the runtime keeps a copy of the environment, which misses what Python or C changes later.
    private static string? Variable(string name) => OperatingSystem.IsWindows()
        ? Environment.GetEnvironmentVariable(name)
        : Marshal.PtrToStringUTF8((nint)GetVariable(name));

    [LibraryImport("libc", EntryPoint = "getenv", StringMarshalling = StringMarshalling.Utf8)]
    private static partial byte* GetVariable(string name);
}
