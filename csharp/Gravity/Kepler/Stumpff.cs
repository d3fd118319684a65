using Motes.Lanes;

namespace Motes.Gravity;

/// <summary>Stumpff's functions cₖ(z) = Σ (−z)ʲ/(k + 2j)!. The lower ones follow from cₖ = 1/k! − z·cₖ₊₂.</summary>
internal static class Stumpff
{
    /// <summary>c₄ and c₅ for |z| up to 1, with enough terms to give c₂ and c₃ to the last place.</summary>
    [MethodImpl(AggressiveInlining)]
    public static void Series<T>(T z, out T c4, out T c5)
        where T : unmanaged, ILanes<T>
    {
        T z2 = z * z;
        c4 = T.MulAdd(z2, T.MulAdd(z2, T.MulAdd(z2, Term(z, 20922789888000, 6402373705728000),
            Term(z, 479001600, 87178291200)), Term(z, 40320, 3628800)), Term(z, 24, 720));
        c5 = T.MulAdd(z2, T.MulAdd(z2, T.MulAdd(z2, T.Broadcast(1 / 355687428096000.0),
            Term(z, 6227020800, 1307674368000)), Term(z, 362880, 39916800)), Term(z, 120, 5040));
    }

    /// <summary>c₂ and c₃ to about 1e-7, for |z| up to 1.</summary>
    [MethodImpl(AggressiveInlining)]
    public static void Estimate<T>(T z, out T c2, out T c3)
        where T : unmanaged, ILanes<T>
    {
        T z2 = z * z;
        c2 = T.MulAdd(z2, Term(z, 720, 40320), Term(z, 2, 24));
        c3 = T.MulAdd(z2, Term(z, 5040, 362880), Term(z, 6, 120));
    }

    /// <summary>
    /// c₄ and c₅ for any z of an orbit. It divides z by four until the series holds, and then goes back by the formulas
    /// for cₖ(4z). The results overflow where a hyperbola's sinh would.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public static void Evaluate<T>(T z, out T c4, out T c5)
        where T : unmanaged, ILanes<T>
    {
        // Below this z, the functions overflow anyway. Ten quarterings bring it within the range of the series.
        const double LeastZ = -1e6;
        const int MostQuarterings = 10;
        T whole = LaneMath.Max(z, T.Broadcast(LeastZ)), part = whole;
        int quarterings = 0;
        while (quarterings < MostQuarterings && !(T.Abs(part) <= 1).All)
        {
            part = T.Select(T.Abs(part) <= 1, part, 0.25 * part);
            quarterings++;
        }

        Series(part, out c4, out c5);
        for (; quarterings > 0; quarterings--)
        {
            T c3 = (1.0 / 6) - (part * c5), c2 = 0.5 - (part * c4);
            Mask<T> isBack = T.Abs(whole) <= T.Abs(part);
            c5 = T.Select(isBack, c5, T.MulAdd(c3, c2, c5 + c4) * (1.0 / 16));
            c4 = T.Select(isBack, c4, c3 * (2 - (part * c3)) * (1.0 / 8));
            part = T.Select(isBack, part, 4 * part);
        }
    }

    /// <summary>Two successive terms, given their factorials.</summary>
    [MethodImpl(AggressiveInlining)]
    private static T Term<T>(T z, double first, double second)
        where T : unmanaged, ILanes<T> => T.MulAdd(z, T.Broadcast(-1 / second), T.Broadcast(1 / first));
}
