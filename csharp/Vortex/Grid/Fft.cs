using Motes.Lanes;

namespace Motes.Vortex;

/// <summary>
/// Mixed-radix Fourier transforms (Cooley and Tukey, 1965) of length 2n whose second half is zero, one in each lane and
/// in place. The forward one leaves the frequencies scrambled, and the inverse takes them so and computes the first
/// half alone, which is all that a convolution needs. Neither divides by the length.
/// </summary>
internal sealed unsafe class Fft<T>
    where T : unmanaged, ILanes<T>
{
    // Up to this length a transform stays in the first cache, and goes stage by stage instead of depth first.
    private const int Cached = 200;

    private readonly (int Radix, int Length, Twiddle[] Twiddles)[] stages;
    private readonly Twiddle[] padding;

    /// <summary>n must have no prime factor above 5.</summary>
    public Fft(int n)
    {
        Half = n;
        List<(int, int, Twiddle[])> found = [];
        for (int length = n, radix; length > 1; length /= radix)
        {
            radix = length % 5 == 0 ? 5 : length % 3 == 0 ? 3 : int.Log2(length) % 2 == 1 ? 2 : 4;
            Twiddle[] turns = new Twiddle[length];
            for (int i = 0; i < length; i++)
            {
                turns[i] = Twiddle.Of(i / radix * (i % radix), length);
            }

            found.Add((radix, length, turns));
        }

        (stages, padding) = ([.. found], [.. Enumerable.Range(0, n).Select(j => Twiddle.Of(j, 2L * n))]);
        Permutation = new int[2 * n];
        for (int frequency = 0; frequency < 2 * n; frequency++)
        {
            (int rest, Permutation[frequency]) = (frequency / 2, frequency % 2 * n);
            foreach ((int radix, int length, _) in stages)
            {
                (rest, Permutation[frequency]) =
                    (rest / radix, Permutation[frequency] + (rest % radix * (length / radix)));
            }
        }
    }

    private interface IDirection
    {
        static abstract bool IsForward { get; }
    }

    public int Half { get; }

    /// <summary>Where each frequency lies.</summary>
    public int[] Permutation { get; }

    /// <summary>Reads the first half alone.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void Forward(Complex<T>* x)
    {
        for (int j = 0; j < padding.Length; j++)
        {
            x[padding.Length + j] = x[j].Times(padding[j]);
        }

        Run<Forwards>(x, 0);
        Run<Forwards>(x + Half, 0);
    }

    [MethodImpl(AggressiveOptimization)]
    public void Inverse(Complex<T>* x)
    {
        Run<Backwards>(x + Half, 0);
        Run<Backwards>(x, 0);
        for (int j = 0; j < padding.Length; j++)
        {
            x[j] += x[padding.Length + j].Swapped.Times(padding[j]).Swapped;
        }
    }

    // The inverse is the forward transform transposed, between two swaps of the real and imaginary parts.
    [MethodImpl(AggressiveInlining)]
    private static Complex<T> Load<TDirection>(Complex<T>* x, Twiddle* twiddle)
        where TDirection : struct, IDirection =>
        TDirection.IsForward ? *x : twiddle is null ? x->Swapped : x->Swapped.Times(*twiddle);

    [MethodImpl(AggressiveInlining)]
    private static void Store<TDirection>(Complex<T>* x, Twiddle* twiddle, Complex<T> value)
        where TDirection : struct, IDirection =>
        *x = !TDirection.IsForward ? value.Swapped : twiddle is null ? value : value.Times(*twiddle);

    [MethodImpl(AggressiveOptimization | NoInlining)]
    private static void Radix2<TD>(Complex<T>* x, Complex<T>* end, nint m, Twiddle* w)
        where TD : struct, IDirection
    {
        for (; x < end; x++, w += 2)
        {
            Complex<T> a = Load<TD>(x, null), b = Load<TD>(x + m, w + 1);
            Store<TD>(x, null, a + b);
            Store<TD>(x + m, w + 1, a - b);
        }
    }

    [MethodImpl(AggressiveOptimization | NoInlining)]
    private static void Radix3<TD>(Complex<T>* x, Complex<T>* end, nint m, Twiddle* w)
        where TD : struct, IDirection
    {
        for (; x < end; x++, w += 3)
        {
            Complex<T> a = Load<TD>(x, null), b = Load<TD>(x + m, w + 1), c = Load<TD>(x + (2 * m), w + 2);
            Complex<T> middle = Complex<T>.MulAdd(T.Broadcast(-0.5), b + c, a);
            Complex<T> side = T.Broadcast(0.8660254037844386) * (b - c);
            Store<TD>(x, null, a + (b + c));
            Store<TD>(x + m, w + 1, Complex<T>.MinusI(middle, side));
            Store<TD>(x + (2 * m), w + 2, Complex<T>.PlusI(middle, side));
        }
    }

    [MethodImpl(AggressiveOptimization | NoInlining)]
    private static void Radix4<TD>(Complex<T>* x, Complex<T>* end, nint m, Twiddle* w)
        where TD : struct, IDirection
    {
        // The last stage has no twiddle factors, and takes all its blocks in one call.
        for (; m == 1 && x < end; x += 4)
        {
            Butterfly4<TD>(x, 1, null, null, null);
        }

        for (; x < end; x++, w += 4)
        {
            Butterfly4<TD>(x, m, w + 1, w + 2, w + 3);
        }
    }

    [MethodImpl(AggressiveInlining)]
    private static void Butterfly4<TD>(Complex<T>* x, nint m, Twiddle* first, Twiddle* second, Twiddle* third)
        where TD : struct, IDirection
    {
        Complex<T> a = Load<TD>(x, null), b = Load<TD>(x + m, first);
        Complex<T> c = Load<TD>(x + (2 * m), second), d = Load<TD>(x + (3 * m), third);
        Complex<T> even = a + c, odd = b + d, across = a - c, side = b - d;
        Store<TD>(x, null, even + odd);
        Store<TD>(x + m, first, Complex<T>.MinusI(across, side));
        Store<TD>(x + (2 * m), second, even - odd);
        Store<TD>(x + (3 * m), third, Complex<T>.PlusI(across, side));
    }

    [MethodImpl(AggressiveOptimization | NoInlining)]
    private static void Radix5<TD>(Complex<T>* x, Complex<T>* end, nint m, Twiddle* w)
        where TD : struct, IDirection
    {
        T cos1 = T.Broadcast(0.30901699437494745), cos2 = T.Broadcast(-0.8090169943749475);
        T sin1 = T.Broadcast(0.9510565162951535), sin2 = T.Broadcast(0.5877852522924731);
        for (; x < end; x++, w += 5)
        {
            Complex<T> a = Load<TD>(x, null), b = Load<TD>(x + m, w + 1), c = Load<TD>(x + (2 * m), w + 2);
            Complex<T> d = Load<TD>(x + (3 * m), w + 3), e = Load<TD>(x + (4 * m), w + 4);
            Complex<T> outer = b + e, inner = c + d, outerGap = b - e, innerGap = c - d;
            Complex<T> near = Complex<T>.MulAdd(cos1, outer, Complex<T>.MulAdd(cos2, inner, a));
            Complex<T> far = Complex<T>.MulAdd(cos2, outer, Complex<T>.MulAdd(cos1, inner, a));
            Complex<T> nearSide = Complex<T>.MulAdd(sin1, outerGap, sin2 * innerGap);
            Complex<T> farSide = (sin2 * outerGap) - (sin1 * innerGap);
            Store<TD>(x, null, a + outer + inner);
            Store<TD>(x + m, w + 1, Complex<T>.MinusI(near, nearSide));
            Store<TD>(x + (2 * m), w + 2, Complex<T>.MinusI(far, farSide));
            Store<TD>(x + (3 * m), w + 3, Complex<T>.PlusI(far, farSide));
            Store<TD>(x + (4 * m), w + 4, Complex<T>.PlusI(near, nearSide));
        }
    }

    /// <summary>One stage on each of its blocks in a stretch.</summary>
    private void Pass<TD>(Complex<T>* x, int stretch, int stage)
        where TD : struct, IDirection
    {
        (int radix, int length, Twiddle[] twiddles) = stages[stage];
        nint m = length / radix;
        fixed (Twiddle* w = twiddles)
        {
            for (Complex<T>* block = x; block < x + stretch; block += length == 4 ? stretch : length)
            {
                switch (radix)
                {
                    case 2: Radix2<TD>(block, block + m, m, w); break;
                    case 3: Radix3<TD>(block, block + m, m, w); break;
                    case 4: Radix4<TD>(block, block + (m == 1 ? stretch : m), m, w); break;
                    default: Radix5<TD>(block, block + m, m, w); break;
                }
            }
        }
    }

    private void Run<TD>(Complex<T>* x, int stage)
        where TD : struct, IDirection
    {
        (int radix, int length, _) = stages[stage];
        if (length <= Cached)
        {
            for (int turn = stage; turn < stages.Length; turn++)
            {
                Pass<TD>(x, length, TD.IsForward ? turn : stages.Length - 1 - turn + stage);
            }

            return;
        }

        Pass<TD>(x, TD.IsForward ? length : 0, stage);
        for (int part = 0; part < radix; part++)
        {
            Run<TD>(x + (part * (length / radix)), stage + 1);
        }

        Pass<TD>(x, TD.IsForward ? 0 : length, stage);
    }

    private readonly struct Forwards : IDirection
    {
        public static bool IsForward => true;
    }

    private readonly struct Backwards : IDirection
    {
        public static bool IsForward => false;
    }
}
