using System.Numerics;
using Motes.Lanes;

namespace Motes.Compute;

/// <summary>An array of the CPU, followed by zeros up to a whole vector of any width.</summary>
internal abstract unsafe class HostArray : DeviceArray
{
    /// <summary>The entries that a thread takes at once.</summary>
    public const int Block = 8192;

    // Passing an array this short between the cores' caches costs more than a copy or a sum.
    protected const int Short = 4 * Block;

    private const int MostLanes = 8;

    protected HostArray(Workspace workspace, int length)
        : base(length, workspace.Arena.Alloc<double>(Simd.RoundUp(length, MostLanes)))
    {
        Team = workspace.Team;
        Padding.Clear();
        Clear();
    }

    public override double* Host => Data;

    public Span<double> Padding => new(Data + Length, Simd.RoundUp(Length, MostLanes) - Length);

    protected Team Team { get; }

    private int Share => Length <= Short ? Short : Block;

    public static HostArray Create(Workspace workspace, int length) =>
        Simd.Select<double, HostArray>(workspace.VectorBits, new Factory(workspace, length));

    /// <summary>The largest magnitude; not finite if any value is not.</summary>
    public static double MaxAbs(double* values, long count)
    {
        // As integers, magnitudes keep their order, and infinity and NaN are the largest.
        Vector<long> largest = default, magnitude = new(long.MaxValue);
        long i = 0, bits = 0;
        for (; i + Vector<long>.Count <= count; i += Vector<long>.Count)
        {
            largest = Vector.Max(largest, Vector.Load((long*)values + i) & magnitude);
        }

        for (; i < count; i++)
        {
            bits = Math.Max(bits, ((long*)values)[i] & long.MaxValue);
        }

        for (int lane = 0; lane < Vector<long>.Count; lane++)
        {
            bits = Math.Max(bits, largest[lane]);
        }

        return BitConverter.Int64BitsToDouble(bits);
    }

    /// <summary>The least and the greatest of at least one value; NaN if any is not finite.</summary>
    public static (double Least, double Greatest) Range(double* values, int count)
    {
        Vector<double> low = new(values[0]), high = low, zeroIfFinite = default;
        int i = 0;
        for (; i + Vector<double>.Count <= count; i += Vector<double>.Count)
        {
            Vector<double> next = Vector.Load(values + i);
            (low, high) = (Vector.MinNative(low, next), Vector.MaxNative(high, next));
            zeroIfFinite += next - next;
        }

        (double least, double greatest) = (low[0] + Vector.Sum(zeroIfFinite), high[0]);
        for (int lane = 1; lane < Vector<double>.Count; lane++)
        {
            (least, greatest) = (Math.Min(least, low[lane]), Math.Max(greatest, high[lane]));
        }

        for (; i < count; i++)
        {
            (least, greatest) = (Math.Min(least, values[i] + (values[i] - values[i])), Math.Max(greatest, values[i]));
        }

        return (least, double.IsNaN(least) ? least : greatest);
    }

    public sealed override void Clear() =>
        Team.ForBlocks(Length, Share, (first, end) => new Span<double>(Data + first, end - first).Clear());

    public override void CopyFrom(DeviceArray source) => Upload(source.Data);

    public override void Upload(double* source) => Copy(source, Data);

    public override void Download(double* target) => Copy(Data, target);

    public override double MaxAbs() => MaxAbs(Data, Length);

    private void Copy(double* source, double* target) => Team.ForBlocks(Length, Share, (first, end) =>
        new Span<double>(source + first, end - first).CopyTo(new(target + first, end - first)));

    private sealed class Factory(Workspace workspace, int length) : ISimdFactory<HostArray>
    {
        public HostArray Create<T, TReal>()
            where T : unmanaged, ISimd<T, TReal>
            where TReal : unmanaged, IFloatingPoint<TReal> => new HostArray<T>(workspace, length);
    }
}

/// <summary>Its arithmetic, in vectors of one width.</summary>
internal sealed unsafe class HostArray<T>(Workspace workspace, int length) : HostArray(workspace, length)
    where T : unmanaged, ILanes<T>
{
    public override void Axpy(DeviceArray a, double k, DeviceArray b)
    {
        if (Length <= Short)
        {
            Axpy(Data, a.Data, k, b.Data, 0, Length);
        }
        else
        {
            AxpyInBlocks(a.Data, k, b.Data);
        }
    }

    // On one thread, like Multiply: either comes once for a sum over all pairs.
    public override void TwoSum(DeviceArray a, DeviceArray b, DeviceArray remainder)
    {
        double* left = a.Data, right = b.Data, high = Data, low = remainder.Data;
        for (nint i = 0; i < Length; i += T.Count)
        {
            T x = *(T*)(left + i), y = *(T*)(right + i);
            *(T*)(high + i) = x + y;
            *(T*)(low + i) = DoubleDouble.TwoSumError(x, y, x + y);
        }
    }

    public override void Multiply(DeviceArray factors)
    {
        double* own = Data, by = factors.Data;
        for (nint i = 0; i < Length; i += T.Count)
        {
            *(T*)(own + i) *= *(T*)(by + i);
        }
    }

    // In one pass, since a handful of bodies would wait for each trip through memory.
    public override void KickDrift(DeviceArray v, DeviceArray a, double dt, int kicks)
    {
        if (Length > Block)
        {
            base.KickDrift(v, a, dt, kicks);
            return;
        }

        double* positions = Data, velocities = v.Data, accelerations = a.Data;
        T step = T.Broadcast(dt), half = T.Broadcast(dt / 2);
        for (nint i = 0; i < Length; i += T.Count)
        {
            T speed = T.MulAdd(half, *(T*)(accelerations + i), *(T*)(velocities + i));
            speed = kicks == 2 ? T.MulAdd(half, *(T*)(accelerations + i), speed) : speed;
            *(T*)(velocities + i) = speed;
            *(T*)(positions + i) = T.MulAdd(step, speed, *(T*)(positions + i));
        }
    }

    [MethodImpl(AggressiveInlining)]
    private static void Axpy(double* sum, double* a, double k, double* b, nint first, nint end)
    {
        T factor = T.Broadcast(k);
        for (nint i = first; i < end; i += T.Count)
        {
            *(T*)(sum + i) = T.MulAdd(factor, *(T*)(b + i), *(T*)(a + i));
        }
    }

    // Apart from Axpy, which would otherwise allocate the closure for a handful of bodies too.
    private void AxpyInBlocks(double* a, double k, double* b) =>
        Team.ForBlocks(Length, Block, (first, end) => Axpy(Data, a, k, b, first, end));
}
