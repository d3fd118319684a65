using System.Numerics;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// One thread's M2L, with one interaction in each lane: Lₙ = Σ MₖDₙ₊ₖ, where D holds the derivatives of 1/r. A body is
/// a cell of no size, which gives P2L and M2P. Each lane is scaled to its own distance, so floats keep their range.
/// </summary>
internal sealed unsafe class Translator<T, TReal>
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged, IFloatingPoint<TReal>
{
    // So many terms of the local expansion are summed at once.
    private const int Block = 8;

    private readonly Term[] terms;
    private readonly int order, side;
    private readonly double softening2;

    // D is a cube, so that a sum of powers is a sum of places. It is zero beyond the order.
    private readonly T* derivatives, moments, locals, powers;
    private readonly Recurrence* recurrences;
    private readonly int recurrenceCount;
    private readonly nint* places;
    private readonly int* degrees, countUpTo;
    private readonly Pairs* pairs;
    private readonly TReal** rows;
    private int used;

    public Translator(Arena arena, Expansion expansion, double softening2)
    {
        (terms, order, side) = (expansion.Independent, expansion.Order, expansion.Order + 3);
        (this.softening2, int padded) = (softening2, Simd.RoundUp(terms.Length, Block));
        int layers = Math.Min(2 * terms.Max(term => term.Z), order + 2) + 1;
        derivatives = arena.AllocZeroed<T>((layers + 2) * side * side) + (2 * side * side);
        moments = arena.AllocZeroed<T>(padded);
        locals = arena.AllocZeroed<T>(padded);
        powers = arena.Alloc<T>(order + 1);
        pairs = arena.AllocZeroed<Pairs>(1);
        rows = (TReal**)arena.Alloc<nint>(T.Count);
        places = arena.Alloc<nint>(padded);
        degrees = arena.Alloc<int>(padded);
        countUpTo = arena.Alloc<int>(order + 1);
        for (int k = 0; k < padded; k++)
        {
            Term term = terms[Math.Min(k, terms.Length - 1)];
            (places[k], degrees[k]) = (PlaceOf(term) * sizeof(T), term.Degree);
            countUpTo[term.Degree] = Math.Min(k + 1, terms.Length);
        }

        recurrences = arena.Alloc<Recurrence>(expansion.Terms.Length);
        foreach (Term term in expansion.Terms.Where(term => term.Degree > 0 && term.Z < layers))
        {
            recurrences[recurrenceCount++] = new(PlaceOf(term), term);
        }
    }

    /// <summary>Adds a source, or with no multipole a body, to the local expansion that is under way.</summary>
    /// <param name="target">Its acceleration is the scale.</param>
    /// <param name="centre">The source's; a fourth lane does not count.</param>
    /// <param name="mass">Likewise.</param>
    /// <param name="unit">Likewise.</param>
    /// <param name="multipole">Null for all that are added before the next <see cref="Flush"/>, or for none.</param>
    [MethodImpl(AggressiveOptimization)]
    public void Add(in Cell target, Vector256<double> centre, double mass, double unit, TReal* multipole)
    {
        SetLane(target.Centre - centre, mass / target.Acceleration, unit, target.Unit);
        rows[used] = multipole;
        if (++used == T.Count)
        {
            Flush();
        }
    }

    public void Flush()
    {
        if (used == 0)
        {
            return;
        }

        for (int lane = used; lane < T.Count; lane++)
        {
            rows[lane] = rows[0];
            ((TReal*)&pairs->Weight)[lane] = TReal.Zero;
        }

        used = 0;
        if (rows[0] is null)
        {
            moments[0] = T.Broadcast(1);
        }
        else
        {
            Transpose();
        }

        Translate(rows[0] is null ? 0 : order, terms.Length);
    }

    /// <summary>Adds all that was added to the independent terms of a cube.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void Collect(in Cell target, double* cube)
    {
        Flush();
        for (int k = 0; k < terms.Length; k++)
        {
            double unit = target.Acceleration * (k == 0 ? 1 : target.Unit);
            cube[terms[k].At] += unit * double.CreateTruncating(T.Sum(locals[k]));
            locals[k] = default;
        }
    }

    /// <summary>M2P: adds a source to planes like those of <see cref="LeafOperators.Evaluate"/>.</summary>
    public void Evaluate(in Cell leaf, Vector256<double>* bodies, in Cell source, TReal* multipole, double* totals)
    {
        for (int first = 0; first < leaf.Count; first += T.Count)
        {
            int count = Math.Min(T.Count, leaf.Count - first);
            for (; used < count; used++)
            {
                SetLane(bodies[leaf.First + first + used] - source.Centre, source.Mass / leaf.Acceleration,
                    source.Unit, 0);
            }

            for (int k = 0; k < terms.Length; k++)
            {
                moments[k] = T.Splat(multipole[k]);
            }

            used = 0;
            Translate(order, Block);
            for (int k = 0; k < 4; k++)
            {
                double* plane = totals + ((k + 3) % 4 * CellTree.LeafSize) + first;
                Widening.Add((TReal*)(locals + k), count, leaf.Acceleration, plane);
            }

            new Span<T>(locals, Block).Clear();
        }
    }

    private nint PlaceOf(Term term) => (((term.Z * side) + term.X) * side) + term.Y;

    [MethodImpl(AggressiveInlining)]
    private void SetLane(Vector256<double> d, double mass, double sourceUnit, double targetUnit)
    {
        double square = (d[0] * d[0]) + (d[1] * d[1]) + (d[2] * d[2]) + softening2, over = 1 / Math.Sqrt(square);
        TReal* lane = (TReal*)pairs + used;
        lane[0] = TReal.CreateTruncating(d[0] * over);
        lane[T.Count] = TReal.CreateTruncating(d[1] * over);
        lane[2 * T.Count] = TReal.CreateTruncating(d[2] * over);
        lane[3 * T.Count] = TReal.CreateTruncating(square * over);
        lane[4 * T.Count] = TReal.CreateTruncating(mass * over * over);
        lane[5 * T.Count] = TReal.CreateTruncating(sourceUnit * over);
        lane[6 * T.Count] = TReal.CreateTruncating(targetUnit * over);
    }

    /// <summary>From each lane's row to the moments. Rows are padded to a multiple of four.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void Transpose()
    {
        int count = terms.Length;
        for (int lane = 0; lane < T.Count && T.IsSingle && Sse.IsSupported; lane += 4)
        {
            float* a = (float*)rows[lane], b = (float*)rows[lane + 1], c = (float*)rows[lane + 2];
            float* d = (float*)rows[lane + 3], to = (float*)moments + lane;
            for (nint k = 0; k < count; k += 4, to += 4 * T.Count)
            {
                Vector128<float> p = Vector128.Load(a + k), q = Vector128.Load(b + k);
                Vector128<float> r = Vector128.Load(c + k), s = Vector128.Load(d + k);
                Vector128<float> lowPq = Sse.UnpackLow(p, q), lowRs = Sse.UnpackLow(r, s);
                Vector128<float> highPq = Sse.UnpackHigh(p, q), highRs = Sse.UnpackHigh(r, s);
                Sse.MoveLowToHigh(lowPq, lowRs).Store(to);
                Sse.MoveHighToLow(lowRs, lowPq).Store(to + T.Count);
                Sse.MoveLowToHigh(highPq, highRs).Store(to + (2 * T.Count));
                Sse.MoveHighToLow(highRs, highPq).Store(to + (3 * T.Count));
            }
        }

        for (int lane = 0; lane < T.Count && !(T.IsSingle && Sse.IsSupported); lane += 2)
        {
            TReal* a = rows[lane], b = rows[lane + 1], to = (TReal*)moments + lane;
            for (nint k = 0; k < count; k++, to += T.Count)
            {
                (to[0], to[1]) = (a[k], b[k]);
            }
        }
    }

    /// <summary>Adds the moments up to an order to so many terms of the local expansion.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void Translate(int sourceOrder, int count)
    {
        Differentiate();
        Raise(0, T.Broadcast(1), pairs->SourceRatio);
        for (int k = 1; k < countUpTo[sourceOrder]; k++)
        {
            moments[k] *= powers[degrees[k]];
        }

        Raise(1, pairs->Weight, pairs->TargetRatio);
        powers[0] = pairs->Weight * pairs->Distance;
        for (int first = 0; first < count; first += Block)
        {
            Contract(first, countUpTo[Math.Min(sourceOrder, order - degrees[first])]);
        }
    }

    /// <summary>
    /// A geometric series. What is negligible becomes zero, before it could be a slow subnormal number.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    private void Raise(int first, T start, T ratio)
    {
        T power = T.Broadcast(1), least = T.Broadcast(T.IsSingle ? 1e-10 : 1e-30);
        for (int degree = first; degree <= order; degree++)
        {
            powers[degree] = start * power;
            power = T.IfAtMost(power * ratio, least, default, power * ratio);
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void Differentiate()
    {
        (Vec3<T> at, nint x, nint z) = (pairs->Direction, side, side * side);
        derivatives[0] = T.Broadcast(1);
        for (Recurrence* each = recurrences, end = each + recurrenceCount; each < end; each++)
        {
            T* own = derivatives + each->Place;
            T alongX = T.MulAdd(T.Splat(each->X) * at.X, own[-x], T.Splat(each->Xx) * own[-2 * x]);
            T alongY = T.MulAdd(T.Splat(each->Y) * at.Y, own[-1], T.Splat(each->Yy) * own[-2]);
            T rest = T.MulAdd(T.Splat(each->Zz), own[-2 * z], alongX + alongY);
            *own = T.MulAdd(T.Splat(each->Z) * at.Z, own[-z], rest);
        }
    }

    /// <summary>From the highest moment down, so that the small terms are not rounded away.</summary>
    [MethodImpl(AggressiveOptimization | NoInlining)]
    private void Contract(int first, int count)
    {
        nint* at = places + first;
        byte* cube = (byte*)derivatives, p0 = cube + at[0], p1 = cube + at[1], p2 = cube + at[2], p3 = cube + at[3];
        byte* p4 = cube + at[4], p5 = cube + at[5], p6 = cube + at[6], p7 = cube + at[7];
        T a = default, b = default, c = default, d = default, e = default, f = default, g = default, h = default;
        T* moment = moments + count - 1;
        for (nint* place = places + count - 1, end = places; place >= end; place--, moment--)
        {
            (T m, nint offset) = (*moment, *place);
            a = T.MulAdd(m, *(T*)(p0 + offset), a);
            b = T.MulAdd(m, *(T*)(p1 + offset), b);
            c = T.MulAdd(m, *(T*)(p2 + offset), c);
            d = T.MulAdd(m, *(T*)(p3 + offset), d);
            e = T.MulAdd(m, *(T*)(p4 + offset), e);
            f = T.MulAdd(m, *(T*)(p5 + offset), f);
            g = T.MulAdd(m, *(T*)(p6 + offset), g);
            h = T.MulAdd(m, *(T*)(p7 + offset), h);
        }

        Accumulate(first, a);
        Accumulate(first + 1, b);
        Accumulate(first + 2, c);
        Accumulate(first + 3, d);
        Accumulate(first + 4, e);
        Accumulate(first + 5, f);
        Accumulate(first + 6, g);
        Accumulate(first + 7, h);
    }

    [MethodImpl(AggressiveInlining)]
    private void Accumulate(int term, T sum) => locals[term] = T.MulAdd(powers[degrees[term]], sum, locals[term]);

    /// <summary>With r the softened distance: d/r, r, m/r² in the target's scale, and the two units over r.</summary>
    [StructLayout(LayoutKind.Sequential)]
    private struct Pairs
    {
        public Vec3<T> Direction;
        public T Distance, Weight, SourceRatio, TargetRatio;
    }

    /// <summary>
    /// A derivative of 1/r, at r = 1, from those with one and with two powers less (Duan and Krasny, 2001).
    /// </summary>
    private readonly struct Recurrence(nint place, Term n)
    {
        public readonly nint Place = place;
        public readonly TReal X = One(n.X, n), Y = One(n.Y, n), Z = One(n.Z, n);
        public readonly TReal Xx = Two(n.X, n), Yy = Two(n.Y, n), Zz = Two(n.Z, n);

        private static TReal One(int power, Term n) =>
            TReal.CreateTruncating(power * (1.0 - (2 * n.Degree)) / n.Degree);

        private static TReal Two(int power, Term n) =>
            TReal.CreateTruncating(power * (power - 1.0) * (1 - n.Degree) / n.Degree);
    }
}
