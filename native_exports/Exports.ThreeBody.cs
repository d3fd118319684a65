using System.Runtime.InteropServices;
using Motes.ThreeBody;

namespace Motes.Native;

public static unsafe partial class Exports
{
    /// <summary>motes_threebody_defaults.</summary>
    [UnmanagedCallersOnly(EntryPoint = "managed_threebody_defaults")]
    public static int ThreebodyDefaults(byte* message, void* system, void* settings, void* grid) => Guard.Run(message, () =>
    {
        if (system is not null)
        {
            MotesThreebodySystem.Write(system, ThreeBodySystem.Classic);
        }

        if (settings is not null)
        {
            MotesDivergenceSettings.Write(settings, new());
        }

        if (grid is not null)
        {
            MotesMapGrid.Write(grid, new());
        }
    });

    /// <summary>motes_divergence_map.</summary>
    [UnmanagedCallersOnly(EntryPoint = "managed_divergence_map")]
    public static int DivergenceMap(
        byte* message, void* system, void* settings, void* grid, void* compute, int* steps, byte* failed) =>
        Guard.Run(message, () =>
        {
            PixelScene scene = ReadScene(system, settings);
            MapGrid pixels = MotesMapGrid.Read(grid);
            pixels.Validate(scene.Settings);
            Divergence.Fill(scene, ReadBatch(pixels.Pixels, pixels.Point, steps, failed), MotesCompute.Read(compute));
        });

    /// <summary>motes_divergence_times.</summary>
    [UnmanagedCallersOnly(EntryPoint = "managed_divergence_times")]
    public static int DivergenceTimes(
        byte* message, void* system, void* settings, long count, double* points, void* compute, int* steps, byte* failed) =>
        Guard.Run(message, () =>
        {
            PixelScene scene = ReadScene(system, settings);
            Abi.Buffer(points, count, "points");
            PixelBatch batch = ReadBatch(count, i => (points[2 * i], points[(2 * i) + 1]), steps, failed);
            scene.CheckPoints(count, batch.Point);
            Divergence.Fill(scene, batch, MotesCompute.Read(compute));
        });

    private static PixelScene ReadScene(void* system, void* settings) =>
        new(MotesThreebodySystem.Read(system), MotesDivergenceSettings.Read(settings));

    private static PixelBatch ReadBatch(long count, Func<long, (double, double)> point, int* steps, byte* failed)
    {
        Abi.Buffer(steps, count, "steps");
        Abi.Buffer(failed, count, "failed");
        return new(count, point, steps, (bool*)failed);
    }
}
