using System.Runtime.CompilerServices;
using System.Text.Unicode;
using Motes.Compute;
using Motes.Integrators;
using Motes.Linear;

namespace Motes.Native;

/// <summary>
/// Turns every exception into a status and a message, since one that reached C would end the process.
/// </summary>
internal static unsafe class Guard
{
    /// <summary>
    /// The room for the error, and for the warnings after it. MESSAGE_CAPACITY in gate.c is the same.
    /// </summary>
    public const int MessageCapacity = 2048;

    private const string OutOfMemory =
        "the system refused the memory for this call; use a smaller problem, or raise the process's limit (ulimit -v)";

    [ThreadStatic]
    private static byte* messages;

    /// <summary>Adds a line to the warnings of this thread's call.</summary>
    public static void Warn(string text)
    {
        Span<byte> warnings = new(messages + MessageCapacity, MessageCapacity);
        int used = warnings.IndexOf((byte)0);
        Write(used == 0 ? text : $"\n{text}", warnings[used..]);
    }

    public static int Run(byte* message, Action body)
    {
        try
        {
            messages = message;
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
            return Fail(message, status, status == Status.InternalError ? error.ToString()
                : error.GetType() == typeof(OutOfMemoryException) ? OutOfMemory
                : error.Message);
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
            Write(text, new(message, MessageCapacity));
        }

        return (int)status;
    }

    private static void Write(string text, Span<byte> buffer)
    {
        Utf8.FromUtf16(text, buffer[..^1], out _, out int written);
        buffer[written] = 0;
    }
}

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
