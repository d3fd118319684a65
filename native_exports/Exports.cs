using System.Runtime.InteropServices;
using System.Text;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.Native;

/// <summary>
/// The functions of motes.h. Each takes the calling thread's message buffer first, and structs as void pointers,
/// which DNNE can declare unaided.
/// </summary>
public static unsafe partial class Exports
{
#if DNNE
    private const string Route = "dnne";
#else
    private const string Route = "shim";
#endif

    /// <summary>motes_info.</summary>
    [UnmanagedCallersOnly(EntryPoint = "managed_info")]
    public static int Info(byte* message, byte* text, long capacity, long* length) => Guard.Run(message, () =>
    {
        Abi.Buffer(text, capacity, "text");
        Abi.NotNull(length, "length");
        byte[] json = Encoding.UTF8.GetBytes($$"""
            {"version": "{{typeof(Device).Assembly.GetName().Version?.ToString(3)}}",
            "runtime": "{{RuntimeInformation.FrameworkDescription}}", "exports": "{{Route}}", "simd": "{{Simd.Name}}",
            "threads": {{new ComputeOptions().ThreadCount}},
            "devices": ["{{string.Join("\", \"", Device.Available)}}"]}{{'\0'}}
            """);
        *length = json.Length;
        if (capacity >= json.Length)
        {
            json.CopyTo(new Span<byte>(text, json.Length));
        }
    });
}
