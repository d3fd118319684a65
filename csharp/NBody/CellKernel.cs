using System.Numerics;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>A group's own coordinates: about its centre, and magnified by a power of two.</summary>
internal readonly record struct Lens(Vector256<double> Centre, double Zoom)
{
    [MethodImpl(AggressiveInlining)]
    public unsafe Vector256<double> See(void* xyz) => (Vector256.Load((double*)xyz) - Centre) * Zoom;
}

/// <summary>One thread's sum of a walk's cells on a group.</summary>
internal abstract unsafe class CellKernel
{
    public static CellKernel Of<TReal>(Workspace workspace, Tree tree, double softening2)
        where TReal : unmanaged, IFloatingPoint<TReal> =>
        Simd.Select<TReal, CellKernel>(workspace.VectorBits, new Maker(workspace.Arena, tree, softening2));

    /// <summary>Adds to three planes of <see cref="Tree.GroupSize"/> totals.</summary>
    public abstract void Add<TLaw>(TreeWalk walk, Sorted* targets, int count, Lens lens, double* total)
        where TLaw : struct, ILaw;

    private sealed class Maker(Arena arena, Tree tree, double softening2) : ISimdUser<CellKernel>
    {
        public CellKernel Use<T, TReal>()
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

    private readonly Cell* cells = arena.Take<Cell>(Batch);
    private readonly Vec3<T>* places = arena.Zeroed<Vec3<T>>(Tree.GroupSize / T.Count);
    private readonly Vec3<T>* sums = arena.Take<Vec3<T>>(Tree.GroupSize / T.Count);

    public override void Add<TLaw>(TreeWalk walk, Sorted* targets, int count, Lens lens, double* total)
    {
        for (int i = 0; i < count; i++)
        {
            Vector256<double> offset = lens.See(targets + i);
            TReal* lane = (TReal*)(places + (i / T.Count)) + (i % T.Count);
            lane[0] = TReal.CreateTruncating(offset[0]);
            lane[T.Count] = TReal.CreateTruncating(offset[1]);
            lane[2 * T.Count] = TReal.CreateTruncating(offset[2]);
        }

        for (int first = 0; first < walk.CellCount; first += Batch)
        {
            int length = Math.Min(Batch, walk.CellCount - first);
            Gather(walk.Cells + first, length, lens);
            Sum<TLaw>(length, count, T.Broadcast(softening2 * lens.Zoom * lens.Zoom));
            Widening.Add<T, TReal>(sums, count, Math.Pow(lens.Zoom, TLaw.Power), total, Tree.GroupSize);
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
    private void Gather(int* nodes, int length, Lens lens)
    {
        Node* centres = tree.Nodes;
        Moments<double>* moments = tree.Moments;
        Cell* cell = cells;
        Vector256<double> area = Vector256.Create(lens.Zoom * lens.Zoom), areaButMass = area.WithElement(0, 1);
        for (int* node = nodes; node < nodes + length; node++, cell++)
        {
            Put(lens.See(centres + *node), &cell->X);
            Put(Vector256.Load(&moments[*node].Mass) * areaButMass, &cell->Moments.Mass);
            Put(Vector256.Load(&moments[*node].Yy) * area, &cell->Moments.Yy);
        }
    }

    [MethodImpl(AggressiveOptimization | NoInlining)]
    private void Sum<TLaw>(int length, int count, T soft)
        where TLaw : struct, ILaw
    {
        for (int vector = 0; vector * T.Count < count; vector++)
        {
            Vec3<T> target = places[vector], sum = default;
            for (Cell* cell = cells, end = cell + length; cell < end; cell++)
            {
                Moments<TReal>* m = &cell->Moments;
                Vec3<T> d = new Vec3<T>(T.Splat(cell->X), T.Splat(cell->Y), T.Splat(cell->Z)) - target;
                T xy = T.Splat(m->Xy), xz = T.Splat(m->Xz), yz = T.Splat(m->Yz);
                Vec3<T> sd = new(
                    Vec3<T>.Dot(new(T.Splat(m->Xx), xy, xz), d),
                    Vec3<T>.Dot(new(xy, T.Splat(m->Yy), yz), d),
                    Vec3<T>.Dot(new(xz, yz, T.Splat(m->Zz)), d));
                sum = TLaw.AddCell(sum, d, T.Splat(m->Mass), sd, T.Splat(m->HalfTrace), soft);
            }

            sums[vector] = sum;
        }
    }

    [StructLayout(LayoutKind.Sequential)]
    private struct Cell
    {
        public TReal X, Y, Z, Unused;
        public Moments<TReal> Moments;
    }
}
