namespace Motes.Compute;

/// <summary>The chosen device is absent or cannot do the job. Motes never falls back to another.</summary>
public sealed class DeviceException : Exception
{
    internal DeviceException(string message, Exception? cause = null)
        : base(message, cause)
    {
    }

    internal static DeviceException Absent(Device device) =>
        new($"device '{device}' is not available{(Drivers.WhyNone(device.Kind) is string why ? $" ({why})" : "")}; " +
            $"this machine has: {string.Join(", ", Device.Available)}");
}
