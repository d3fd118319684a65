using System.Numerics;
using Motes.Lanes;

namespace Motes.Compute;

/// <summary>An array of the CPU, followed by zeros up to a whole vector.</summary>
internal sealed unsafe class HostArray : DeviceArray
{
    /// <summary>The entries that a thread takes at once.</summary>
    public const int Block = 8192;

    // Passing an array this short between the cores' caches costs more than a copy or a sum.
    private const int Short = 4 * Block;

    private readonly Team team;
    private readonly bool wide;

    public HostArray(Workspace workspace, int length)
        : base(length)
    {
        (team, wide) = (workspace.Team, workspace.VectorBits == 512);
        Data = workspace.Arena.Alloc<double>(length);
        new Span<double>(Data + length, 8).Clear();
        Clear();
    }

    public double* Data { get; }

    public override double* Host => Data;

    public Span<double> Span => new(Data, Length);

    private int Share => Length <= Short ? Short : Block;

    public static double* Of(DeviceArray array) => ((HostArray)array).Data;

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

    public override void Clear() =>
        team.ForBlocks(Length, Share, (first, end) => Span[first..end].Clear());

    public override void CopyFrom(DeviceArray source) => Upload(Of(source));

    public override void Upload(double* source) => Copy(source, Data);

    public override void Download(double* target) => Copy(Data, target);

    public override void Axpy(DeviceArray a, double k, DeviceArray b)
    {
        if (Length <= Short)
        {
            Axpy(Of(a), k, Of(b), 0, Length);
        }
        else
        {
            AxpyInBlocks(Of(a), k, Of(b));
        }
    }

    // On one thread, like Multiply: either comes once for a sum over all pairs.
    public override void TwoSum(DeviceArray a, DeviceArray b, DeviceArray remainder)
    {
        if (wide)
        {
            TwoSum<Lanes512<double>>(Of(a), Of(b), Of(remainder));
        }
        else if (Simd.WidestBits >= 256)
        {
            TwoSum<Lanes256<double>>(Of(a), Of(b), Of(remainder));
        }
        else
        {
            TwoSum<Lanes128<double>>(Of(a), Of(b), Of(remainder));
        }
    }

    public override void Multiply(DeviceArray factors)
    {
        double* by = Of(factors);
        for (nint i = 0; i < Length; i += Vector<double>.Count)
        {
            (Vector.Load(Data + i) * Vector.Load(by + i)).Store(Data + i);
        }
    }

    // In one pass, since a handful of bodies would wait for each trip through memory.
    public override void KickDrift(DeviceArray v, DeviceArray a, double dt, int kicks)
    {
        if (Length > Block || Simd.WidestBits < 256)
        {
            base.KickDrift(v, a, dt, kicks);
        }
        else if (wide)
        {
            KickDrift<Lanes512<double>>(Of(v), Of(a), dt, kicks);
        }
        else
        {
            KickDrift<Lanes256<double>>(Of(v), Of(a), dt, kicks);
        }
    }

    public override double MaxAbs() => MaxAbs(Data, Length);

    [MethodImpl(AggressiveInlining)]
    private static void Axpy<T>(double* sum, double* a, double k, double* b, nint first, nint end)
        where T : unmanaged, ILanes<T>
    {
        T factor = T.Broadcast(k);
        for (nint i = first; i < end; i += T.Count)
        {
            *(T*)(sum + i) = T.MulAdd(factor, *(T*)(b + i), *(T*)(a + i));
        }
    }

    [MethodImpl(AggressiveInlining)]
    private void KickDrift<T>(double* v, double* a, double dt, int kicks)
        where T : unmanaged, ILanes<T>
    {
        T step = T.Broadcast(dt), half = T.Broadcast(dt / 2);
        for (nint i = 0; i < Length; i += T.Count)
        {
            T speed = T.MulAdd(half, *(T*)(a + i), *(T*)(v + i));
            speed = kicks == 2 ? T.MulAdd(half, *(T*)(a + i), speed) : speed;
            *(T*)(v + i) = speed;
            *(T*)(Data + i) = T.MulAdd(step, speed, *(T*)(Data + i));
        }
    }

    [MethodImpl(AggressiveInlining)]
    private void TwoSum<T>(double* a, double* b, double* remainder)
        where T : unmanaged, ILanes<T>
    {
        for (nint i = 0; i < Length; i += T.Count)
        {
            T x = *(T*)(a + i), y = *(T*)(b + i);
            *(T*)(Data + i) = x + y;
            *(T*)(remainder + i) = DoubleDouble.TwoSumError(x, y, x + y);
        }
    }

    private void Copy(double* source, double* target) => team.ForBlocks(Length, Share, (first, end) =>
        new Span<double>(source + first, end - first).CopyTo(new(target + first, end - first)));

    // Apart from SetSum, which would otherwise allocate the closure for a handful of bodies too.
    private void AxpyInBlocks(double* a, double k, double* b) =>
        team.ForBlocks(Length, Block, (first, end) => Axpy(a, k, b, first, end));

    [MethodImpl(AggressiveInlining)]
    private void Axpy(double* a, double k, double* b, int first, int end)
    {
        if (wide)
        {
            Axpy<Lanes512<double>>(Data, a, k, b, first, end);
        }
        else if (Simd.WidestBits >= 256)
        {
            Axpy<Lanes256<double>>(Data, a, k, b, first, end);
        }
        else
        {
            Axpy<Lanes128<double>>(Data, a, k, b, first, end);
        }
    }
}
