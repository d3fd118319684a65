using Motes.Lanes;

namespace Motes.ThreeBody;

/// <summary>One order of the Taylor series of the three sides, their squared lengths and their inverse cubes.</summary>
internal struct Term<T>
    where T : unmanaged, ILanes<T>
{
    public Vec3<T> A, B, C, Squares, Cubes;
}

/// <summary>Room for the terms of a series.</summary>
internal interface ITerms<T, TSelf>
    where T : unmanaged, ILanes<T>
    where TSelf : struct, ITerms<T, TSelf>
{
    ref Term<T> this[int order] { get; }

    /// <summary>The room for a second series, after this one's.</summary>
    TSelf Next { get; }
}

internal readonly unsafe struct TermsAt<T>(Term<T>* first) : ITerms<T, TermsAt<T>>
    where T : unmanaged, ILanes<T>
{
    public TermsAt<T> Next => new(first + Taylor.Terms);

    public ref Term<T> this[int order] => ref first[order];
}

/// <summary>
/// The motion as a Taylor series in time, by the recurrences of automatic differentiation. The series is also the
/// dense output, and its last terms are the error estimate, so no step is ever taken twice.
/// </summary>
internal static class Taylor
{
    /// <summary>The fastest at tolerances near 1e-9, and within a fifth of the fastest at 1e-13.</summary>
    public const int Order = 12;

    public const int Terms = Order + 1;

    /// <summary>
    /// Fills in the series whose unit of time is <paramref name="unit"/> steps, which keeps its terms in range.
    /// Returns the squared size of the last two terms, each side's relative to its length.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public static T Expand<T, TFalloff, TTerms>(
        in Gravity<T> gravity, in Shape<T> position, in Shape<T> velocity, T unit, TTerms terms)
        where T : unmanaged, ILanes<T>
        where TFalloff : IFalloff
        where TTerms : struct, ITerms<T, TTerms>
    {
        ref Term<T> first = ref terms[0];
        SetSides(ref first, position.A, position.B);
        SetSides(ref terms[1], unit * velocity.A, unit * velocity.B);
        Vec3<T> squares = position.SquaredSides;
        first.Cubes = unit * unit * TFalloff.InverseCubes(squares);

        // Only the reciprocals of order 0 are ever needed.
        T one = T.Broadcast(1);
        first.Squares = new(one / squares.X, one / squares.Y, one / squares.Z);
        for (int order = 0; order <= Order - 2; order++)
        {
            if (order > 0)
            {
                FindCubes<T, TTerms>(order, terms);
            }

            FindSides(gravity, order, terms);
        }

        ref Term<T> last = ref terms[Order], before = ref terms[Order - 1];
        T error = first.Squares.X * (last.A.LengthSquared + before.A.LengthSquared);
        error = T.MulAdd(first.Squares.Y, last.B.LengthSquared + before.B.LengthSquared, error);
        return T.MulAdd(first.Squares.Z, last.C.LengthSquared + before.C.LengthSquared, error);
    }

    /// <summary>
    /// The state at <paramref name="time"/>, in the series' <paramref name="unit"/>; velocities are per step.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public static void Evaluate<T, TTerms>(TTerms terms, T time, T unit, out Shape<T> position, out Shape<T> velocity)
        where T : unmanaged, ILanes<T>
        where TTerms : struct, ITerms<T, TTerms>
    {
        Vec3<T> a = terms[Order].A, b = terms[Order].B, rateA = default, rateB = default;
        for (int order = Order - 1; order >= 0; order--)
        {
            ref Term<T> term = ref terms[order];
            rateA = Vec3<T>.MulAdd(time, rateA, a);
            a = Vec3<T>.MulAdd(time, a, term.A);
            rateB = Vec3<T>.MulAdd(time, rateB, b);
            b = Vec3<T>.MulAdd(time, b, term.B);
        }

        T perStep = T.Broadcast(1) / unit;
        position.A = a;
        position.B = b;
        velocity.A = perStep * rateA;
        velocity.B = perStep * rateB;
    }

    // s = x·x is a Cauchy product. f = s^(−3/2) obeys s f′ = −(3/2) s′ f, whose terms give
    // f_n = Σ_{j<n} (j/2 − 3n/2) f_j s_{n−j} / (n s_0).
    [MethodImpl(AggressiveOptimization)]
    private static void FindCubes<T, TTerms>(int order, TTerms terms)
        where T : unmanaged, ILanes<T>
        where TTerms : struct, ITerms<T, TTerms>
    {
        Vec3<T> squares = default;
        for (int j = (order - 1) / 2; j >= 0; j--)
        {
            ref Term<T> low = ref terms[j], high = ref terms[order - j];
            squares.X += Vec3<T>.Dot(low.A, high.A);
            squares.Y += Vec3<T>.Dot(low.B, high.B);
            squares.Z += Vec3<T>.Dot(low.C, high.C);
        }

        squares += squares;
        if ((order & 1) == 0)
        {
            ref Term<T> middle = ref terms[order >> 1];
            squares += new Vec3<T>(middle.A.LengthSquared, middle.B.LengthSquared, middle.C.LengthSquared);
        }

        terms[order].Squares = squares;
        T n = T.FromInteger(order), half = T.Broadcast(0.5), weight = T.Broadcast(-1.5) * n;
        Vec3<T> sum = default;
        for (int j = 0; j < order; j++, weight += half)
        {
            sum = Vec3<T>.MulAdd(weight, terms[j].Cubes * terms[order - j].Squares, sum);
        }

        terms[order].Cubes = T.Broadcast(1) / n * terms[0].Squares * sum;
    }

    // The acceleration's term of one order is the position's of two orders higher.
    [MethodImpl(AggressiveOptimization)]
    private static void FindSides<T, TTerms>(in Gravity<T> gravity, int order, TTerms terms)
        where T : unmanaged, ILanes<T>
        where TTerms : struct, ITerms<T, TTerms>
    {
        Vec3<T> a = default, b = default, c = default;
        for (int j = 0; j <= order; j++)
        {
            ref Term<T> low = ref terms[j], high = ref terms[order - j];
            a = Vec3<T>.MulAdd(low.Cubes.X, high.A, a);
            b = Vec3<T>.MulAdd(low.Cubes.Y, high.B, b);
            c = Vec3<T>.MulAdd(low.Cubes.Z, high.C, c);
        }

        T scale = T.Broadcast(1) / T.FromInteger((order + 1) * (order + 2));
        SetSides(ref terms[order + 2], scale * gravity.OnA(a, b, c), scale * gravity.OnB(a, b, c));
    }

    [MethodImpl(AggressiveInlining)]
    private static void SetSides<T>(ref Term<T> term, Vec3<T> a, Vec3<T> b)
        where T : unmanaged, ILanes<T>
    {
        term.A = a;
        term.B = b;
        term.C = b - a;
    }
}
