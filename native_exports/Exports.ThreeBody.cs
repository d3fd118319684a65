using System.Runtime.InteropServices;
using Motes.Compute;
using Motes.Integrators;
using Motes.ThreeBody;

namespace Motes.Native;

public static unsafe partial class Exports
{
    /// <summary>motes_threebody_defaults.</summary>
    [UnmanagedCallersOnly(EntryPoint = "managed_threebody_defaults")]
    public static int ThreebodyDefaults(
        byte* message, void* system, void* settings, void* grid) => Guard.Run(message, () =>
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
        Guard.Run(message, () => FillMap(system, settings, grid, 0, null, compute, steps, failed));

    /// <summary>motes_divergence_map_part.</summary>
    [UnmanagedCallersOnly(EntryPoint = "managed_divergence_map_part")]
    public static int DivergenceMapPart(
        byte* message, void* system, void* settings, void* grid, long first, long count, void* compute,
        int* steps, byte* failed) =>
        Guard.Run(message, () => FillMap(system, settings, grid, first, count, compute, steps, failed));

    /// <summary>motes_divergence_times.</summary>
    [UnmanagedCallersOnly(EntryPoint = "managed_divergence_times")]
    public static int DivergenceTimes(
        byte* message, void* system, void* settings, long count, double* points, void* compute,
        int* steps, byte* failed) =>
        Guard.Run(message, () =>
        {
            PixelScene scene = ReadScene(system, settings);
            Abi.Buffer(points, count, "points");
            PixelBatch batch =
                ReadBatch(scene, settings, count, i => (points[2 * i], points[(2 * i) + 1]), steps, failed);
            scene.CheckPoints(count, batch.Point);
            batch.Run(MotesCompute.Read(compute));
        });

    /// <summary>motes_divergence_map_error.</summary>
    [UnmanagedCallersOnly(EntryPoint = "managed_divergence_map_error")]
    public static int DivergenceMapError(
        byte* message, void* system, void* settings, void* grid, int* steps, int isFrame, void* compute,
        double* error) =>
        Guard.Run(message, () =>
        {
            PixelScene scene = ReadScene(system, settings);
            MapGrid pixels = MotesMapGrid.Read(grid);
            pixels.Validate(scene.Settings);
            Abi.Buffer(steps, pixels.Pixels, "steps");
            Abi.NotNull(error, "error");
            SampledPixel[] sample = PixelSample.Of(pixels.Pixels, pixels.Point, steps);
            *error = MapCheck.Estimate(scene, sample, pixels.Pixels, IsFrame(isFrame), MotesCompute.Read(compute));
        });

    /// <summary>motes_divergence_times_error.</summary>
    [UnmanagedCallersOnly(EntryPoint = "managed_divergence_times_error")]
    public static int DivergenceTimesError(
        byte* message, void* system, void* settings, long count, double* points, int* steps, long total, int isFrame,
        void* compute, double* error) =>
        Guard.Run(message, () =>
        {
            PixelScene scene = ReadScene(system, settings);
            Abi.Buffer(points, count, "points");
            Abi.Buffer(steps, count, "steps");
            Abi.NotNull(error, "error");
            Require.That(total >= count && total < 1L << 56, "total", "from count to 2^56", total);
            (double, double) Point(long i) => (points[2 * i], points[(2 * i) + 1]);
            scene.CheckPoints(count, Point);
            SampledPixel[] sample = PixelSample.Of(count, Point, steps);
            *error = MapCheck.Estimate(scene, sample, total, IsFrame(isFrame), MotesCompute.Read(compute));
        });

    /// <summary>motes_trajectory.</summary>
    [UnmanagedCallersOnly(EntryPoint = "managed_trajectory")]
    public static int Trajectory(
        byte* message,
        void* system,
        void* schedule,
        int integrator,
        double tol,
        void* compute,
        double* times,
        double* positions,
        double* velocities,
        long* saved) => Guard.Run(message, () =>
        {
            Propagator propagator = new(
                MotesThreebodySystem.Read(system),
                MotesSchedule.Read(schedule),
                (Integrator)integrator,
                Abi.NullIfZero(tol));
            Require.That(MotesSchedule.ReadCheckpoint(schedule) is null, "schedule.checkpoint", "NULL here", "one");
            Abi.NotNull(times, "times");
            Abi.NotNull(positions, "positions");
            Abi.NotNull(velocities, "velocities");
            Abi.NotNull(saved, "saved");
            propagator.Run(new(times, positions, velocities, saved), MotesCompute.Read(compute));
        });

    private static void FillMap(
        void* system, void* settings, void* grid, long first, long? count, void* compute, int* steps, byte* failed)
    {
        PixelScene scene = ReadScene(system, settings);
        MapGrid pixels = MotesMapGrid.Read(grid);
        pixels.Validate(scene.Settings);
        long length = count ?? pixels.Pixels;
        bool within = first >= 0 && length >= 0 && length <= pixels.Pixels - first;
        Require.That(within, "first and count", "within the map", (first, length));
        ReadBatch(scene, settings, length, i => pixels.Point(first + i), steps, failed).Run(MotesCompute.Read(compute));
    }

    private static bool IsFrame(int flag)
    {
        Require.That(flag is 0 or 1, "is_frame", "0 or 1", flag);
        return flag == 1;
    }

    private static PixelScene ReadScene(void* system, void* settings) =>
        new(MotesThreebodySystem.Read(system), MotesDivergenceSettings.Read(settings));

    private static PixelBatch ReadBatch(
        PixelScene scene, void* settings, long count, Func<long, (double, double)> point, int* steps, byte* failed)
    {
        Abi.Buffer(steps, count, "steps");
        Abi.Buffer(failed, count, "failed");
        bool resumes = ((MotesDivergenceSettings*)settings)->Resume != 0;
        return new(scene, count, point, steps, (bool*)failed) { Resumes = resumes };
    }
}
