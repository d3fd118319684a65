using Motes.Lanes;

namespace Motes.Compute;

/// <summary>Where a computation runs and how it is watched.</summary>
public sealed record ComputeOptions
{
    /// <summary>The devices that share the work; the CPU by default.</summary>
    public IReadOnlyList<Device> Devices { get; init; } = [Device.Cpu];

    /// <summary>
    /// CPU threads. Null means MOTES_NUM_THREADS, or else OMP_NUM_THREADS, or else all cores that the process may use.
    /// Results do not depend on it.
    /// </summary>
    public int? Threads { get; init; }

    /// <summary>Is given the fraction done, by one working thread at a time, and 1 at the end.</summary>
    public IProgress<double>? Progress { get; init; }

    /// <summary>Stops the work with an <see cref="OperationCanceledException"/>.</summary>
    public CancellationToken CancellationToken { get; init; }

    /// <summary>
    /// Is told, on the calling thread, why a result may be inaccurate and what to do. Null writes to standard error.
    /// </summary>
    public Action<string>? OnWarning { get; init; }

    /// <summary>
    /// Whether a call that can estimate its error does so, by computing all or a part of its work again in a finer way.
    /// It then warns if the error is above 2%. The check never changes the result.
    /// </summary>
    public bool Check { get; init; } = true;

    /// <summary>Is given that estimate of the relative error, on the calling thread, at the end of the call.</summary>
    public Action<double>? OnErrorEstimate { get; init; }

    internal int VectorBits { get; init; } = Simd.WidestBits;

    /// <summary>Capped, since threads far beyond the cores only exhaust the process's limits.</summary>
    internal int ThreadCount => Math.Min(Threads ?? DefaultThreads.Count(), Math.Max(64, Environment.ProcessorCount));

    internal void Warn(string? text)
    {
        if (text is not null)
        {
            (OnWarning ?? (_ => Console.Error.WriteLine($"Motes: warning: {text}")))(text);
        }
    }

    internal void ReportError(double error, string? warning)
    {
        OnErrorEstimate?.Invoke(error);
        Warn(warning);
    }

    internal void Validate()
    {
        Require.That(Threads is null or > 0, "threads", "at least 1", Threads);
        Require.That(Devices is { Count: > 0 }, "device", "at least one device", "none");
        foreach (Device device in Devices)
        {
            bool present = device.Index >= 0 && device.Kind switch
            {
                DeviceKind.Cpu => device.Index == 0,
                DeviceKind.Emulator => true,
                _ => Drivers.Has(device),
            };
            if (!present)
            {
                throw DeviceException.Absent(device);
            }
        }
    }
}
