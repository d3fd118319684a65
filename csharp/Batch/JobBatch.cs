using Motes.Compute;

namespace Motes.Batch;

/// <summary>
/// Independent jobs, one for each SIMD lane or GPU thread, which all devices of a call take from one queue.
/// </summary>
/// <param name="count">Of the jobs.</param>
/// <param name="workPerJob">What a job's reports add up to.</param>
internal abstract class JobBatch(long count, double workPerJob)
{
    // Fewer jobs than this are not worth a thread.
    private const int FewestLanes = 2;

    public void Run(ComputeOptions options)
    {
        options.Validate();
        JobQueue queue = new(count);
        List<Action<ProgressMeter>> workers = [];
        long share = (count + options.Devices.Count - 1) / options.Devices.Count;
        foreach (Device device in options.Devices.Where(device => device != Device.Cpu && share > 0))
        {
            workers.Add(meter => Gpu.Use(device, gpu => Drain(OnGpu(gpu, (int)Math.Min(share, SlotsOf(gpu))), meter)));
        }

        if (options.Devices.Contains(Device.Cpu))
        {
            long threads = Math.Min(options.ThreadCount, (count + FewestLanes - 1) / FewestLanes);
            for (int thread = 0; thread < threads; thread++)
            {
                workers.Add(meter => Drain(OnCpu(options.VectorBits), meter));
            }
        }

        new Computation(options, count * workPerJob).Run(workers);

        void Drain(Slots slots, ProgressMeter meter)
        {
            using (slots)
            {
                WorkerFor(slots).Run(queue, meter);
            }
        }
    }

    protected abstract Slots OnCpu(int vectorBits);

    protected abstract Slots OnGpu(Gpu gpu, int slots);

    protected abstract BatchWorker WorkerFor(Slots slots);

    // A job takes so many registers that a multiprocessor runs some 256 at once. Many more slots would only make each
    // job take longer, and an interruption lose more.
    private static int SlotsOf(Gpu gpu) =>
        Math.Min(gpu.Accelerator.MaxNumThreads, 512 * gpu.Accelerator.NumMultiprocessors);
}
