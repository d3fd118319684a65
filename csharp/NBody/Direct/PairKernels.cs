using System.Numerics;
using Motes.Compute;
using Motes.Gravity;
using Motes.Lanes;
using static Motes.Lanes.LaneMath;

namespace Motes.NBody;

/// <summary>
/// Holds the innermost loops over pairs of bodies, which all methods on the CPU share. Each lane of a vector holds one
/// target, and one source at a time acts on all the lanes. So the sums are stored as one <see cref="Vec3{T}"/> for each
/// vector of targets.
/// </summary>
/// <remarks>
/// The order of the operations is tuned for both AVX2 and AVX-512. The loops are not divided into smaller methods
/// because the JIT inlines only so much, as <see cref="ILanes{T}"/> explains.
/// </remarks>
internal sealed unsafe class PairKernels<T, TReal, TParts>
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged, IFloatingPoint<TReal>
    where TParts : struct, IParts
{
    // Two bodies count as close if their separation is below 1/32 of their distance from the origin. Only close bodies
    // need the low parts, since the separation of any others loses at most five bits without them. The share trades
    // those bits against speed, and was chosen by trial.
    private const double CloseShare2 = 1.0 / (32 * 32);

    // Where a row has met close bodies in this many vectors, the next row is likely to meet some too. It then skips the
    // attempt at two passes, which would be wasted. The number was chosen by trial, and changes no result.
    private const int CloseVectorsForOnePass = 2;

    // These are the sizes of a vector, in bytes.
    private const int Avx2Bytes = 32, Avx512Bytes = 64;

    // This points to the middle of a table of squared softenings. All entries are equal but the middle one, which is
    // PairLaw.Self. A load at the right offset puts that entry into the lane in which a body meets itself, so the loop
    // needs no mask.
    private readonly TReal* selfEntry;

    /// <param name="arena">Holds the table of softenings.</param>
    /// <param name="softening2">The square of the softening length.</param>
    /// <param name="largestOwnSet">The size of the largest set of bodies that is ever summed on itself.</param>
    public PairKernels(Arena arena, double softening2, int largestOwnSet)
    {
        int half = Simd.RoundUp(largestOwnSet) + Simd.MostLanes;
        TReal* table = arena.Alloc<TReal>(2 * half);
        new Span<TReal>(table, 2 * half).Fill(TReal.CreateTruncating(softening2));
        selfEntry = table + half;
        *selfEntry = TReal.CreateTruncating(PairLaw.Self);
    }

    /// <summary>
    /// Whether <see cref="SumMutual"/> finds all the inverse cubes of a row first, and its pulls in a second pass. In
    /// floats a pair is a chain of some 45 dependent cycles, and an AVX2 processor cannot hold enough such chains to
    /// stay busy. Two passes make the chains shorter.
    /// </summary>
    public static bool TakesTwoPasses
    {
        [MethodImpl(AggressiveInlining)]
        get => T.IsSingle && sizeof(T) == Avx2Bytes;
    }

    /// <summary>Adds the effect of some sources on some targets, and not the reverse.</summary>
    /// <param name="targets">The bodies that are acted on.</param>
    /// <param name="count">How many targets there are.</param>
    /// <param name="sources">The bodies that act.</param>
    /// <param name="sourceCount">How many sources there are.</param>
    /// <param name="isOwnSet">Whether source i is the same body as target i, and so must not act on it.</param>
    /// <param name="sums">The targets' sums.</param>
    /// <param name="weight">A factor for all that is added.</param>
    [MethodImpl(AggressiveOptimization | NoInlining)]
    public void SumOneWay<TInteraction>(
        Planes<T, TReal> targets, int count, Planes<T, TReal> sources, int sourceCount, bool isOwnSet, Vec3<T>* sums,
        double weight = 1)
        where TInteraction : struct, IInteraction
    {
        // Within one set, the load from the table starts one entry earlier for each source, which moves the middle
        // entry on by one lane. Between two sets, the load stays clear of the middle entry.
        nint tableStep = isOwnSet ? 1 : 0;
        for (nint i = 0; i < count; i += T.Count, sums++)
        {
            Position<T> target = targets.From(i).LoadPositions(TParts.HasLows);
            Vec3<T> sum = default;
            TReal* softenings = isOwnSet ? selfEntry + i : selfEntry + Simd.MostLanes;
            for (nint j = 0; j < sourceCount; j++, softenings -= tableStep)
            {
                Planes<T, TReal> source = sources.From(j);
                Vec3<T> d = source.SplatPosition(TParts.HasLows).Minus(target, TParts.HasLows);
                sum = TInteraction.AddBody(sum, d, source.SplatMass(), *(T*)softenings);
            }

            *sums = Vec3<T>.MulAdd(T.Broadcast(weight), sum, *sums);
        }
    }

    /// <summary>
    /// Adds the accelerations that two separate sets of bodies give each other. Each pair's r⁻³ is computed once, and
    /// serves both its bodies. The pairs form a table with a column for each target, and a row for each body of the
    /// other set. All sums lack the factor T.CubeScale, which the caller applies.
    /// </summary>
    /// <param name="targets">The bodies that lie across the lanes.</param>
    /// <param name="count">How many targets there are.</param>
    /// <param name="rows">The bodies of the other set.</param>
    /// <param name="rowCount">How many rows there are, which must be a multiple of three.</param>
    /// <param name="sums">The targets' sums.</param>
    /// <param name="reactions">Three planes, to which minus the acceleration of each row's body is added.</param>
    /// <param name="inverseCubes">Room for one number for each target.</param>
    [MethodImpl(AggressiveOptimization | NoInlining)]
    public void SumMutual(
        Planes<T, TReal> targets, nint count, Planes<T, TReal> rows, int rowCount, Vec3<T>* sums,
        Planes<T, TReal> reactions, T* inverseCubes)
    {
        // Any entry of the table but the middle one holds the true softening.
        T softening2 = T.Splat(selfEntry[1]);
        TReal* end = targets.Data + count;

        // Only AVX-512 has the registers for three rows at a time, which are called a, b and c. For other vectors the
        // JIT removes all work on b and c.
        bool takesThree = sizeof(T) == Avx512Bytes;
        int closeVectors = 0;
        for (nint row = 0; row < rowCount; row += takesThree ? 3 : 1)
        {
            Planes<T, TReal> a = rows.From(row);
            Planes<T, TReal> b = takesThree ? a.From(1) : a;
            Planes<T, TReal> c = takesThree ? a.From(2) : a;
            T close2 = T.Broadcast(CloseShare2) * Max(a.SplatRadius2(), Max(b.SplatRadius2(), c.SplatRadius2()));

            // The two passes leave out the low parts, so they serve only a row that has no close pair.
            if (TakesTwoPasses && closeVectors < CloseVectorsForOnePass)
            {
                T nearest2 = FindInverseCubes(targets, count, a, inverseCubes);
                if (T.AllAtMost(close2, nearest2))
                {
                    AddPulls(targets, count, a, inverseCubes, sums, reactions.From(row));
                    continue;
                }
            }

            closeVectors = 0;
            Vec3<T> onA = default, onB = default, onC = default;
            Vec3<T>* sum = sums;
            for (Planes<T, TReal> lanes = targets; lanes.Data < end; lanes = lanes.From(T.Count), sum++)
            {
                Vec3<T> target = lanes.LoadHighs();
                Vec3<T> toA = a.SplatHigh() - target;
                Vec3<T> toB = takesThree ? b.SplatHigh() - target : default;
                Vec3<T> toC = takesThree ? c.SplatHigh() - target : default;

                // The X, Y and Z of the squares belong to the rows a, b and c.
                Vec3<T> squares = SoftenedSquares(toA, toB, toC, softening2);
                T least = takesThree ? T.MinNative(squares.X, T.MinNative(squares.Y, squares.Z)) : squares.X;
                if (TParts.HasLows && !T.AllAtMost(close2, least))
                {
                    closeVectors++;
                    target = lanes.LoadLows();
                    toA += a.SplatLow() - target;
                    toB += b.SplatLow() - target;
                    toC += c.SplatLow() - target;
                    squares = SoftenedSquares(toA, toB, toC, softening2);
                }

                T mass = lanes.LoadMasses();
                T inverseCubeA = T.ScaledInverseCube(squares.X);
                Vec3<T> pull = Vec3<T>.MulAdd(inverseCubeA * a.SplatMass(), toA, *sum);
                onA = Vec3<T>.MulAdd(inverseCubeA * mass, toA, onA);
                if (takesThree)
                {
                    T inverseCubeB = T.ScaledInverseCube(squares.Y);
                    T inverseCubeC = T.ScaledInverseCube(squares.Z);
                    pull = Vec3<T>.MulAdd(
                        inverseCubeC * c.SplatMass(), toC, Vec3<T>.MulAdd(inverseCubeB * b.SplatMass(), toB, pull));
                    onB = Vec3<T>.MulAdd(inverseCubeB * mass, toB, onB);
                    onC = Vec3<T>.MulAdd(inverseCubeC * mass, toC, onC);
                }

                *sum = pull;
            }

            AddAcrossLanes(onA, reactions.From(row));
            if (takesThree)
            {
                AddAcrossLanes(onB, reactions.From(row + 1));
                AddAcrossLanes(onC, reactions.From(row + 2));
            }
        }
    }

    /// <summary>The first of two passes stores r⁻³ for each pair of a row. It returns each lane's least r².</summary>
    [MethodImpl(AggressiveOptimization | NoInlining)]
    private T FindInverseCubes(Planes<T, TReal> targets, nint count, Planes<T, TReal> row, T* inverseCubes)
    {
        T softening2 = T.Splat(selfEntry[1]);
        T least = T.Broadcast(double.PositiveInfinity);
        Vec3<T> body = row.SplatHigh();
        TReal* end = targets.Data + count;

        // Each turn finds the square for the next turn, so that the two chains of operations overlap. The last turn
        // reads one vector past the targets, for which the planes have room.
        T square = PairLaw.SoftenedSquare(body - targets.LoadHighs(), softening2);
        for (Planes<T, TReal> lanes = targets; lanes.Data < end; inverseCubes++)
        {
            least = T.MinNative(least, square);
            *inverseCubes = T.ScaledInverseCube(square);
            lanes = lanes.From(T.Count);
            square = PairLaw.SoftenedSquare(body - lanes.LoadHighs(), softening2);
        }

        return least;
    }

    /// <summary>The second of two passes adds the pulls of a row to both sides.</summary>
    [MethodImpl(AggressiveOptimization | NoInlining)]
    private static void AddPulls(
        Planes<T, TReal> targets, nint count, Planes<T, TReal> row, T* inverseCubes, Vec3<T>* sums,
        Planes<T, TReal> reaction)
    {
        Vec3<T> body = row.SplatHigh();
        Vec3<T> onBody = default;
        T mass = row.SplatMass();
        TReal* end = targets.Data + count;
        for (Planes<T, TReal> lanes = targets; lanes.Data < end; lanes = lanes.From(T.Count), inverseCubes++, sums++)
        {
            Vec3<T> toBody = body - lanes.LoadHighs();
            T inverseCube = *inverseCubes;
            *sums = Vec3<T>.MulAdd(inverseCube * mass, toBody, *sums);
            onBody = Vec3<T>.MulAdd(inverseCube * lanes.LoadMasses(), toBody, onBody);
        }

        AddAcrossLanes(onBody, reaction);
    }

    [MethodImpl(AggressiveInlining)]
    private static Vec3<T> SoftenedSquares(Vec3<T> a, Vec3<T> b, Vec3<T> c, T softening2) => new(
        PairLaw.SoftenedSquare(a, softening2),
        PairLaw.SoftenedSquare(b, softening2),
        PairLaw.SoftenedSquare(c, softening2));

    /// <summary>Adds the sum over all lanes to the first entry of three planes.</summary>
    [MethodImpl(AggressiveInlining)]
    private static void AddAcrossLanes(Vec3<T> lanes, Planes<T, TReal> planes)
    {
        planes.Data[0] += T.Sum(lanes.X);
        planes.Data[planes.Stride] += T.Sum(lanes.Y);
        planes.Data[2 * planes.Stride] += T.Sum(lanes.Z);
    }
}
