namespace Motes.Compute;

/// <summary>
/// A device, threads and memory, for one call or for several in turn. Whatever it hands out lasts until its end.
/// </summary>
internal sealed class Workspace : IDisposable
{
    private readonly List<IDisposable> owned = [];
    private readonly bool isNested;
    private ComputeOptions options;

    /// <param name="options">The device and the threads.</param>
    /// <param name="isKept">It outlasts its first call, so no next call is waiting to use its memory again.</param>
    public Workspace(ComputeOptions options, bool isKept = false)
    {
        options.Validate();
        if (options.Devices.Count > 1)
        {
            throw new DeviceException(
                $"only maps and ensembles can share devices; give one, not {string.Join(", ", options.Devices)}");
        }

        (this.options, VectorBits, Team, Arena) = (options, options.VectorBits, new(options.ThreadCount), new(isKept));
        Gpu = options.Devices[0] == Device.Cpu ? null : Gpu.Borrow(options.Devices[0]);
    }

    private Workspace(Workspace outer) => (options, VectorBits, Team, Gpu, Arena, isNested) =
        (outer.options, outer.VectorBits, outer.Team, outer.Gpu, new(), true);

    public ProgressMeter Meter => Team.Meter;

    /// <summary>Null on the CPU.</summary>
    public Gpu? Gpu { get; }

    public int VectorBits { get; }

    /// <summary>The present call's options.</summary>
    public ComputeOptions Options => options;

    public Team Team { get; }

    public Arena Arena { get; }

    /// <summary>Runs a computation that needs one device, and whose reports add up to the total work.</summary>
    public static void Run(ComputeOptions options, double totalWork, Action<Workspace> compute)
    {
        using Workspace workspace = new(options);
        workspace.Call(options, totalWork, compute);
    }

    /// <summary>The same for a computation with a result.</summary>
    public static TResult Run<TResult>(ComputeOptions options, double totalWork, Func<Workspace, TResult> compute)
    {
        TResult result = default!;
        Run(options, totalWork, workspace => { result = compute(workspace); });
        return result;
    }

    /// <summary>One call. Of the options, only progress, cancellation and warnings count.</summary>
    public void Call(ComputeOptions given, double totalWork, Action<Workspace> compute)
    {
        options = given;
        try
        {
            new Computation(given, totalWork).Run([meter =>
            {
                Team.Meter = meter;
                if (Gpu is null)
                {
                    compute(this);
                }
                else
                {
                    Gpu.Run(() => compute(this));
                }
            }]);
        }
        finally
        {
            Team.Release();
        }
    }

    /// <summary>For what is to be freed before this call ends. It has the same device and threads.</summary>
    public Workspace Nested() => new(this);

    /// <summary>Zeros on the device.</summary>
    public DeviceArray NewArray(int length) =>
        Gpu is null ? HostArray.Create(this, length) : new GpuArray(this, length);

    /// <summary>Tells the caller why the result may be inaccurate, and what to do. Null tells nothing.</summary>
    public void Warn(string? text) => options.Warn(text);

    public T Own<T>(T resource)
        where T : IDisposable
    {
        owned.Add(resource);
        return resource;
    }

    /// <summary>Refuses a GPU for work that has no kernel there.</summary>
    public void RequireCpu(string what)
    {
        if (Gpu is not null)
        {
            throw new DeviceException($"{what} runs on the CPU only");
        }
    }

    public void Dispose()
    {
        try
        {
            if (Gpu is { HasFailed: false })
            {
                Gpu.Run(Gpu.Stream.Synchronize);
            }
        }
        finally
        {
            owned.ForEach(Gpu is null ? resource => resource.Dispose() : Gpu.Release);
            (isNested ? null : Gpu)?.Return();
            Arena.Dispose();
        }
    }
}
