using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json.Nodes;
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
        JsonObject facts = new()
        {
            ["version"] = typeof(Device).Assembly.GetName().Version?.ToString(3),
            ["runtime"] = RuntimeInformation.FrameworkDescription,
            ["exports"] = Route,
            ["simd"] = Simd.Name,
            ["threads"] = new ComputeOptions().ThreadCount,
            ["devices"] = new JsonArray([.. Device.Available.Select(device => (JsonNode)device.ToString())]),
            ["gpus"] = new JsonObject(Drivers.Kinds.SelectMany(Describe)),
        };
        byte[] json = Encoding.UTF8.GetBytes(facts.ToJsonString() + '\0');
        *length = json.Length;
        if (capacity >= json.Length)
        {
            json.CopyTo(new Span<byte>(text, json.Length));
        }
    });

    /// <summary>Each device of a kind by its name, or why there is none.</summary>
    private static IEnumerable<KeyValuePair<string, JsonNode?>> Describe(DeviceKind kind) =>
        Drivers.WhyNone(kind) is string why
            ? [new(kind.ToString().ToLowerInvariant(), $"none: {why}")]
            : Drivers.Present.Where(device => device.Kind == kind).Select(device => new KeyValuePair<string, JsonNode?>(
                device.ToString(),
                Drivers.NameOf(device) + (Drivers.IsProcessor(device) ? " (a CPU, not a GPU)" : "")));
}
