using System.Reflection;
using ILGPU;
using Motes.Batch;
using Motes.Compute;
using Motes.Integrators;
using Motes.Lanes;
using Motes.ThreeBody;

namespace Motes.Tests;

/// <summary>
/// The three proofs of a GPU kernel that need no GPU. The first also runs on each real one that is found.
/// </summary>
public class GpuTests
{
    public static IEnumerable<DivergenceSettings> EveryKernel =>
        from integrator in Enum.GetValues<Integrator>()
        from precision in Enum.GetValues<Precision>()
        select Support.Brief with { Integrator = integrator, Precision = precision };

    public static IEnumerable<object[]> Cases => EveryKernel.Select(s => new object[] { s.Integrator, s.Precision });

    [Theory]
    [MemberData(nameof(Cases))]
    public void AgreesWithTheCpu(Integrator integrator, Precision precision)
    {
        DivergenceSettings settings =
            Support.Brief with { YAxis = Axis.Z1, Integrator = integrator, Precision = precision };
        (double, double)[] points = [(0, 0), .. Support.Points(202, seed: 3)];

        // Devices round differently, and in single precision three pixels in a thousand come within rounding of the
        // threshold at some step. So each count must be the CPU's for some threshold within that rounding, or lie
        // between that and the CPU's in double precision, where a close pass has magnified the CPU's own rounding.
        double rounding = precision == Precision.Single ? 1e-4 : precision == Precision.Mixed ? 1e-5 : 1e-11;
        int[] least = [.. OnCpu(1 - rounding, precision).Zip(OnCpu(1 - rounding, Precision.Double), Math.Min)];
        int[] most = [.. OnCpu(1 + rounding, precision).Zip(OnCpu(1 + rounding, Precision.Double), Math.Max)];
        Assert.InRange(least.Zip(most).Count(each => each.First == each.Second), 0.85 * points.Length, points.Length);
        foreach (Device device in Device.Available.Where(device => device != Device.Cpu))
        {
            DivergenceResult gpu =
                Divergence.Times(ThreeBodySystem.Classic, points, settings, new() { Devices = [device] });
            Assert.All(gpu.Steps.ToArray(), (steps, pixel) => Assert.InRange(steps, least[pixel], most[pixel]));
            Assert.True(gpu.Failed.Span[0]);
        }

        int[] OnCpu(double factor, Precision own) => Divergence.Times(ThreeBodySystem.Classic, points,
            settings with { Threshold = factor * settings.Threshold, Precision = own }).Steps.ToArray();
    }

    [Theory]
    [MemberData(nameof(Cases))]
    public void CompilesToPtx(Integrator integrator, Precision precision)
    {
        string ptx = Compilers.ToPtx(Kernel(integrator, precision));
        Assert.Contains("sqrt.rn.f", ptx, StringComparison.Ordinal);

        // Only the Taylor series may leave the registers.
        Assert.Equal(integrator == Integrator.Adaptive, ptx.Contains(".local", StringComparison.Ordinal));
    }

    [Theory]
    [MemberData(nameof(Cases))]
    public void CompilesToValidOpenCL(Integrator integrator, Precision precision)
    {
        string source = Compilers.ToCheckedOpenCL(Kernel(integrator, precision));
        Assert.Matches(@"sqrt ?\(", source);
        Assert.Equal(precision != Precision.Single, source.Contains("double", StringComparison.Ordinal));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    public void TheKernelsForMasslessBodiesCompile(int massive)
    {
        MethodInfo kernel = PixelKernels.Select(new(), new KernelMethod<Scalar64>(), massive);
        Assert.Equal(massive == 1, Compilers.ToPtx(kernel).Contains("sqrt.rn.f", StringComparison.Ordinal));
        Assert.Contains("kernel void", Compilers.ToCheckedOpenCL(kernel), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("emulator:0,emulator:1", 37)]
    [InlineData("emulator,emulator,emulator", 101)]
    [InlineData("emulator,cpu", 997)]
    public unsafe void DevicesShareOneQueue(string devices, int count)
    {
        (double, double)[] points = Support.Points(count, seed: 4);
        ComputeOptions options = new() { Devices = [.. devices.Split(',').Select(Device.Parse)], Threads = 1 };
        using Barrier allAtWork = new(options.Devices.Count);
        using ThreadLocal<int> taken = new(trackAllValues: true);
        int* steps = stackalloc int[count];
        bool* failed = stackalloc bool[count];
        new PixelBatch(new(ThreeBodySystem.Classic, Support.Brief), count, Take, steps, failed).Run(options);

        Assert.Equal(count, taken.Values.Sum());
        DivergenceResult alone = Divergence.Times(ThreeBodySystem.Classic, points, Support.Brief);
        Assert.Equal(alone.Steps.Span, new ReadOnlySpan<int>(steps, count));

        // No device goes on until each, on a thread of its own, has taken a pixel.
        (double, double) Take(long pixel)
        {
            Assert.True(taken.Value++ > 0 || allAtWork.SignalAndWait(TimeSpan.FromMinutes(1)));
            return points[pixel];
        }
    }

    [Fact]
    public void AbsentDeviceIsRefusedEvenWithNothingToDo()
    {
        ComputeOptions options = new() { Devices = [Device.Parse("cuda:99")] };
        DeviceException error =
            Assert.Throws<DeviceException>(() => Divergence.Times(ThreeBodySystem.Classic, [], null, options));
        Assert.Contains("cuda:99", error.Message, StringComparison.Ordinal);
    }

    [Fact]
    public void CopiesReachArraysThatAreMoved() => Workspace.Run(new() { Devices = [Device.Emulator] }, 1, on =>
    {
        ArrayView<int> view = on.Allocate<int>(1);
        Task collecting = Task.Run(() =>
        {
            for (int round = 0; round < 300; round++)
            {
                GC.Collect(0, GCCollectionMode.Forced, blocking: true, compacting: true);
                Thread.Sleep(1);
            }
        });
        for (int sent = 1; !collecting.IsCompleted; sent++)
        {
            (int[] there, int[] back) = ([sent], [0]);
            on.Gpu!.Upload<int>(view, there);
            on.Gpu!.Download<int>(view, back);
            Assert.Equal(there, back);
        }
    });

    [Fact]
    public void SlicesGrowGraduallyAndShrinkAtOnce()
    {
        SlicePace pace = new(most: 1000);
        pace.Observe(TimeSpan.Zero);
        Assert.Equal(8, pace.Steps);
        for (int launch = 0; launch < 20; launch++)
        {
            pace.Observe(TimeSpan.FromMicroseconds(1));
        }

        Assert.Equal(1000, pace.Steps);
        pace.Observe(TimeSpan.FromSeconds(0.3));
        Assert.Equal(100, pace.Steps);
    }

    internal static MethodInfo Kernel(Integrator integrator, Precision precision)
    {
        DivergenceSettings settings = new() { Integrator = integrator, Precision = precision };
        return precision == Precision.Single
            ? PixelKernels.Select(settings, new KernelMethod<Scalar32>())
            : PixelKernels.Select(settings, new KernelMethod<Scalar64>());
    }

    private sealed class KernelMethod<T> : IKernelFactory<T, MethodInfo>
        where T : unmanaged, ILanes<T>
    {
        public MethodInfo Create<TPixels>()
            where TPixels : unmanaged, IPixels<T> =>
            ((Delegate)GpuSlice<T>.Advance<TPixels, PixelReport<T>>).Method;
    }
}
