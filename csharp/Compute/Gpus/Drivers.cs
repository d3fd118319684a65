using System.Reflection;
using System.Runtime.InteropServices;
using System.Runtime.Loader;
using ILGPU.Backends.OpenCL;
using ILGPU.Backends.PTX;
using ILGPU.Runtime.Cuda;
using ILGPU.Runtime.OpenCL;
using Hardware = ILGPU.Runtime.Device;

namespace Motes.Compute;

/// <summary>The real GPUs of this machine, which are sought once, and why a kind has none.</summary>
/// <remarks>Not by ILGPU's builder.Cuda(), which on WSL 2 can be called only once in a process.</remarks>
internal static unsafe class Drivers
{
    // A driver installs only the names with a version. ILGPU asks for the bare ones, which come with a toolkit.
    private static readonly string[] CudaFiles =
        OperatingSystem.IsWindows() ? ["nvcuda.dll"] : ["libcuda.so.1", "/usr/lib/wsl/lib/libcuda.so.1", "libcuda.so"];

    private static readonly string[] OpenCLFiles =
        OperatingSystem.IsWindows() ? ["OpenCL.dll"] : ["libOpenCL.so.1", "libOpenCL.so"];

    private static readonly Lazy<Finding> Cuda = new(() => Seek(CudaFiles, SeekCuda));
    private static readonly Lazy<Finding> OpenCL = new(() => Seek(OpenCLFiles, SeekOpenCL));

    static Drivers() => AssemblyLoadContext.GetLoadContext(typeof(Hardware).Assembly)!.ResolvingUnmanagedDll += Resolve;

    public static IEnumerable<DeviceKind> Kinds => [DeviceKind.Cuda, DeviceKind.OpenCL];

    public static IEnumerable<Device> Present =>
        Kinds.SelectMany(kind => Of(kind).Devices.Select((_, index) => new Device(kind, index)));

    /// <summary>Whether CUDA has been found, and so may have changed a thread's current context.</summary>
    public static bool UsesCuda => Cuda.IsValueCreated && Cuda.Value.Devices.Length > 0;

    /// <summary>The calling thread's. Only if <see cref="UsesCuda"/>.</summary>
    public static nint CudaContext
    {
        get
        {
            nint context = 0;
            ((delegate* unmanaged<nint*, int>)NativeLibrary.GetExport(Cuda.Value.Library, "cuCtxGetCurrent"))(&context);
            return context;
        }

        set => CudaAPI.CurrentAPI.SetCurrentContext(value);
    }

    public static bool Has(Device device) =>
        Kinds.Contains(device.Kind) && device.Index < Of(device.Kind).Devices.Length;

    public static Hardware HardwareOf(Device device) => Of(device.Kind).Devices[device.Index];

    public static string NameOf(Device device) => HardwareOf(device).Name.Trim('\0', ' ');

    public static bool IsProcessor(Device device) =>
        HardwareOf(device) is CLDevice openCL && openCL.DeviceType.HasFlag(CLDeviceType.CL_DEVICE_TYPE_CPU);

    /// <summary>Null if there is a device of that kind.</summary>
    public static string? WhyNone(DeviceKind kind) =>
        Kinds.Contains(kind) && Of(kind) is { Devices: [] } found ? found.Reason : null;

    private static Finding Of(DeviceKind kind) => (kind == DeviceKind.Cuda ? Cuda : OpenCL).Value;

    private static nint Resolve(Assembly assembly, string name) => assembly != typeof(Hardware).Assembly ? 0
        : name == "cuda" ? Load(CudaFiles) : name == "OpenCL" ? Load(OpenCLFiles) : 0;

    private static nint Load(string[] files) => files
        .Select(file => NativeLibrary.TryLoad(file, out nint library) ? library : 0).FirstOrDefault(each => each != 0);

    private static Finding Seek(string[] files, Func<nint, Finding> seek)
    {
        try
        {
            return OperatingSystem.IsMacOS() ? new([], "macOS has neither CUDA nor OpenCL 2.0")
                : Load(files) is not 0 and nint library ? seek(library) with { Library = library }
                : new([], $"{files[0]} was not found, so no driver is installed");
        }
        catch (TypeLoadException error)
        {
            // A broken driver of one kind must not hide the other devices.
            return new([], $"{files[0]} is damaged or too old: {error.Message}");
        }
    }

    private static Finding SeekCuda(nint library)
    {
        CudaError status = ((delegate* unmanaged<int, CudaError>)NativeLibrary.GetExport(library, "cuInit"))(0);
        if (status != CudaError.CUDA_SUCCESS)
        {
            return new([], status == CudaError.CUDA_ERROR_NO_DEVICE
                ? "the driver sees no GPU; check nvidia-smi and CUDA_VISIBLE_DEVICES"
                : $"the driver does not start (cuInit gave error {(int)status}); check nvidia-smi");
        }

        Hardware[] all = [.. CudaDevice.GetDevices(_ => true)];
        return new([.. all.Where(IsSupported)], all is [CudaDevice first, ..]
            ? $"{first.Name.Trim('\0')} ({first.Architecture}) with CUDA {first.DriverVersion} is not supported; " +
                "update the driver"
            : "the driver reports no GPU that can be used");

        static bool IsSupported(Hardware device) =>
            device is CudaDevice { Architecture: not null, InstructionSet: { } set } &&
            PTXCodeGenerator.SupportedInstructionSets.Contains(set);
    }

    private static Finding SeekOpenCL(nint library)
    {
        Hardware[] all = [.. CLDevice.GetDevices(_ => true)];
        return new([.. all.Where(IsSupported)], all is [Hardware first, ..]
            ? $"{first.Name.Trim('\0')} lacks OpenCL C 2.0 or its generic address space"
            : "the OpenCL loader finds no device; install your GPU's OpenCL driver");

        static bool IsSupported(Hardware device) =>
            device is CLDevice { Capabilities.GenericAddressSpace: true } openCL &&
            openCL.CLStdVersion >= CLBackend.MinimumVersion;
    }

    /// <param name="Devices">Those that can be used.</param>
    /// <param name="Reason">Holds if there are none.</param>
    /// <param name="Library">The driver.</param>
    private sealed record Finding(Hardware[] Devices, string Reason, nint Library = 0);
}
