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

    /// <summary>Fills a batch on the devices of <paramref name="options"/>, which take pixels from one queue.</summary>
    internal static void Fill(PixelScene scene, PixelBatch batch, ComputeOptions options)
    {
        options.Validate();
        WorkQueue queue = new(batch.Count);
        List<Action<Job.Meter>> workers = [];
        long share = (batch.Count + options.Devices.Count - 1) / options.Devices.Count;
        foreach (Device device in options.Devices.Where(device => device != Device.Cpu && share > 0))
        {
            workers.Add(meter => Gpu.Use(device, gpu => Drain(Banks.On(gpu, scene, share), meter)));
        }

        if (options.Devices.Contains(Device.Cpu))
        {
            long threads = Math.Min(options.ThreadCount, (batch.Count + Banks.FewestLanes - 1) / Banks.FewestLanes);
            for (int thread = 0; thread < threads; thread++)
            {
                workers.Add(meter => Drain(Banks.OnCpu(options.VectorBits, scene), meter));
            }
        }

        new Job(options, (double)batch.Count * scene.Settings.Steps).Run(workers);

        void Drain(Bank bank, Job.Meter meter)
        {
            using (bank)
            {
                new PixelWorker(scene, batch, queue, bank, meter).Run();
            }
        }
    }

    private static DivergenceResult Collect(
        PixelScene scene, int count, Func<long, (double, double)> point, ComputeOptions? options)
    {
        int[] steps = new int[count];
        bool[] failed = new bool[count];
        fixed (int* stepsStart = steps)
        fixed (bool* failedStart = failed)
        {
            Fill(scene, new(count, point, stepsStart, failedStart), options ?? new());
        }

        return new(scene.Settings, steps, failed);
    }
}
