using System.Numerics;
using System.Runtime.InteropServices;
using Motes.Batch;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.Tests;

/// <summary>
/// The batch layer on a subject of its own: Collatz's sequences, whose record is their length and peak.
/// </summary>
public class BatchTests
{
    private static readonly string[] Devices = ["cpu", "emulator", "emulator,cpu,emulator"];
    private static readonly int[] Counts = [0, 1, 7, 8, 9, 300];

    public static IEnumerable<object[]> Cases =>
        from devices in Devices
        from bits in Support.Widths
        from count in Counts
        select new object[] { devices, bits, count };

    [Theory]
    [MemberData(nameof(Cases))]
    public void EachJobGetsItsOwnRecord(string devices, int bits, int count)
    {
        Sequences batch = new(new (double, double)[count]);
        batch.Run(new() { Devices = [.. devices.Split(',').Select(Device.Parse)], VectorBits = bits });
        Assert.Equal(Enumerable.Range(1, count).Select(Plain), batch.Records);

        static (double, double) Plain(int start)
        {
            (long steps, long peak) = (0, start);
            for (long n = start; n > 1; steps++)
            {
                peak = Math.Max(peak, n = n % 2 == 0 ? n / 2 : (3 * n) + 1);
            }

            return (steps, peak);
        }
    }

    internal unsafe struct Collatz<T> : ILaneKernel<T, Collatz<T>>
        where T : unmanaged, ILanes<T>
    {
        public T Number, Steps, Peak;

        public Collatz<T> AdvanceOnCpu(int budget, T remaining, T* scratch) => AdvanceOnGpu(budget, remaining);

        public Collatz<T> AdvanceOnGpu(int budget, T remaining)
        {
            for (T one = T.Broadcast(1); budget > 0 && T.AllAtMost(one + one, Number); budget--, Steps += one)
            {
                T half = Number * T.Broadcast(0.5);
                Number = T.IfAtMost(half, T.Floor(half), half, T.MulAdd(T.Broadcast(3), Number, one));
                Peak = LaneMath.Max(Peak, Number);
            }

            return this;
        }
    }

    private sealed class Sequences((double, double)[] records) : JobBatch(records.Length, 1), ISimdFactory<Slots>
    {
        public (double, double)[] Records { get; } = records;

        public Slots Create<T, TReal>()
            where T : unmanaged, ISimd<T, TReal>
            where TReal : unmanaged, IFloatingPoint<TReal> => new SimdSlots<TReal, T, Collatz<T>, Collatz<T>>();

        protected override Slots OnCpu(int vectorBits) => Simd.Select<double, Slots>(vectorBits, this);

        protected override Slots OnGpu(Gpu gpu, int slots) =>
            new GpuSlots<double, Scalar64, Collatz<Scalar64>, Collatz<Scalar64>>(gpu, slots, mostSteps: 16);

        protected override BatchWorker WorkerFor(Slots slots) => new Worker(slots, Records);
    }

    private sealed class Worker(Slots slots, (double, double)[] records) : BatchWorker(slots)
    {
        private readonly long[] jobs = new long[slots.Remaining.Length];

        protected override double Start(int slot, long job)
        {
            (jobs[slot], Slots.Remaining[slot]) = (job, int.MaxValue);
            Slots.Load(slot, [job + 1, 0, job + 1]);
            return 0;
        }

        protected override double TakeReport(int slot, ReadOnlySpan<double> report)
        {
            Collatz<Scalar64> state = MemoryMarshal.Cast<double, Collatz<Scalar64>>(report)[0];
            if (state.Number.Value > 1)
            {
                return 0;
            }

            (records[jobs[slot]], Slots.Remaining[slot]) = ((state.Steps.Value, state.Peak.Value), 0);
            return 1;
        }
    }
}
