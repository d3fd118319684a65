using System.Numerics;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// Translates the multipoles M of source cells into the local expansion L of a target, which is the step M2L. The
/// formula is Lₙ = Σ MₖDₙ₊ₖ, where n and k are terms of an <see cref="Expansion"/>, and D holds the derivatives of 1/r
/// at the separation of the two centres. A body is a cell of no size, so the same formula also gives P2L and M2P.
/// </summary>
/// <remarks>
/// <para>
/// Each lane holds one interaction. Sources are queued until all lanes are full, and are then translated together. Each
/// lane adds up its own local expansion, and <see cref="Collect"/> sums over the lanes at the end. Each thread has its
/// own translator.
/// </para>
/// <para>
/// To keep floats in range, each lane measures lengths in units of its own distance, and accelerations in units of the
/// target's least acceleration.
/// </para>
/// </remarks>
internal sealed unsafe class Translator<T, TReal>
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged, IFloatingPoint<TReal>
{
    // This many terms of the local expansion are summed at once, each in a register. They share each load of a moment,
    // and hide the latency of each other's additions.
    private const int TermsPerBlock = 8;

    // A power of a ratio below these is negligible. It becomes zero, since its products could be subnormal numbers, on
    // which processors are slow.
    private const double LeastPowerInFloats = 1e-10, LeastPowerInDoubles = 1e-30;

    private readonly Term[] terms;
    private readonly int order;
    private readonly double softening2;
    private readonly DerivativeTable<T, TReal> derivatives;

    // These have an entry for each independent term, padded to whole blocks: M, L, the term's degree, and its offset
    // in the table of derivatives, in bytes.
    private readonly T* moments, locals;
    private readonly int* degrees;
    private readonly nint* offsets;

    // For each degree, these hold the factor that scales its terms, and how many terms have at most that degree.
    private readonly T* factors;
    private readonly int* termsUpTo;

    // These describe the queued interactions. A lane's row is its source's multipole, or null if the source is a body.
    private readonly Geometry* geometry;
    private readonly TReal** rows;
    private int lanesUsed;

    public Translator(Arena arena, Expansion expansion, double softening2)
    {
        terms = expansion.Independent;
        order = expansion.Order;
        this.softening2 = softening2;
        derivatives = new(arena, expansion);
        int paddedCount = Simd.RoundUp(terms.Length, TermsPerBlock);
        moments = arena.AllocZeroed<T>(paddedCount);
        locals = arena.AllocZeroed<T>(paddedCount);
        factors = arena.Alloc<T>(order + 1);
        geometry = arena.AllocZeroed<Geometry>(1);
        rows = (TReal**)arena.Alloc<nint>(T.Count);
        offsets = arena.Alloc<nint>(paddedCount);
        degrees = arena.Alloc<int>(paddedCount);
        termsUpTo = arena.Alloc<int>(order + 1);
        for (int k = 0; k < paddedCount; k++)
        {
            // The padding repeats the last term, and its results are never read.
            Term term = terms[Math.Min(k, terms.Length - 1)];
            offsets[k] = derivatives.PlaceOf(term) * sizeof(T);
            degrees[k] = term.Degree;
            termsUpTo[term.Degree] = Math.Min(k + 1, terms.Length);
        }
    }

    /// <summary>Queues a source for the target's local expansion.</summary>
    /// <param name="target">This must be the same cell until the next <see cref="Collect"/>.</param>
    /// <param name="centre">The source's centre. The fourth lane is ignored.</param>
    /// <param name="mass">The source's mass.</param>
    /// <param name="unit">The unit of length of the source's multipole, or zero for a body.</param>
    /// <param name="multipole">
    /// The source's row, or null for a body. A <see cref="Flush"/> must come between cells and bodies.
    /// </param>
    [MethodImpl(AggressiveOptimization)]
    public void Add(in Cell target, Vector256<double> centre, double mass, double unit, TReal* multipole)
    {
        SetGeometry(lanesUsed, target.Centre - centre, mass / target.LeastAcceleration, unit, target.Unit);
        rows[lanesUsed] = multipole;
        lanesUsed++;
        if (lanesUsed == T.Count)
        {
            Flush();
        }
    }

    /// <summary>Translates the queued sources, even if they do not fill the lanes.</summary>
    public void Flush()
    {
        if (lanesUsed == 0)
        {
            return;
        }

        // A spare lane needs some row to read, and a weight of zero.
        for (int lane = lanesUsed; lane < T.Count; lane++)
        {
            rows[lane] = rows[0];
            ((TReal*)&geometry->Weight)[lane] = TReal.Zero;
        }

        lanesUsed = 0;
        if (rows[0] is null)
        {
            // A body's multipole has only the term of degree zero.
            moments[0] = T.Broadcast(1);
            Translate(sourceOrder: 0, terms.Length);
            return;
        }

        if (T.IsSingle && Sse.IsSupported)
        {
            LoadMomentsByFours();
        }
        else
        {
            LoadMoments();
        }

        Translate(order, terms.Length);
    }

    /// <summary>Adds the effect of all the target's sources to the independent terms of its local expansion.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void Collect(in Cell target, double* cube)
    {
        Flush();
        for (int k = 0; k < terms.Length; k++)
        {
            // This restores the factors that Translate leaves out.
            double unit = target.LeastAcceleration * (k == 0 ? 1 : target.Unit);
            cube[terms[k].Place] += unit * double.CreateTruncating(T.Sum(locals[k]));
            locals[k] = default;
        }
    }

    /// <summary>
    /// Adds a source's multipole to the totals of a leaf's bodies, which is the step M2P. Here each lane has another
    /// target, so this must not be called between an <see cref="Add"/> and its <see cref="Collect"/>.
    /// </summary>
    public void MultipoleToParticles(
        in Cell leaf, PointMass* bodies, in Cell source, TReal* multipole, LeafTotals* totals)
    {
        double unit = leaf.LeastAcceleration;
        for (int first = 0; first < leaf.Count; first += T.Count)
        {
            int count = Math.Min(T.Count, leaf.Count - first);
            for (int lane = 0; lane < count; lane++)
            {
                Vector256<double> d = bodies[leaf.First + first + lane].Lanes - source.Centre;
                SetGeometry(lane, d, source.Mass / unit, source.Unit, targetUnit: 0);
            }

            for (int k = 0; k < terms.Length; k++)
            {
                moments[k] = T.Splat(multipole[k]);
            }

            // The first four terms of a local expansion are its value and its gradient at the centre.
            Translate(order, TermsPerBlock);
            Widening.Add((TReal*)locals, count, unit, totals->Potential + first);
            Widening.Add((TReal*)(locals + 1), count, unit, totals->X + first);
            Widening.Add((TReal*)(locals + 2), count, unit, totals->Y + first);
            Widening.Add((TReal*)(locals + 3), count, unit, totals->Z + first);
            new Span<T>(locals, TermsPerBlock).Clear();
        }
    }

    [MethodImpl(AggressiveInlining)]
    private static void SetLane(T* vector, nint lane, double value) =>
        ((TReal*)vector)[lane] = TReal.CreateTruncating(value);

    /// <summary>Describes one lane's interaction, where d is the vector from the source to the target.</summary>
    [MethodImpl(AggressiveInlining)]
    private void SetGeometry(nint lane, Vector256<double> d, double mass, double sourceUnit, double targetUnit)
    {
        double r2 = (d[0] * d[0]) + (d[1] * d[1]) + (d[2] * d[2]) + softening2;
        double inverse = 1 / Math.Sqrt(r2);
        Geometry* lanes = geometry;
        SetLane(&lanes->Direction.X, lane, d[0] * inverse);
        SetLane(&lanes->Direction.Y, lane, d[1] * inverse);
        SetLane(&lanes->Direction.Z, lane, d[2] * inverse);
        SetLane(&lanes->Distance, lane, r2 * inverse);
        SetLane(&lanes->Weight, lane, mass * inverse * inverse);
        SetLane(&lanes->SourceRatio, lane, sourceUnit * inverse);
        SetLane(&lanes->TargetRatio, lane, targetUnit * inverse);
    }

    /// <summary>Copies each lane's row into that lane of the moments, two lanes at a time.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void LoadMoments()
    {
        int count = terms.Length;
        for (int lane = 0; lane < T.Count; lane += 2)
        {
            TReal* rowA = rows[lane], rowB = rows[lane + 1];
            TReal* to = (TReal*)moments + lane;
            for (nint k = 0; k < count; k++, to += T.Count)
            {
                TReal a = rowA[k], b = rowB[k];
                to[0] = a;
                to[1] = b;
            }
        }
    }

    /// <summary>
    /// Copies each lane's row of floats into that lane of the moments. Four terms of four rows are a square matrix,
    /// which is transposed in registers. The rows are padded to allow that.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private void LoadMomentsByFours()
    {
        int count = terms.Length;
        for (int lane = 0; lane < T.Count; lane += 4)
        {
            float* rowA = (float*)rows[lane], rowB = (float*)rows[lane + 1];
            float* rowC = (float*)rows[lane + 2], rowD = (float*)rows[lane + 3];
            float* to = (float*)moments + lane;
            for (nint k = 0; k < count; k += 4, to += 4 * T.Count)
            {
                Vector128<float> a = Vector128.Load(rowA + k), b = Vector128.Load(rowB + k);
                Vector128<float> c = Vector128.Load(rowC + k), d = Vector128.Load(rowD + k);
                Vector128<float> lowAb = Sse.UnpackLow(a, b), lowCd = Sse.UnpackLow(c, d);
                Vector128<float> highAb = Sse.UnpackHigh(a, b), highCd = Sse.UnpackHigh(c, d);
                Sse.MoveLowToHigh(lowAb, lowCd).Store(to);
                Sse.MoveHighToLow(lowCd, lowAb).Store(to + T.Count);
                Sse.MoveLowToHigh(highAb, highCd).Store(to + (2 * T.Count));
                Sse.MoveHighToLow(highCd, highAb).Store(to + (3 * T.Count));
            }
        }
    }

    /// <summary>Adds the moments, up to an order, to the first terms of each lane's local expansion.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void Translate(int sourceOrder, int localTerms)
    {
        derivatives.Compute(geometry->Direction);

        // The moments are converted from the source's unit of length to the distance r.
        FillFactors(firstDegree: 0, T.Broadcast(1), geometry->SourceRatio);
        for (int k = 1; k < termsUpTo[sourceOrder]; k++)
        {
            moments[k] *= factors[degrees[k]];
        }

        // A local term of degree n needs the factor m/r · (u/r)ⁿ, where u is the target's unit. Above degree zero, one
        // u is left out until Collect, so that a body, whose unit is zero, still gets its acceleration.
        FillFactors(firstDegree: 1, geometry->Weight, geometry->TargetRatio);
        factors[0] = geometry->Weight * geometry->Distance;
        for (int first = 0; first < localTerms; first += TermsPerBlock)
        {
            // The degrees of a local term and a moment may add up to at most the order.
            SumBlock(first, termsUpTo[Math.Min(sourceOrder, order - degrees[first])]);
        }
    }

    /// <summary>Fills the factors, from a degree on, with a geometric sequence.</summary>
    [MethodImpl(AggressiveInlining)]
    private void FillFactors(int firstDegree, T start, T ratio)
    {
        T power = T.Broadcast(1);
        T least = T.Broadcast(T.IsSingle ? LeastPowerInFloats : LeastPowerInDoubles);
        for (int degree = firstDegree; degree <= order; degree++)
        {
            factors[degree] = start * power;
            power = T.IfAtMost(power * ratio, least, default, power * ratio);
        }
    }

    /// <summary>
    /// Adds Σ MₖDₙ₊ₖ to one block of local terms n. The sum runs from the highest moment down, so that the small terms
    /// are not rounded away.
    /// </summary>
    [MethodImpl(AggressiveOptimization | NoInlining)]
    private void SumBlock(int firstTerm, int momentCount)
    {
        // Each of these points to Dₙ for one term n of the block. Adding the offset of k then leads to Dₙ₊ₖ.
        nint* block = offsets + firstTerm;
        byte* table = (byte*)derivatives.Values;
        byte* d0 = table + block[0], d1 = table + block[1], d2 = table + block[2], d3 = table + block[3];
        byte* d4 = table + block[4], d5 = table + block[5], d6 = table + block[6], d7 = table + block[7];
        T sum0 = default, sum1 = default, sum2 = default, sum3 = default;
        T sum4 = default, sum5 = default, sum6 = default, sum7 = default;
        T* moment = moments + momentCount - 1;
        for (nint* next = offsets + momentCount - 1, last = offsets; next >= last; next--, moment--)
        {
            T m = *moment;
            nint offset = *next;
            sum0 = T.MulAdd(m, *(T*)(d0 + offset), sum0);
            sum1 = T.MulAdd(m, *(T*)(d1 + offset), sum1);
            sum2 = T.MulAdd(m, *(T*)(d2 + offset), sum2);
            sum3 = T.MulAdd(m, *(T*)(d3 + offset), sum3);
            sum4 = T.MulAdd(m, *(T*)(d4 + offset), sum4);
            sum5 = T.MulAdd(m, *(T*)(d5 + offset), sum5);
            sum6 = T.MulAdd(m, *(T*)(d6 + offset), sum6);
            sum7 = T.MulAdd(m, *(T*)(d7 + offset), sum7);
        }

        AddToLocal(firstTerm, sum0);
        AddToLocal(firstTerm + 1, sum1);
        AddToLocal(firstTerm + 2, sum2);
        AddToLocal(firstTerm + 3, sum3);
        AddToLocal(firstTerm + 4, sum4);
        AddToLocal(firstTerm + 5, sum5);
        AddToLocal(firstTerm + 6, sum6);
        AddToLocal(firstTerm + 7, sum7);
    }

    [MethodImpl(AggressiveInlining)]
    private void AddToLocal(int term, T sum) => locals[term] = T.MulAdd(factors[degrees[term]], sum, locals[term]);

    /// <summary>Describes the interaction in each lane, apart from the source's multipole.</summary>
    [StructLayout(LayoutKind.Sequential)]
    private struct Geometry
    {
        /// <summary>The vector from the source to the target, divided by the softened distance r.</summary>
        public Vec3<T> Direction;

        /// <summary>The softened distance r.</summary>
        public T Distance;

        /// <summary>The source's m/r², divided by the target's least acceleration.</summary>
        public T Weight;

        /// <summary>The source's and the target's unit of length, each divided by r.</summary>
        public T SourceRatio, TargetRatio;
    }
}
