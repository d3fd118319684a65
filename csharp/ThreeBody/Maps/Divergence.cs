using Motes.Compute;

namespace Motes.ThreeBody;

/// <summary>Measures how long a three-body system and its slightly shifted twin stay together.</summary>
public static unsafe class Divergence
{
    /// <summary>Counts the steps to divergence for every pixel of a grid.</summary>
    /// <exception cref="ArgumentException">An argument is out of range.</exception>
    /// <exception cref="DeviceException">A device is absent or cannot do the job.</exception>
    /// <exception cref="OperationCanceledException">The options' token was cancelled.</exception>
    public static DivergenceResult Map(
        ThreeBodySystem system, MapGrid grid, DivergenceSettings? settings = null, ComputeOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(grid);
        PixelScene scene = new(system, settings ?? new());
        grid.Validate(scene.Settings);
        Require.That(grid.Pixels <= Array.MaxLength, "resolution", $"at most {Array.MaxLength} pixels", grid.Pixels);
        return Collect(scene, (int)grid.Pixels, grid.Point, options);
    }

    /// <summary>Counts the steps to divergence for each of a list of points on the two axes.</summary>
    /// <inheritdoc cref="Map" path="/exception"/>
    public static DivergenceResult Times(
        ThreeBodySystem system,
        IReadOnlyList<(double X, double Y)> points,
        DivergenceSettings? settings = null,
        ComputeOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(points);
        PixelScene scene = new(system, settings ?? new());
        (double, double) Point(long i) => points[(int)i];
        scene.CheckPoints(points.Count, Point);
        return Collect(scene, points.Count, Point, options);
    }

    private static DivergenceResult Collect(
        PixelScene scene, int count, Func<long, (double, double)> point, ComputeOptions? options)
    {
        int[] steps = new int[count];
        bool[] failed = new bool[count];
        fixed (int* stepsStart = steps)
        fixed (bool* failedStart = failed)
        {
            new PixelBatch(scene, count, point, stepsStart, failedStart).Run(options ?? new());
        }

        return new(scene.Settings, steps, failed);
    }
}
