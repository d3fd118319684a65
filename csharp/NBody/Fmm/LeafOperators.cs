using System.Numerics;
using System.Runtime.Intrinsics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>One thread's steps between a leaf's bodies and its expansions, in double precision.</summary>
internal abstract unsafe class LeafOperators
{
    public static LeafOperators Of(Workspace workspace, Expansion expansion) =>
        Simd.Select<double, LeafOperators>(workspace.VectorBits, new Factory(workspace.Arena, expansion));

    /// <summary>P2M: writes the multipole, per mass, as a cube.</summary>
    public abstract void Gather(in Cell leaf, Vector256<double>* bodies, double* cube);

    /// <summary>L2P: adds to four planes of a leaf's size, of the three accelerations and of Σ m/r.</summary>
    public abstract void Evaluate(in Cell leaf, Vector256<double>* bodies, double* cube, double* totals);

    private sealed class Factory(Arena arena, Expansion expansion) : ISimdFactory<LeafOperators>
    {
        public LeafOperators Create<T, TReal>()
            where T : unmanaged, ISimd<T, TReal>
            where TReal : unmanaged, IFloatingPoint<TReal> => new LeafOperators<T, TReal>(arena, expansion);
    }
}

internal sealed unsafe class LeafOperators<T, TReal>(Arena arena, Expansion expansion) : LeafOperators
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged, IFloatingPoint<TReal>
{
    // For each vector of bodies: xᵏ/k! for each k, then the same of y and of z; and then the masses.
    private readonly T* powers = arena.Alloc<T>(CellTree.LeafSize / T.Count * ((3 * expansion.Side) + 1));
    private readonly T* products = arena.Alloc<T>(CellTree.LeafSize / T.Count);
    private readonly int side = expansion.Side, length = (3 * expansion.Side) + 1;

    [MethodImpl(AggressiveOptimization)]
    public override void Gather(in Cell leaf, Vector256<double>* bodies, double* cube)
    {
        int vectors = Raise(leaf, bodies, -1 / leaf.Unit);
        T share = T.Broadcast(1 / Math.Max(leaf.Mass, 1e-300));
        for (int x = 0; x < side; x++)
        {
            for (int y = 0; x + y < side; y++)
            {
                for (int k = 0; k < vectors; k++)
                {
                    T* own = powers + (k * length);
                    products[k] = own[x] * own[side + y] * (own[3 * side] * share);
                }

                for (int z = 0; x + y + z < side; z++)
                {
                    T sum = default;
                    T* own = powers + (2 * side) + z;
                    for (int k = 0; k < vectors; k++, own += length)
                    {
                        sum = T.MulAdd(products[k], *own, sum);
                    }

                    cube[(((x * side) + y) * side) + z] = double.CreateTruncating(T.Sum(sum));
                }
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    public override void Evaluate(in Cell leaf, Vector256<double>* bodies, double* cube, double* totals)
    {
        int vectors = Raise(leaf, bodies, 1 / leaf.Unit);
        for (T* own = powers, total = (T*)totals; own < powers + (vectors * length); own += length, total++)
        {
            Vec3<T> gradient = default;
            T value = default;
            for (int x = side - 1; x >= 0; x--)
            {
                for (int y = side - 1 - x; y >= 0; y--)
                {
                    double* line = cube + (((x * side) + y) * side);
                    T plain = T.Broadcast(*line), sloped = default;
                    for (int z = side - 1 - x - y; z > 0; z--)
                    {
                        T term = T.Broadcast(line[z]);
                        plain = T.MulAdd(term, own[(2 * side) + z], plain);
                        sloped = T.MulAdd(term, own[(2 * side) + z - 1], sloped);
                    }

                    T both = own[x] * own[side + y];
                    value = T.MulAdd(both, plain, value);
                    gradient.Z = T.MulAdd(both, sloped, gradient.Z);
                    gradient.X = x == 0 ? gradient.X : T.MulAdd(own[x - 1] * own[side + y], plain, gradient.X);
                    gradient.Y = y == 0 ? gradient.Y : T.MulAdd(own[x] * own[side + y - 1], plain, gradient.Y);
                }
            }

            gradient = T.Broadcast(1 / leaf.Unit) * gradient;
            total[0] += gradient.X;
            total[CellTree.LeafSize / T.Count] += gradient.Y;
            total[2 * CellTree.LeafSize / T.Count] += gradient.Z;
            total[3 * CellTree.LeafSize / T.Count] += value;
        }
    }

    /// <summary>Fills the powers, and returns how many vectors there are.</summary>
    [MethodImpl(AggressiveOptimization)]
    private int Raise(in Cell leaf, Vector256<double>* bodies, double scale)
    {
        int vectors = (leaf.Count + T.Count - 1) / T.Count;
        for (int i = 0; i < vectors * T.Count; i++)
        {
            Vector256<double> body = i < leaf.Count ? bodies[leaf.First + i] - leaf.Centre : default;
            double* lane = (double*)(powers + (i / T.Count * length)) + (i % T.Count);
            lane[T.Count] = body[0] * scale;
            lane[(side + 1) * T.Count] = body[1] * scale;
            lane[((2 * side) + 1) * T.Count] = body[2] * scale;
            lane[3 * side * T.Count] = body[3];
        }

        for (int k = 0; k < side; k++)
        {
            T share = T.Broadcast(1.0 / Math.Max(k, 1));
            for (T* own = powers; own < powers + (vectors * length) && k != 1; own += length)
            {
                for (T* axis = own; axis < own + (3 * side); axis += side)
                {
                    axis[k] = k == 0 ? share : axis[k - 1] * (axis[1] * share);
                }
            }
        }

        return vectors;
    }
}
