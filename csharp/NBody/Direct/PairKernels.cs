using System.Numerics;
using Motes.Compute;
using Motes.Gravity;
using Motes.Lanes;
using static Motes.Lanes.LaneMath;

namespace Motes.NBody;

/// <summary>The SIMD loops over pairs. Sums are one <see cref="Vec3{T}"/> for each vector of targets.</summary>
internal sealed unsafe class PairKernels<T, TReal, TParts>
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged, IFloatingPoint<TReal>
    where TParts : struct, IParts
{
    // The low parts matter only to bodies that are closer than 1/32 of their distance from the origin.
    private const double CloseShare2 = 1.0 / (32 * 32);

    // The softening, with the mark of a body's meeting itself in the middle. A load at the right offset puts the mark
    // into that body's lane, so the loop needs no mask.
    private readonly TReal* middle;

    /// <param name="arena">Holds the table.</param>
    /// <param name="softening2">The softening length squared.</param>
    /// <param name="mostOwn">The most bodies that are ever summed on themselves.</param>
    public PairKernels(Arena arena, double softening2, int mostOwn)
    {
        int half = Simd.RoundUp(mostOwn) + Simd.MostLanes;
        middle = arena.Alloc<TReal>(2 * half) + half;
        new Span<TReal>(middle - half, 2 * half).Fill(TReal.CreateTruncating(softening2));
        *middle = TReal.CreateTruncating(PairLaw.Self);
    }

    /// <summary>
    /// In floats a pair is a chain of some 45 dependent cycles, and an AVX2 processor cannot hold enough of those to
    /// stay busy. So a row finds all its inverse cubes first, and then its pulls.
    /// </summary>
    public static bool TakesTwoPasses
    {
        [MethodImpl(AggressiveInlining)]
        get => T.IsSingle && sizeof(T) == 32;
    }

    /// <summary>Adds what the sources do to the targets. If <paramref name="own"/>, both begin with one body.</summary>
    [MethodImpl(AggressiveOptimization | NoInlining)]
    public void SumOneWay<TInteraction>(
        Planes<T, TReal> targets, int count, Planes<T, TReal> sources, int sourceCount, bool own, Vec3<T>* sums,
        double weight = 1)
        where TInteraction : struct, IInteraction
    {
        nint slide = own ? 1 : 0;
        for (nint i = 0; i < count; i += T.Count, sums++)
        {
            Position<T> target = targets.From(i).Positions(TParts.HasLows);
            Vec3<T> sum = default;
            TReal* softening = own ? middle + i : middle + Simd.MostLanes;
            for (nint j = 0; j < sourceCount; j++, softening -= slide)
            {
                Planes<T, TReal> source = sources.From(j);
                Vec3<T> d = source.Position(TParts.HasLows).Minus(target, TParts.HasLows);
                sum = TInteraction.AddBody(sum, d, source.Mass(), *(T*)softening);
            }

            *sums = Vec3<T>.MulAdd(T.Broadcast(weight), sum, *sums);
        }
    }

    /// <summary>
    /// Takes each pair of two separate sets once, for both its bodies. The rows are a multiple of three, and their
    /// reactions are added to three planes. All sums lack the factor T.CubeScale. The scratch holds a number for each
    /// target.
    /// </summary>
    [MethodImpl(AggressiveOptimization | NoInlining)]
    public void SumMutual(
        Planes<T, TReal> targets, nint count, Planes<T, TReal> rows, int rowCount, Vec3<T>* sums,
        Planes<T, TReal> reactions, T* scratch)
    {
        T softening2 = T.Splat(middle[1]);
        TReal* end = targets.Data + count;

        // Only AVX-512 has the registers for more than one row at a time.
        bool three = sizeof(T) == 64;
        int closeVectors = 0;
        for (nint row = 0; row < rowCount; row += three ? 3 : 1)
        {
            Planes<T, TReal> a = rows.From(row), b = three ? a.From(1) : a, c = three ? a.From(2) : a;
            T close2 = T.Broadcast(CloseShare2) * Max(a.Radius2(), Max(b.Radius2(), c.Radius2()));

            // Where one row has met several close bodies, the next is likely to. Both ways give the same bits.
            if (TakesTwoPasses && closeVectors < 2 && T.AllAtMost(close2, FindCubes(targets, count, a, scratch)))
            {
                AddPulls(targets, count, a, scratch, sums, reactions.From(row));
                continue;
            }

            closeVectors = 0;
            Vec3<T> onA = default, onB = default, onC = default;
            Vec3<T>* sum = sums;
            for (Planes<T, TReal> lanes = targets; lanes.Data < end; lanes = lanes.From(T.Count), sum++)
            {
                Vec3<T> target = lanes.Highs(), toA = a.High() - target;
                Vec3<T> toB = three ? b.High() - target : default, toC = three ? c.High() - target : default;
                Vec3<T> squares = Squares(toA, toB, toC, softening2);
                T least = three ? T.MinNative(squares.X, T.MinNative(squares.Y, squares.Z)) : squares.X;
                if (TParts.HasLows && !T.AllAtMost(close2, least))
                {
                    closeVectors++;
                    target = lanes.Lows();
                    toA += a.Low() - target;
                    toB += b.Low() - target;
                    toC += c.Low() - target;
                    squares = Squares(toA, toB, toC, softening2);
                }

                T mass = lanes.Masses(), kA = T.ScaledInverseCube(squares.X);
                Vec3<T> pull = Vec3<T>.MulAdd(kA * a.Mass(), toA, *sum);
                onA = Vec3<T>.MulAdd(kA * mass, toA, onA);
                if (three)
                {
                    T kB = T.ScaledInverseCube(squares.Y), kC = T.ScaledInverseCube(squares.Z);
                    pull = Vec3<T>.MulAdd(kC * c.Mass(), toC, Vec3<T>.MulAdd(kB * b.Mass(), toB, pull));
                    onB = Vec3<T>.MulAdd(kB * mass, toB, onB);
                    onC = Vec3<T>.MulAdd(kC * mass, toC, onC);
                }

                *sum = pull;
            }

            Reduce(onA, reactions.From(row));
            if (three)
            {
                Reduce(onB, reactions.From(row + 1));
                Reduce(onC, reactions.From(row + 2));
            }
        }
    }

    // Returns the least square. Each turn finds the next one, the last from the slack at the end of the planes.
    [MethodImpl(AggressiveOptimization | NoInlining)]
    private T FindCubes(Planes<T, TReal> targets, nint count, Planes<T, TReal> row, T* cubes)
    {
        T softening2 = T.Splat(middle[1]), least = T.Broadcast(double.PositiveInfinity);
        Vec3<T> body = row.High();
        TReal* end = targets.Data + count;
        T square = PairLaw.SoftenedSquare(body - targets.Highs(), softening2);
        for (Planes<T, TReal> lanes = targets; lanes.Data < end; cubes++)
        {
            least = T.MinNative(least, square);
            *cubes = T.ScaledInverseCube(square);
            lanes = lanes.From(T.Count);
            square = PairLaw.SoftenedSquare(body - lanes.Highs(), softening2);
        }

        return least;
    }

    [MethodImpl(AggressiveOptimization | NoInlining)]
    private static void AddPulls(
        Planes<T, TReal> targets, nint count, Planes<T, TReal> row, T* cubes, Vec3<T>* sums, Planes<T, TReal> reaction)
    {
        Vec3<T> body = row.High(), onBody = default;
        T mass = row.Mass();
        TReal* end = targets.Data + count;
        for (Planes<T, TReal> lanes = targets; lanes.Data < end; lanes = lanes.From(T.Count), cubes++, sums++)
        {
            Vec3<T> toBody = body - lanes.Highs();
            T k = *cubes;
            *sums = Vec3<T>.MulAdd(k * mass, toBody, *sums);
            onBody = Vec3<T>.MulAdd(k * lanes.Masses(), toBody, onBody);
        }

        Reduce(onBody, reaction);
    }

    [MethodImpl(AggressiveInlining)]
    private static Vec3<T> Squares(Vec3<T> a, Vec3<T> b, Vec3<T> c, T softening2) =>
        new(PairLaw.SoftenedSquare(a, softening2), PairLaw.SoftenedSquare(b, softening2), PairLaw.SoftenedSquare(c, softening2));

    [MethodImpl(AggressiveInlining)]
    private static void Reduce(Vec3<T> lanes, Planes<T, TReal> planes)
    {
        planes.Data[0] += T.Sum(lanes.X);
        planes.Data[planes.Stride] += T.Sum(lanes.Y);
        planes.Data[2 * planes.Stride] += T.Sum(lanes.Z);
    }
}
