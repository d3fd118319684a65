using System.Numerics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// Passes between a leaf's bodies and its expansions: from the bodies to the multipole, and from the local expansion to
/// the bodies. Both steps first tabulate xᵏ/k!, yᵏ/k! and zᵏ/k! for each body, and then sum products of those. Each
/// lane holds one body, in double precision, and each thread has its own operators.
/// </summary>
/// <remarks>This base class hides the type of the lanes.</remarks>
internal abstract unsafe class LeafOperators
{
    public static LeafOperators Of(Workspace workspace, Expansion expansion) =>
        Simd.Select<double, LeafOperators>(workspace.VectorBits, new Factory(workspace.Arena, expansion));

    /// <summary>Writes a leaf's multipole to a cube, which is the step P2M.</summary>
    public abstract void ParticlesToMultipole(in Cell leaf, PointMass* bodies, double* cube);

    /// <summary>Adds a local expansion's value and gradient at each body to the totals, which is L2P.</summary>
    public abstract void LocalToParticles(in Cell leaf, PointMass* bodies, double* cube, LeafTotals* totals);

    private sealed class Factory(Arena arena, Expansion expansion) : ISimdFactory<LeafOperators>
    {
        public LeafOperators Create<T, TReal>()
            where T : unmanaged, ISimd<T, TReal>
            where TReal : unmanaged, IFloatingPoint<TReal> => new LeafOperators<T, TReal>(arena, expansion);
    }
}

/// <summary>The <see cref="LeafOperators"/> for one type of lanes.</summary>
internal sealed unsafe class LeafOperators<T, TReal>(Arena arena, Expansion expansion) : LeafOperators
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged, IFloatingPoint<TReal>
{
    // Each vector of bodies has a table, whose entries are found by PowerOfX, PowerOfY, PowerOfZ and MassIn.
    private readonly T* tables = arena.Alloc<T>(CellTree.LeafSize / T.Count * TableLength(expansion));
    private readonly int tableLength = TableLength(expansion);
    private readonly int side = expansion.Side;

    // For each vector of bodies, this holds the factor that the terms on one line along z have in common.
    private readonly T* lineFactors = arena.Alloc<T>(CellTree.LeafSize / T.Count);

    [MethodImpl(AggressiveOptimization)]
    public override void ParticlesToMultipole(in Cell leaf, PointMass* bodies, double* cube)
    {
        // This keeps a leaf whose mass has underflowed from giving 0/0.
        const double TinyMass = 1e-300;

        // A multipole has the powers of −x.
        int vectors = FillTables(leaf, bodies, -1 / leaf.Unit);
        T inverseMass = T.Broadcast(1 / Math.Max(leaf.Mass, TinyMass));
        for (int x = 0; x < side; x++)
        {
            for (int y = 0; x + y < side; y++)
            {
                for (int k = 0; k < vectors; k++)
                {
                    T* table = tables + (k * tableLength);
                    lineFactors[k] = *PowerOfX(table, x) * *PowerOfY(table, y) * (*MassIn(table) * inverseMass);
                }

                for (int z = 0; x + y + z < side; z++)
                {
                    T sum = default;
                    T* powerOfZ = PowerOfZ(tables, z);
                    for (int k = 0; k < vectors; k++, powerOfZ += tableLength)
                    {
                        sum = T.MulAdd(lineFactors[k], *powerOfZ, sum);
                    }

                    cube[(((x * side) + y) * side) + z] = double.CreateTruncating(T.Sum(sum));
                }
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    public override void LocalToParticles(in Cell leaf, PointMass* bodies, double* cube, LeafTotals* totals)
    {
        int vectors = FillTables(leaf, bodies, 1 / leaf.Unit);
        for (int vector = 0; vector < vectors; vector++)
        {
            // The derivative of xᵏ/k! is the table's entry for k − 1. The high powers are summed first, so that their
            // small terms are not rounded away.
            T* table = tables + (vector * tableLength);
            Vec3<T> gradient = default;
            T value = default;
            for (int x = side - 1; x >= 0; x--)
            {
                for (int y = side - 1 - x; y >= 0; y--)
                {
                    // A line of the cube is a polynomial in z.
                    double* line = cube + (((x * side) + y) * side);
                    T lineValue = T.Broadcast(*line);
                    T lineSlope = default;
                    for (int z = side - 1 - x - y; z > 0; z--)
                    {
                        T term = T.Broadcast(line[z]);
                        lineValue = T.MulAdd(term, *PowerOfZ(table, z), lineValue);
                        lineSlope = T.MulAdd(term, *PowerOfZ(table, z - 1), lineSlope);
                    }

                    T lineFactor = *PowerOfX(table, x) * *PowerOfY(table, y);
                    value = T.MulAdd(lineFactor, lineValue, value);
                    gradient.Z = T.MulAdd(lineFactor, lineSlope, gradient.Z);
                    if (x != 0)
                    {
                        gradient.X = T.MulAdd(*PowerOfX(table, x - 1) * *PowerOfY(table, y), lineValue, gradient.X);
                    }

                    if (y != 0)
                    {
                        gradient.Y = T.MulAdd(*PowerOfX(table, x) * *PowerOfY(table, y - 1), lineValue, gradient.Y);
                    }
                }
            }

            gradient = T.Broadcast(1 / leaf.Unit) * gradient;
            ((T*)totals->X)[vector] += gradient.X;
            ((T*)totals->Y)[vector] += gradient.Y;
            ((T*)totals->Z)[vector] += gradient.Z;
            ((T*)totals->Potential)[vector] += value;
        }
    }

    private static int TableLength(Expansion expansion) => (3 * expansion.Side) + 1;

    [MethodImpl(AggressiveInlining)]
    private static T* PowerOfX(T* table, int k) => table + k;

    [MethodImpl(AggressiveInlining)]
    private T* PowerOfY(T* table, int k) => table + (side + k);

    [MethodImpl(AggressiveInlining)]
    private T* PowerOfZ(T* table, int k) => table + ((2 * side) + k);

    [MethodImpl(AggressiveInlining)]
    private T* MassIn(T* table) => table + (3 * side);

    /// <summary>
    /// Fills a table for each vector of a leaf's bodies, and returns how many tables there are. The coordinates are
    /// measured from the leaf's centre, and multiplied by the scale. The lanes past the last body get no mass.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private int FillTables(in Cell leaf, PointMass* bodies, double scale)
    {
        int vectors = (leaf.Count + T.Count - 1) / T.Count;
        for (int i = 0; i < vectors * T.Count; i++)
        {
            PointMass body = i < leaf.Count ? bodies[leaf.First + i].RelativeTo(leaf.Centre) : default;
            Vec3<Scalar64> position = body.Position;
            T* table = tables + (i / T.Count * tableLength);
            int lane = i % T.Count;
            ((double*)PowerOfX(table, 1))[lane] = position.X.Value * scale;
            ((double*)PowerOfY(table, 1))[lane] = position.Y.Value * scale;
            ((double*)PowerOfZ(table, 1))[lane] = position.Z.Value * scale;
            ((double*)MassIn(table))[lane] = body.Mass;
        }

        T* end = tables + (vectors * tableLength);
        for (T* table = tables; table < end; table += tableLength)
        {
            *PowerOfX(table, 0) = T.Broadcast(1);
            *PowerOfY(table, 0) = T.Broadcast(1);
            *PowerOfZ(table, 0) = T.Broadcast(1);
        }

        for (int k = 2; k < side; k++)
        {
            T inverseK = T.Broadcast(1.0 / k);
            for (T* table = tables; table < end; table += tableLength)
            {
                // The three turns of this loop take the powers of x, of y and of z.
                for (T* powers = table; powers < MassIn(table); powers += side)
                {
                    powers[k] = powers[k - 1] * (powers[1] * inverseK);
                }
            }
        }

        return vectors;
    }
}
