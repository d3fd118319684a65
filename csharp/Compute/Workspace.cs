namespace Motes.Compute;

/// <summary>One call's device, threads and memory. Whatever it hands out lasts until the call ends.</summary>
internal sealed class Workspace : IDisposable
{
    private readonly List<IDisposable> owned = [];
    private readonly ComputeOptions options;

    private Workspace(ComputeOptions options, ProgressMeter meter, Gpu? gpu) =>
        (this.options, Meter, Gpu, Team) = (options, meter, gpu, Team.Borrow(options.ThreadCount, meter));

    public ProgressMeter Meter { get; }

    /// <summary>Null on the CPU.</summary>
    public Gpu? Gpu { get; }

    public int VectorBits => options.VectorBits;

    public Team Team { get; }

    public Arena Arena { get; } = new(isScratch: false);

    /// <summary>Runs a computation that needs one device, and whose reports add up to the total work.</summary>
    public static void Run(ComputeOptions options, double totalWork, Action<Workspace> compute)
    {
        options.Validate();
        if (options.Devices.Count > 1)
        {
            throw new DeviceException(
                $"only maps can be shared among devices; give one, not {string.Join(", ", options.Devices)}");
        }

        new Computation(options, totalWork).Run([meter =>
        {
            if (options.Devices[0] == Device.Cpu)
            {
                RunOn(null);
            }
            else
            {
                Gpu.Use(options.Devices[0], RunOn);
            }

            void RunOn(Gpu? gpu)
            {
                using Workspace workspace = new(options, meter, gpu);
                compute(workspace);
            }
        }]);
    }

    /// <summary>The same for a computation with a result.</summary>
    public static TResult Run<TResult>(ComputeOptions options, double totalWork, Func<Workspace, TResult> compute)
    {
        TResult result = default!;
        Run(options, totalWork, workspace => { result = compute(workspace); });
        return result;
    }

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
        Team.Dispose();
        using (Arena)
        {
            Gpu?.Stream.Synchronize();
            owned.ForEach(resource => resource.Dispose());
        }
    }
}
