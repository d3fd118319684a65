using System.Numerics;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// Sums the cells that a <see cref="TreeWalk"/> has listed on a group of targets. Each lane holds one target. The cells
/// are copied, a batch at a time, into the group's <see cref="LocalFrame"/> and the kernel's precision, and then each
/// cell acts on all lanes. Each thread has its own kernels.
/// </summary>
/// <remarks>This base class hides the type of the lanes, so that the precision can be chosen for each group.</remarks>
internal abstract unsafe class CellKernel
{
    public static CellKernel Of<TReal>(Workspace workspace, Tree tree, double softening2)
        where TReal : unmanaged, IFloatingPoint<TReal> =>
        Simd.Select<TReal, CellKernel>(workspace.VectorBits, new Factory(workspace.Arena, tree, softening2));

    /// <summary>Adds the cells' terms to three planes, each of <see cref="Tree.GroupSize"/> totals.</summary>
    public abstract void Add<TInteraction>(
        TreeWalk walk, SortedBody* targets, int count, LocalFrame frame, double* totals)
        where TInteraction : struct, IInteraction;

    private sealed class Factory(Arena arena, Tree tree, double softening2) : ISimdFactory<CellKernel>
    {
        public CellKernel Create<T, TReal>()
            where T : unmanaged, ISimd<T, TReal>
            where TReal : unmanaged, IFloatingPoint<TReal> => new CellKernel<T, TReal>(arena, tree, softening2);
    }
}

/// <summary>The <see cref="CellKernel"/> for one type of lanes.</summary>
internal sealed unsafe class CellKernel<T, TReal>(Arena arena, Tree tree, double softening2) : CellKernel
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged, IFloatingPoint<TReal>
{
    // A batch stays in the first-level cache while all the targets read it. In doubles it takes 24 KB.
    private const int CellsPerBatch = 256;

    // This is the size of a vector of AVX-512.
    private const int Avx512Bytes = 64;

    private readonly LocalCell* cells = arena.Alloc<LocalCell>(CellsPerBatch);
    private readonly Vec3<T>* targetLanes = arena.AllocZeroed<Vec3<T>>(Tree.GroupSize / T.Count);
    private readonly Vec3<T>* sums = arena.Alloc<Vec3<T>>(Tree.GroupSize / T.Count);

    public override void Add<TInteraction>(
        TreeWalk walk, SortedBody* targets, int count, LocalFrame frame, double* totals)
    {
        CopyTargets(targets, count, frame);
        (int powerOfX, int powerOfY, int powerOfZ) = TInteraction.Powers;
        Vec3<Scalar64> fromLocal = new(frame.ScaleTo(powerOfX), frame.ScaleTo(powerOfY), frame.ScaleTo(powerOfZ));
        for (int first = 0; first < walk.CellCount; first += CellsPerBatch)
        {
            int cellCount = Math.Min(CellsPerBatch, walk.CellCount - first);
            CopyCells(walk.Cells + first, cellCount, frame);
            Sum<TInteraction>(cellCount, count, T.Broadcast(softening2 * frame.Scale * frame.Scale));
            Widening.Add<T, TReal>(sums, count, fromLocal, totals, Tree.GroupSize);
        }
    }

    /// <summary>Stores four doubles as four consecutive numbers of the kernel's precision.</summary>
    [MethodImpl(AggressiveInlining)]
    private static void StoreFour(Vector256<double> values, TReal* destination)
    {
        if (T.IsSingle)
        {
            Vector256.Narrow(values, values).GetLower().Store((float*)destination);
        }
        else
        {
            values.Store((double*)destination);
        }
    }

    [MethodImpl(AggressiveInlining)]
    private void CopyTargets(SortedBody* targets, int count, LocalFrame frame)
    {
        for (int i = 0; i < count; i++)
        {
            Vector256<double> position = frame.ToLocal(targets + i);
            Vec3<T>* vector = targetLanes + (i / T.Count);
            int lane = i % T.Count;
            ((TReal*)&vector->X)[lane] = TReal.CreateTruncating(position[0]);
            ((TReal*)&vector->Y)[lane] = TReal.CreateTruncating(position[1]);
            ((TReal*)&vector->Z)[lane] = TReal.CreateTruncating(position[2]);
        }
    }

    [MethodImpl(AggressiveOptimization | NoInlining)]
    private void CopyCells(int* nodes, int cellCount, LocalFrame frame)
    {
        Node* centres = tree.Nodes;
        Moments<double>* moments = tree.Moments;
        LocalCell* cell = cells;

        // The second moments scale as an area. The mass, which is first among the eight numbers, does not scale.
        Vector256<double> areaScale = Vector256.Create(frame.Scale * frame.Scale);
        Vector256<double> areaScaleButMass = areaScale.WithElement(0, 1);
        for (int* node = nodes; node < nodes + cellCount; node++, cell++)
        {
            StoreFour(frame.ToLocal(centres + *node), &cell->X);
            StoreFour(Vector256.Load(&moments[*node].Mass) * areaScaleButMass, &cell->Moments.Mass);
            StoreFour(Vector256.Load(&moments[*node].Yy) * areaScale, &cell->Moments.Yy);
        }
    }

    /// <summary>Writes the sum of one batch of cells for each target.</summary>
    [MethodImpl(AggressiveOptimization | NoInlining)]
    private void Sum<TInteraction>(int cellCount, int targetCount, T localSoftening2)
        where TInteraction : struct, IInteraction
    {
        int vector = 0;

        // AVX-512 has the registers for two vectors of targets, which then share the loads of each cell.
        if (sizeof(T) == Avx512Bytes)
        {
            for (; (vector + 1) * T.Count < targetCount; vector += 2)
            {
                Vec3<T> one = targetLanes[vector], other = targetLanes[vector + 1];
                Vec3<T> onOne = default, onOther = default;
                for (LocalCell* cell = cells, end = cell + cellCount; cell < end; cell++)
                {
                    CellInAllLanes source = new(cell);
                    onOne = source.AddTo<TInteraction>(onOne, one, localSoftening2);
                    onOther = source.AddTo<TInteraction>(onOther, other, localSoftening2);
                }

                sums[vector] = onOne;
                sums[vector + 1] = onOther;
            }
        }

        for (; vector * T.Count < targetCount; vector++)
        {
            Vec3<T> target = targetLanes[vector];
            Vec3<T> sum = default;
            for (LocalCell* cell = cells, end = cell + cellCount; cell < end; cell++)
            {
                sum = new CellInAllLanes(cell).AddTo<TInteraction>(sum, target, localSoftening2);
            }

            sums[vector] = sum;
        }
    }

    /// <summary>Holds each number of one cell in all lanes of a vector.</summary>
    [method: MethodImpl(AggressiveInlining)]
    private readonly struct CellInAllLanes(LocalCell* cell)
    {
        private readonly T x = T.Splat(cell->X), y = T.Splat(cell->Y), z = T.Splat(cell->Z);
        private readonly T xx = T.Splat(cell->Moments.Xx), xy = T.Splat(cell->Moments.Xy);
        private readonly T xz = T.Splat(cell->Moments.Xz), yy = T.Splat(cell->Moments.Yy);
        private readonly T yz = T.Splat(cell->Moments.Yz), zz = T.Splat(cell->Moments.Zz);
        private readonly T mass = T.Splat(cell->Moments.Mass), halfTrace = T.Splat(cell->Moments.HalfTrace);

        [MethodImpl(AggressiveInlining)]
        public Vec3<T> AddTo<TInteraction>(Vec3<T> sum, Vec3<T> target, T softening2)
            where TInteraction : struct, IInteraction
        {
            // Here sd is the product of the cell's symmetric matrix S and the separation d.
            Vec3<T> d = new(x - target.X, y - target.Y, z - target.Z);
            Vec3<T> sd = new(
                T.MulAdd(xz, d.Z, T.MulAdd(xy, d.Y, xx * d.X)),
                T.MulAdd(yz, d.Z, T.MulAdd(yy, d.Y, xy * d.X)),
                T.MulAdd(zz, d.Z, T.MulAdd(yz, d.Y, xz * d.X)));
            return TInteraction.AddCell(sum, d, mass, sd, halfTrace, softening2);
        }
    }

    /// <summary>A cell's centre of mass and moments in the local frame. It is written four numbers at a time.</summary>
    [StructLayout(LayoutKind.Sequential)]
    private struct LocalCell
    {
        public TReal X, Y, Z, Unused;
        public Moments<TReal> Moments;
    }
}
