using System.Runtime.InteropServices;
using Motes.Compute;
using Motes.Integrators;

namespace Motes.Native;

[StructLayout(LayoutKind.Sequential)]
internal struct MotesMonitor
{
    public double Fraction;
    public long Cancel;
}

[StructLayout(LayoutKind.Sequential)]
internal unsafe struct MotesCompute
{
    public long Size;
    public byte* Device;
    public long Threads;
    public MotesMonitor* Monitor;
    public long SkipCheck;
    public double* Error;

    private const int FirstSize = 32;

    public static ComputeOptions Read(void* pointer)
    {
        if (pointer is null)
        {
            return new() { OnWarning = Guard.Warn };
        }

        MotesCompute compute = Abi.Options<MotesCompute>(pointer, "compute", FirstSize);
        double* error = compute.Error;
        string devices = Marshal.PtrToStringUTF8((nint)compute.Device) ?? "cpu";
        return new()
        {
            Devices = [.. devices.Split(',').Select(Compute.Device.Parse)],
            Threads = compute.Threads == 0 ? null : Abi.Int32(compute.Threads, "threads"),
            Progress = compute.Monitor is null ? null : new MonitorProgress(compute.Monitor),
            OnWarning = Guard.Warn,
            Check = compute.SkipCheck == 0,
            OnErrorEstimate = error is null ? null : estimate => *error = estimate,
        };
    }

    private sealed class MonitorProgress(MotesMonitor* monitor) : IProgress<double>
    {
        public void Report(double value)
        {
            Volatile.Write(ref monitor->Fraction, value);
            if (Volatile.Read(ref monitor->Cancel) != 0)
            {
                throw new OperationCanceledException("the call was cancelled through its monitor");
            }
        }
    }
}

[StructLayout(LayoutKind.Sequential)]
internal unsafe struct MotesSchedule
{
    public long Size;
    public long Steps;
    public long SaveEvery;
    public double Dt;
    public double TEnd;
    public void* Checkpoint;

    public static Schedule Read(void* pointer)
    {
        MotesSchedule schedule = Copy(pointer);
        return new(schedule.Dt, schedule.Steps)
        {
            SaveEvery = schedule.SaveEvery == 0 ? null : schedule.SaveEvery,
            EndTime = Abi.NullIfZero(schedule.TEnd),
        };
    }

    public static Checkpoint? ReadCheckpoint(void* pointer) => MotesCheckpoint.Read(Copy(pointer).Checkpoint);

    private static MotesSchedule Copy(void* pointer) =>
        Abi.Options<MotesSchedule>(pointer, "schedule", earlierSize: 40);
}

[StructLayout(LayoutKind.Sequential)]
internal unsafe struct MotesCheckpoint
{
    public long Size;
    public double Seconds;
    public double* State;
    public long Capacity;
    public long Version;

    public static Checkpoint? Read(void* pointer)
    {
        if (pointer is null)
        {
            return null;
        }

        MotesCheckpoint given = Abi.Options<MotesCheckpoint>(pointer, "checkpoint");
        Require.NonNegative(given.Seconds, "checkpoint.seconds");
        Abi.Buffer(given.State, given.Capacity, "checkpoint.state");
        Require.That(given.Version >= 0 && given.Version % 2 == 0, "checkpoint.version", "0 or even", given.Version);
        return new(given.Seconds, given.State, given.Capacity, &((MotesCheckpoint*)pointer)->Version);
    }
}
