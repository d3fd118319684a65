using System.Collections.Concurrent;
using System.Reflection;
using ILGPU;
using ILGPU.Runtime;
using ILGPU.Runtime.CPU;
using ILGPU.Runtime.OpenCL;

namespace Motes.Compute;

/// <summary>
/// One thread's use of an ILGPU device: an accelerator, a stream, and the kernels compiled so far. It is kept
/// for the next call, since compiling a kernel takes about a second.
/// </summary>
internal sealed class Gpu
{
    /// <summary>Such a group fits a GPU at any number of registers, and the stack of OpenCL on a CPU.</summary>
    public const int LargestGroup = 256;

    // ILGPU forgets a kernel only with its whole context. So a context that has compiled this many kernels of users'
    // formulas is not kept, and their memory is freed.
    private const int MostEmittedKernels = 16;

    private static readonly ConcurrentDictionary<Device, ConcurrentBag<Gpu>> Idle = new();

    private readonly Device device;
    private readonly Dictionary<MethodInfo, Delegate> launchers = [];

    private Gpu(Device device)
    {
        (this.device, Context context) = (device, KernelCompiler.CreateContext());
        using CallersContext restored = new();
        Accelerator = device.Kind == DeviceKind.Emulator
            ? context.CreateCPUAccelerator(0, CPUAcceleratorMode.Parallel)
            : Drivers.HardwareOf(device).CreateAccelerator(context);
        Stream = Accelerator.CreateStream();
    }

    public Accelerator Accelerator { get; }

    public AcceleratorStream Stream { get; }

    /// <summary>If so, it is not lent again.</summary>
    public bool HasFailed { get; private set; }

    public bool IsEmulated => Accelerator.AcceleratorType == AcceleratorType.CPU;

    /// <summary>How many points one launch searches around: enough to fill the device, and brief.</summary>
    public int PointsPerLaunch => IsEmulated ? 256 : 1 << 17;

    /// <summary>The threads of a group: a power of two, at most <see cref="LargestGroup"/>.</summary>
    public int GroupSize => Math.Min(LargestGroup, 1 << int.Log2(Accelerator.MaxNumThreadsPerGroup));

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

    /// <summary>The launcher of a kernel, which is compiled on first use.</summary>
    public TLauncher Kernel<TLauncher>(Delegate kernel)
        where TLauncher : Delegate
    {
        if (!launchers.TryGetValue(kernel.Method, out Delegate? launcher))
        {
            launcher = launchers[kernel.Method] =
                KernelCompiler.Load(Accelerator, kernel.Method, GroupSize).CreateLauncherDelegate<TLauncher>();
        }

        return (TLauncher)launcher;
    }

    /// <summary>Runs work on this thread, and names the device in whatever that throws.</summary>
    public void Run(Action work)
    {
        using CallersContext restored = new();
        try
        {
            Accelerator.Bind();
            if (device.Kind == DeviceKind.Cuda)
            {
                // ILGPU does nothing if it has bound the same device last, whatever has happened since.
                Drivers.CudaContext = Accelerator.NativePtr;
            }

            work();
        }
        catch (Exception error) when (IsFault(error))
        {
            HasFailed = true;
            throw Fault(device, error);
        }
    }

    /// <summary>After a fault every release fails too, and that is no news.</summary>
    public void Release(IDisposable resource)
    {
        try
        {
            Run(resource.Dispose);
        }
        catch (DeviceException)
        {
        }
    }

    public void Return()
    {
        if (!HasFailed && launchers.Keys.Count(kernel => kernel.IsCollectible) < MostEmittedKernels)
        {
            Idle[device].Add(this);
            return;
        }

        // The accelerator would stop at the first child that fails, and leave its context and the others to finalizers.
        foreach (WeakReference<AcceleratorObject> child in ChildrenOf(Accelerator).ToArray())
        {
            if (child.TryGetTarget(out AcceleratorObject? alive))
            {
                Release(alive);
            }
        }

        Release(Accelerator);
        Accelerator.Context.Dispose();
    }

    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "childObjects")]
    private static extern ref List<WeakReference<AcceleratorObject>> ChildrenOf(Accelerator accelerator);

    private static bool IsFault(Exception error) =>
        error is AcceleratorException or InternalCompilerException or NotSupportedException;

    private static DeviceException Fault(Device device, Exception error)
    {
        string cause = error is CLException { Error: var code } ? $"OpenCL error {(int)code}, {code}"
            : error.GetBaseException().Message;
        return new($"device '{device}' cannot do this job: {cause}", error);
    }

    /// <summary>Gives a thread back the CUDA context that it came with, as a C program or torch expects.</summary>
    private readonly struct CallersContext() : IDisposable
    {
        private readonly nint? context = Drivers.UsesCuda ? Drivers.CudaContext : null;

        public void Dispose()
        {
            if (context is nint own)
            {
                Drivers.CudaContext = own;
            }
        }
    }
}
