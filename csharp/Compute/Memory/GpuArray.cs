using ILGPU;
using ILGPU.Runtime;
using Motes.Lanes;

namespace Motes.Compute;

/// <summary>An array of a GPU.</summary>
internal sealed unsafe class GpuArray : DeviceArray
{
    private readonly Workspace workspace;
    private readonly Gpu gpu;
    private ArrayView<double>? partial;
    private double* host;

    public GpuArray(Workspace workspace, int length)
        : base(length)
    {
        (this.workspace, gpu) = (workspace, workspace.Gpu!);
        View = workspace.Allocate<double>(length);
        Clear();
    }

    private delegate void AxpyLauncher(
        AcceleratorStream stream, Index1D threads, ArrayView<double> sum, ArrayView<double> a, double k,
        ArrayView<double> b);

    private delegate void TwoSumLauncher(
        AcceleratorStream stream, Index1D threads, ArrayView<double> sum, ArrayView<double> a, ArrayView<double> b,
        ArrayView<double> remainder);

    private delegate void PairLauncher(
        AcceleratorStream stream, Index1D threads, ArrayView<double> first, ArrayView<double> second);

    /// <summary>Never empty: it has one entry if the array has none.</summary>
    public ArrayView<double> View { get; }

    public override double* Host => host is null ? host = workspace.Arena.AllocZeroed<double>(Length) : host;

    public static ArrayView<double> Of(DeviceArray array) => ((GpuArray)array).View;

    public static void AxpyKernel(
        Index1D i, ArrayView<double> sum, ArrayView<double> a, double k, ArrayView<double> b) =>
        sum[i] = a[i] + (k * b[i]);

    public static void TwoSumKernel(
        Index1D i, ArrayView<double> sum, ArrayView<double> a, ArrayView<double> b, ArrayView<double> remainder)
    {
        Scalar64 x = a[i], y = b[i];
        (sum[i], remainder[i]) = ((x + y).Value, DoubleDouble.TwoSumError(x, y, x + y).Value);
    }

    public static void ProductKernel(Index1D i, ArrayView<double> values, ArrayView<double> factors) =>
        values[i] *= factors[i];

    public static void MaxAbsKernel(Index1D thread, ArrayView<double> values, ArrayView<double> largest)
    {
        double most = 0, zeroIfFinite = 0;
        for (long i = thread; i < values.Length; i += largest.Length)
        {
            most = Math.Max(most, Math.Abs(values[i]));
            zeroIfFinite += values[i] - values[i];
        }

        largest[thread] = most + zeroIfFinite;
    }

    public override double* SyncToHost()
    {
        Download(Host);
        return Host;
    }

    public override void SyncToDevice() => Upload(Host);

    public override void Clear() => View.MemSetToZero(gpu.Stream);

    public override void CopyFrom(DeviceArray source) => View.CopyFrom(gpu.Stream, Of(source));

    public override void Upload(double* source) => gpu.Upload(View, new ReadOnlySpan<double>(source, Length));

    public override void Download(double* target) => gpu.Download(View, new Span<double>(target, Length));

    public override void Axpy(DeviceArray a, double k, DeviceArray b) =>
        gpu.Kernel<AxpyLauncher>(AxpyKernel)(gpu.Stream, View.IntLength, View, Of(a), k, Of(b));

    public override void TwoSum(DeviceArray a, DeviceArray b, DeviceArray remainder) =>
        gpu.Kernel<TwoSumLauncher>(TwoSumKernel)(gpu.Stream, View.IntLength, View, Of(a), Of(b), Of(remainder));

    public override void Multiply(DeviceArray factors) =>
        gpu.Kernel<PairLauncher>(ProductKernel)(gpu.Stream, View.IntLength, View, Of(factors));

    public override double MaxAbs()
    {
        Span<double> found = stackalloc double[Math.Clamp(Length / 16, 1, 2048)];
        partial ??= workspace.Allocate<double>(found.Length);
        gpu.Kernel<PairLauncher>(MaxAbsKernel)(gpu.Stream, found.Length, View, partial.Value);
        gpu.Download(partial.Value, found);
        double largest = 0;
        foreach (double value in found)
        {
            largest = Math.Max(largest, value);
        }

        return largest;
    }
}
