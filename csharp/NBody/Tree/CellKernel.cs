using System.Numerics;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>One thread's sum of a walk's cells on a group.</summary>
internal abstract unsafe class CellKernel
{
    public static CellKernel Of<TReal>(Workspace workspace, Tree tree, double softening2)
        where TReal : unmanaged, IFloatingPoint<TReal> =>
        Simd.Select<TReal, CellKernel>(workspace.VectorBits, new Factory(workspace.Arena, tree, softening2));

    /// <summary>Adds to three planes of <see cref="Tree.GroupSize"/> totals.</summary>
    public abstract void Add<TInteraction>(
        TreeWalk walk, SortedBody* targets, int count, LocalFrame frame, double* total)
        where TInteraction : struct, IInteraction;

    private sealed class Factory(Arena arena, Tree tree, double softening2) : ISimdFactory<CellKernel>
    {
        public CellKernel Create<T, TReal>()
            where T : unmanaged, ISimd<T, TReal>
            where TReal : unmanaged, IFloatingPoint<TReal> => new CellKernel<T, TReal>(arena, tree, softening2);
    }
}

internal sealed unsafe class CellKernel<T, TReal>(Arena arena, Tree tree, double softening2) : CellKernel
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged, IFloatingPoint<TReal>
{
    // As many cells as stay in the first cache.
    private const int Batch = 256;

    private readonly Cell* cells = arena.Alloc<Cell>(Batch);
    private readonly Vec3<T>* targetLanes = arena.AllocZeroed<Vec3<T>>(Tree.GroupSize / T.Count);
    private readonly Vec3<T>* sums = arena.Alloc<Vec3<T>>(Tree.GroupSize / T.Count);

    public override void Add<TInteraction>(
        TreeWalk walk, SortedBody* targets, int count, LocalFrame frame, double* total)
    {
        for (int i = 0; i < count; i++)
        {
            Vector256<double> offset = frame.ToLocal(targets + i);
            TReal* lane = (TReal*)(targetLanes + (i / T.Count)) + (i % T.Count);
            lane[0] = TReal.CreateTruncating(offset[0]);
            lane[T.Count] = TReal.CreateTruncating(offset[1]);
            lane[2 * T.Count] = TReal.CreateTruncating(offset[2]);
        }

        (int x, int y, int z) = TInteraction.Powers;
        Vec3<Scalar64> unscale = new(frame.ScaleTo(x), frame.ScaleTo(y), frame.ScaleTo(z));
        for (int first = 0; first < walk.CellCount; first += Batch)
        {
            int length = Math.Min(Batch, walk.CellCount - first);
            Gather(walk.Cells + first, length, frame);
            Sum<TInteraction>(length, count, T.Broadcast(softening2 * frame.Scale * frame.Scale));
            Widening.Add<T, TReal>(sums, count, unscale, total, Tree.GroupSize);
        }
    }

    [MethodImpl(AggressiveInlining)]
    private static void Put(Vector256<double> values, TReal* target)
    {
        if (T.IsSingle)
        {
            Vector256.Narrow(values, values).GetLower().Store((float*)target);
        }
        else
        {
            values.Store((double*)target);
        }
    }

    [MethodImpl(AggressiveOptimization | NoInlining)]
    private void Gather(int* nodes, int length, LocalFrame frame)
    {
        Node* centres = tree.Nodes;
        Moments<double>* moments = tree.Moments;
        Cell* cell = cells;
        Vector256<double> area = Vector256.Create(frame.Scale * frame.Scale), areaButMass = area.WithElement(0, 1);
        for (int* node = nodes; node < nodes + length; node++, cell++)
        {
            Put(frame.ToLocal(centres + *node), &cell->X);
            Put(Vector256.Load(&moments[*node].Mass) * areaButMass, &cell->Moments.Mass);
            Put(Vector256.Load(&moments[*node].Yy) * area, &cell->Moments.Yy);
        }
    }

    [MethodImpl(AggressiveOptimization | NoInlining)]
    private void Sum<TInteraction>(int length, int count, T soft)
        where TInteraction : struct, IInteraction
    {
        int vector = 0;
        for (; sizeof(T) == 64 && (vector + 1) * T.Count < count; vector += 2)
        {
            // With the registers of AVX-512, two vectors of targets share a cell's loads.
            Vec3<T> one = targetLanes[vector], other = targetLanes[vector + 1], onOne = default, onOther = default;
            for (Cell* cell = cells, end = cell + length; cell < end; cell++)
            {
                Splatted wide = new(cell);
                onOne = wide.AddTo<TInteraction>(onOne, one, soft);
                onOther = wide.AddTo<TInteraction>(onOther, other, soft);
            }

            sums[vector] = onOne;
            sums[vector + 1] = onOther;
        }

        for (; vector * T.Count < count; vector++)
        {
            Vec3<T> target = targetLanes[vector], sum = default;
            for (Cell* cell = cells, end = cell + length; cell < end; cell++)
            {
                sum = new Splatted(cell).AddTo<TInteraction>(sum, target, soft);
            }

            sums[vector] = sum;
        }
    }

    /// <summary>A cell in all lanes.</summary>
    [method: MethodImpl(AggressiveInlining)]
    private readonly struct Splatted(Cell* cell)
    {
        private readonly T x = T.Splat(cell->X), y = T.Splat(cell->Y), z = T.Splat(cell->Z);
        private readonly T xx = T.Splat(cell->Moments.Xx), xy = T.Splat(cell->Moments.Xy);
        private readonly T xz = T.Splat(cell->Moments.Xz), yy = T.Splat(cell->Moments.Yy);
        private readonly T yz = T.Splat(cell->Moments.Yz), zz = T.Splat(cell->Moments.Zz);
        private readonly T mass = T.Splat(cell->Moments.Mass), halfTrace = T.Splat(cell->Moments.HalfTrace);

        [MethodImpl(AggressiveInlining)]
        public Vec3<T> AddTo<TInteraction>(Vec3<T> sum, Vec3<T> target, T soft)
            where TInteraction : struct, IInteraction
        {
            Vec3<T> d = new(x - target.X, y - target.Y, z - target.Z);
            Vec3<T> sd = new(
                T.MulAdd(xz, d.Z, T.MulAdd(xy, d.Y, xx * d.X)),
                T.MulAdd(yz, d.Z, T.MulAdd(yy, d.Y, xy * d.X)),
                T.MulAdd(zz, d.Z, T.MulAdd(yz, d.Y, xz * d.X)));
            return TInteraction.AddCell(sum, d, mass, sd, halfTrace, soft);
        }
    }

    [StructLayout(LayoutKind.Sequential)]
    private struct Cell
    {
        public TReal X, Y, Z, Unused;
        public Moments<TReal> Moments;
    }
}

/// <summary>A group's own coordinates: about its centre, and magnified by a power of two.</summary>
internal readonly record struct LocalFrame(Vector256<double> Centre, double Scale)
{
    [MethodImpl(AggressiveInlining)]
    public unsafe Vector256<double> ToLocal(void* xyz) => (Vector256.Load((double*)xyz) - Centre) * Scale;

    public double ScaleTo(int power) => power == 0 ? 1 : Scale * ScaleTo(power - 1);
}
