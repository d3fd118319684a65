using System.Globalization;

namespace Motes.Compute;

/// <summary>Where to compute. The default value is the CPU.</summary>
/// <param name="Kind">The kind of hardware.</param>
/// <param name="Index">Which one of that kind, from 0.</param>
public readonly record struct Device(DeviceKind Kind, int Index = 0)
{
    private static readonly string[] KindNames = ["cpu", "cuda", "opencl", "emulator"];

    /// <summary>The processor.</summary>
    public static Device Cpu => default;

    /// <summary>The GPU emulator.</summary>
    public static Device Emulator => new(DeviceKind.Emulator);

    /// <summary>The devices of this machine.</summary>
    public static IReadOnlyList<Device> Available => [Cpu, .. Drivers.Present, Emulator];

    /// <summary>Reads a name such as "cpu", "cuda", "cuda:1", "opencl:0" or "emulator".</summary>
    /// <exception cref="ArgumentException">The name has none of these forms.</exception>
    public static Device Parse(string name)
    {
        ArgumentNullException.ThrowIfNull(name);
        string[] parts = name.Split(':', 2);
        int kind = Array.IndexOf(KindNames, parts[0]), index = 0;
        bool valid = kind >= 0 &&
            (parts.Length == 1 || int.TryParse(parts[1], NumberStyles.None, CultureInfo.InvariantCulture, out index));
        Require.That(valid, "device", "'cpu', 'cuda', 'cuda:N', 'opencl', 'opencl:N' or 'emulator'", $"'{name}'");
        return new((DeviceKind)kind, index);
    }

    /// <summary>The name that <see cref="Parse"/> reads.</summary>
    public override string ToString()
    {
        string kind = KindNames.ElementAtOrDefault((int)Kind) ?? Kind.ToString();
        return Kind is DeviceKind.Cpu or DeviceKind.Emulator && Index == 0 ? kind : $"{kind}:{Index}";
    }
}

/// <summary>The kinds of hardware that Motes computes on.</summary>
public enum DeviceKind
{
    /// <summary>SIMD on the processor's cores.</summary>
    Cpu,

    /// <summary>An NVIDIA GPU.</summary>
    Cuda,

    /// <summary>A GPU with OpenCL 2.0 or later.</summary>
    OpenCL,

    /// <summary>The GPU kernels, run slowly on the processor for testing.</summary>
    Emulator,
}
