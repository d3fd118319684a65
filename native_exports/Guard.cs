using System.Runtime.CompilerServices;
using System.Text.Unicode;
using Motes.Compute;
using Motes.Integrators;
using Motes.Linear;

namespace Motes.Native;

/// <summary>motes_status, less the code that only the C side returns.</summary>
internal enum Status
{
    Ok = 0,
    BadArgument = 1,
    DeviceError = 2,
    Cancelled = 3,
    OutOfMemory = 4,
    NoRuntime = 5,
    InternalError = 7,
    SimulationError = 8,
    NotConverged = 9,
}

/// <summary>
/// Turns every exception into a status and a message, since one that reached C would end the process.
/// </summary>
internal static unsafe class Guard
{
    /// <summary>MESSAGE_CAPACITY in gate.c is the same.</summary>
    public const int MessageCapacity = 2048;

    public static int Run(byte* message, Action body)
    {
        try
        {
            body();
            return (int)Status.Ok;
        }
        catch (Exception error) when (error is FileNotFoundException or FileLoadException or BadImageFormatException)
        {
            return Fail(message, Status.NoRuntime, $"{error.Message.Trim()} Try reinstalling Motes.");
        }
        catch (Exception error)
        {
            Status status = StatusOf(error);
            return Fail(message, status, status == Status.InternalError ? error.ToString() : error.Message);
        }
    }

    // Apart from Run, which must compile even if the assembly of these types is missing.
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static Status StatusOf(Exception error) => error switch
    {
        ArgumentException => Status.BadArgument,
        DeviceException => Status.DeviceError,
        SimulationException => Status.SimulationError,
        ConvergenceException => Status.NotConverged,
        OperationCanceledException => Status.Cancelled,
        OutOfMemoryException => Status.OutOfMemory,
        _ => Status.InternalError,
    };

    private static int Fail(byte* message, Status status, string text)
    {
        if (message is not null)
        {
            Utf8.FromUtf16(text, new Span<byte>(message, MessageCapacity - 1), out _, out int written);
            message[written] = 0;
        }

        return (int)status;
    }
}
