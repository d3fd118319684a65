using System.Numerics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.Linear;

/// <summary>
/// The back end for the CPU, which uses SIMD on all threads. The indices are divided into fixed blocks. Each block has
/// its own sums, and those are added in order, so the result does not depend on which thread took which block.
/// </summary>
internal sealed unsafe class HostBackend<T, TReal>(Workspace workspace, HostMatrix matrix) : Backend(workspace, matrix)
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged, IFloatingPoint<TReal>
{
    // These products read half as many bytes as the plain one, which repays their set-up only for a matrix too large
    // for the cache. The orders from which they are used were chosen by trial.
    private const int LeastSymmetricOrder = 512, LeastFloatOrder = 1024;

    private readonly (double, double)[] blockSums =
        new (double, double)[(matrix.Order / Math.Min(matrix.Block, HostArray.Block)) + 1];

    private readonly IProduct product = matrix switch
    {
        DenseMatrix { Order: >= LeastSymmetricOrder, IsExactlySymmetric: true } dense =>
            new SymmetricProduct<T, TReal>(workspace, dense),
        DenseMatrix dense => new DenseProduct<T, TReal>(dense),
        _ => new SparseProduct<T>(workspace, matrix.AsCsr()),
    };

    private readonly Lazy<FloatProduct?> floatProduct = new(() =>
        matrix is DenseMatrix { Order: >= LeastFloatOrder } dense ? FloatProduct.Of(workspace, dense) : null,
        LazyThreadSafetyMode.PublicationOnly);

    public override bool IsBanded => product is SparseProduct<T> { IsBanded: true };

    public override bool HasFloatProduct => floatProduct.Value is not null;

    public override (double First, double Second) Run<TOp>(
        double alpha, double beta, params ReadOnlySpan<DeviceArray> arrays) =>
        RunInBlocks<TOp>(null, alpha, beta, new(arrays), HostArray.Block);

    public override (double First, double Second) Multiply<TOp>(
        DeviceArray x, double alpha, double beta, params ReadOnlySpan<DeviceArray> arrays) =>
        RunInBlocks<TOp>(x.Data, alpha, beta, new(arrays), Matrix.Block);

    public override void MultiplyInFloats(DeviceArray x, DeviceArray y) => Workspace.Team.ForBlocks(
        Matrix.Order, Matrix.Block, (first, end) => floatProduct.Value!.Multiply(x.Data, y.Data, first, end));

    /// <summary>
    /// Runs an operation over one block. The arrays are padded with zeros, so the last vector may pass their end.
    /// </summary>
    [MethodImpl(AggressiveOptimization | NoInlining)]
    private static (double, double) Apply<TOp>(
        in HostEntries arrays, double alpha, double beta, nint first, nint end)
        where TOp : struct, IVectorOp
    {
        T a = T.Broadcast(alpha), b = T.Broadcast(beta);
        Sums<T> sums = default;
        HostEntries entries = arrays;
        for (entries.Index = first; entries.Index < end; entries.Index += T.Count)
        {
            TOp.Apply(entries, a, b, ref sums);
        }

        return (double.CreateTruncating(T.Sum(sums.First)), double.CreateTruncating(T.Sum(sums.Second)));
    }

    /// <summary>
    /// Runs an operation over all blocks. Unless x is null, each block of A·x is first written to the first array.
    /// </summary>
    private (double, double) RunInBlocks<TOp>(double* x, double alpha, double beta, HostEntries entries, int block)
        where TOp : struct, IVectorOp
    {
        if (x is not null)
        {
            product.Prepare(x);
        }

        Workspace.Team.ForBlocks(Matrix.Order, block, (first, end) =>
        {
            if (x is not null)
            {
                product.Multiply(x, entries.First, first, end);
            }

            blockSums[first / block] = Apply<TOp>(entries, alpha, beta, first, end);
        });

        double firstTotal = 0, secondTotal = 0;
        foreach ((double first, double second) in blockSums.AsSpan(0, ((Matrix.Order - 1) / block) + 1))
        {
            firstTotal += first;
            secondTotal += second;
        }

        return (firstTotal, secondTotal);
    }

    /// <summary>
    /// The arrays of an operation, and the present index. Each array has a field of its own, so that the compiler can
    /// resolve an operation's constant places and keep the pointers in registers.
    /// </summary>
    private struct HostEntries : IEntries<T>
    {
        public nint Index;
        private readonly double* a, b, c, d, e, f, g;

        public HostEntries(ReadOnlySpan<DeviceArray> arrays)
        {
            double** all = stackalloc double*[MostArrays];
            for (int i = 0; i < MostArrays; i++)
            {
                all[i] = i < arrays.Length ? arrays[i].Data : null;
                if (Checks.AreOn && i < arrays.Length)
                {
                    Checks.Assert(arrays[i].Length == arrays[0].Length);
                    Checks.Assert(!((HostArray)arrays[i]).Padding.ContainsAnyExcept(0));
                }
            }

            a = all[0];
            b = all[1];
            c = all[2];
            d = all[3];
            e = all[4];
            f = all[5];
            g = all[6];
        }

        public readonly double* First => a;

        public readonly T this[int array]
        {
            [MethodImpl(AggressiveInlining)]
            get => *At(array);
            [MethodImpl(AggressiveInlining)]
            set => *At(array) = value;
        }

        [MethodImpl(AggressiveInlining)]
        private readonly T* At(int i) =>
            (T*)((i == 0 ? a : i == 1 ? b : i == 2 ? c : i == 3 ? d : i == 4 ? e : i == 5 ? f : g) + Index);
    }
}
