using System.Collections.Concurrent;
using System.Reflection;
using ILGPU;
using ILGPU.Runtime;
using ILGPU.Runtime.CPU;
using ILGPU.Runtime.Cuda;
using ILGPU.Runtime.OpenCL;

namespace Motes.Compute;

/// <summary>
/// One thread's use of an ILGPU device: an accelerator, a stream, and the kernels compiled so far. It is kept
/// for the next call, since compiling a kernel takes about a second.
/// </summary>
internal sealed class Gpu : IDisposable
{
    public const int LargestGroup = 256;

    private static readonly ConcurrentDictionary<Device, ConcurrentBag<Gpu>> Idle = new();
    private static readonly Lazy<Device[]> Found = new(() => [.. Find(DeviceKind.Cuda), .. Find(DeviceKind.OpenCL)]);

    private readonly Device device;
    private readonly Context context;
    private readonly Dictionary<MethodInfo, Delegate> launchers = [];

    private Gpu(Device device)
    {
        (this.device, context) = (device, CreateContext(device.Kind));
        Accelerator = device.Kind == DeviceKind.Emulator
            ? context.CreateCPUAccelerator(0, CPUAcceleratorMode.Parallel)
            : context.Devices[device.Index].CreateAccelerator(context);
        Stream = Accelerator.CreateStream();
    }

    /// <summary>The real GPUs of this machine.</summary>
    public static IReadOnlyList<Device> Present => Found.Value;

    public Accelerator Accelerator { get; }

    public AcceleratorStream Stream { get; }

    /// <summary>If so, it is not lent again.</summary>
    public bool HasFailed { get; private set; }

    public bool IsEmulated => Accelerator.AcceleratorType == AcceleratorType.CPU;

    /// <summary>How many points one launch searches around: enough to fill the device, and brief.</summary>
    public int PointsPerLaunch => IsEmulated ? 256 : 1 << 17;

    /// <summary>The threads of a group: a power of two, at most <see cref="LargestGroup"/>.</summary>
    public int GroupSize => Math.Min(LargestGroup, 1 << int.Log2(Accelerator.MaxNumThreadsPerGroup));

    public static bool IsPresent(Device device) => Present.Contains(device);

    /// <summary>The device is the caller's alone until <see cref="Return"/>.</summary>
    public static Gpu Borrow(Device device)
    {
        try
        {
            return Idle.GetOrAdd(device, _ => []).TryTake(out Gpu? kept) ? kept : new(device);
        }
        catch (Exception error) when (IsFault(error))
        {
            throw Fault(device, error);
        }
    }

    /// <summary>Lends <paramref name="device"/> to <paramref name="work"/>.</summary>
    public static void Use(Device device, Action<Gpu> work)
    {
        Gpu gpu = Borrow(device);
        try
        {
            gpu.Run(() => work(gpu));
        }
        finally
        {
            gpu.Return();
        }
    }

    /// <summary>A compiler set up as for real work, which sees the devices of one kind.</summary>
    public static Context CreateContext(DeviceKind kind) => Context.Create(builder =>
    {
        builder.Inlining(InliningMode.Aggressive);
        _ = kind switch
        {
            DeviceKind.Cuda => builder.Cuda(),
            DeviceKind.OpenCL => builder.OpenCL(),
            _ => builder.DefaultCPU(),
        };
    });

    /// <summary>The launcher of a kernel with one thread for each index, compiled on first use.</summary>
    public TLauncher Kernel<TLauncher>(Delegate kernel)
        where TLauncher : Delegate => Load<TLauncher>(kernel, Accelerator.LoadAutoGroupedKernel);

    /// <summary>The same for a kernel that is launched in groups of a given size.</summary>
    public TLauncher GroupedKernel<TLauncher>(Delegate kernel)
        where TLauncher : Delegate => Load<TLauncher>(kernel, Accelerator.LoadKernel);

    /// <summary>
    /// Launches an all-pairs sum with a thread for each target, on one range of sources after another: few enough for
    /// Ctrl-C and a display driver's watchdog. The ranges depend on no timing, since they decide how the sum is
    /// rounded.
    /// </summary>
    public void InSlices(
        ProgressMeter meter, int targets, int sources, double work, Action<KernelConfig, int, int> launch)
    {
        int most = GroupSize * (int)Math.Clamp((IsEmulated ? 1e5 : 1e9) / GroupSize / Math.Max(targets, 1), 1, 1 << 20);
        for (int first = 0; first < sources; first += most)
        {
            int end = Math.Min(first + most, sources);
            launch(new((targets + GroupSize - 1) / GroupSize, GroupSize), first, end);
            if (most < sources)
            {
                Stream.Synchronize();
            }

            meter.Add(work * (end - first) / sources);
        }
    }

    /// <summary>Runs work on this thread, and names the device in whatever that throws.</summary>
    public void Run(Action work)
    {
        try
        {
            Accelerator.Bind();
            work();
        }
        catch (Exception error) when (IsFault(error))
        {
            HasFailed = true;
            throw Fault(device, error);
        }
    }

    public void Return()
    {
        if (HasFailed)
        {
            Dispose();
        }
        else
        {
            Idle[device].Add(this);
        }
    }

    public void Dispose()
    {
        Accelerator.Dispose();
        context.Dispose();
    }

    private TLauncher Load<TLauncher>(Delegate kernel, Func<MethodInfo, Kernel> compile)
        where TLauncher : Delegate
    {
        if (!launchers.TryGetValue(kernel.Method, out Delegate? launcher))
        {
            launcher = launchers[kernel.Method] = compile(kernel.Method).CreateLauncherDelegate<TLauncher>();
        }

        return (TLauncher)launcher;
    }

    private static bool IsFault(Exception error) =>
        error is AcceleratorException or InternalCompilerException or NotSupportedException;

    private static DeviceException Fault(Device device, Exception error) =>
        new($"device '{device}' cannot do this job: {error.GetBaseException().Message}", error);

    private static Device[] Find(DeviceKind kind)
    {
        try
        {
            using Context context = CreateContext(kind);

            // With no device of the asked kind, ILGPU lists its CPU accelerator.
            int count = context.Devices.Count(device => device.AcceleratorType != AcceleratorType.CPU);
            return [.. Enumerable.Range(0, count).Select(index => new Device(kind, index))];
        }
        catch (Exception error) when (error is AcceleratorException or NotSupportedException or TypeLoadException)
        {
            // A broken driver of one kind must not hide the other devices.
            return [];
        }
    }
}
