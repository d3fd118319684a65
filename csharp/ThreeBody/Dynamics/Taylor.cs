using Motes.Lanes;

namespace Motes.ThreeBody;

/// <summary>
/// The motion as a Taylor series in time, by the recurrences of automatic differentiation (Jorba and Zou, 2005). The
/// series is also the dense output, and its last terms are the error estimate, so no step is ever taken twice.
/// </summary>
internal static class Taylor
{
    /// <summary>The fastest at tolerances near 1e-9, and within a fifth of the fastest at 1e-13.</summary>
    public const int Order = 12;

    public const int Terms = Order + 1;

    /// <summary>
    /// Fills in the series whose unit of time is <paramref name="unit"/> steps, which keeps its terms in range.
    /// Returns, for each side, the squared size of the last two terms relative to its length.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public static Vec3<T> Expand<T, TCubes, TTerms>(
        in Gravity<T> gravity, in Shape<T> position, in Shape<T> velocity, T unit, TTerms terms)
        where T : unmanaged, ILanes<T>
        where TCubes : IInverseCubes
        where TTerms : struct, ITerms<T, TTerms>
    {
        ref Term<T> first = ref terms[0];
        first.Sides.A = position.A;
        first.Sides.B = position.B;
        terms[1].Sides.A = unit * velocity.A;
        terms[1].Sides.B = unit * velocity.B;
        Vec3<T> squares = gravity.ActingSquares(position);
        first.Cubes = unit * unit * TCubes.InverseCubes(squares);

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

        return first.Squares * (terms[Order].Sides.SquaredSides + terms[Order - 1].Sides.SquaredSides);
    }

    /// <summary>
    /// The state at <paramref name="time"/>, in the series' <paramref name="unit"/>; velocities are per step.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public static void Evaluate<T, TTerms>(TTerms terms, T time, T unit, out Shape<T> position, out Shape<T> velocity)
        where T : unmanaged, ILanes<T>
        where TTerms : struct, ITerms<T, TTerms>
    {
        Vec3<T> a = terms[Order].Sides.A, b = terms[Order].Sides.B, rateA = default, rateB = default;
        for (int order = Order - 1; order >= 0; order--)
        {
            ref Term<T> term = ref terms[order];
            rateA = Vec3<T>.MulAdd(time, rateA, a);
            a = Vec3<T>.MulAdd(time, a, term.Sides.A);
            rateB = Vec3<T>.MulAdd(time, rateB, b);
            b = Vec3<T>.MulAdd(time, b, term.Sides.B);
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
        TTerms rising = terms.From((order >> 1) + 1), falling = terms.From((order - 1) >> 1);
        for (int left = (order + 1) >> 1; left > 0; left--, rising = rising.From(1), falling = falling.From(-1))
        {
            ref Shape<T> low = ref falling[0].Sides, high = ref rising[0].Sides;
            Vec3<T> products = Along(low.A.X, low.B.X) * Along(high.A.X, high.B.X);
            products = Vec3<T>.MulAdd(Along(low.A.Y, low.B.Y), Along(high.A.Y, high.B.Y), products);
            squares += Vec3<T>.MulAdd(Along(low.A.Z, low.B.Z), Along(high.A.Z, high.B.Z), products);
        }

        squares += squares;
        if ((order & 1) == 0)
        {
            squares += terms[order >> 1].Sides.SquaredSides;
        }

        terms[order].Squares = squares;
        T n = T.FromInteger(order), half = T.Broadcast(0.5), weight = T.Broadcast(-1.5) * n;
        Vec3<T> sum = default;
        rising = terms;
        falling = terms.From(order);
        for (int left = order; left > 0; left--, rising = rising.From(1), falling = falling.From(-1), weight += half)
        {
            sum = Vec3<T>.MulAdd(weight, rising[0].Cubes * falling[0].Squares, sum);
        }

        terms[order].Cubes = T.Broadcast(1) / n * terms[0].Squares * sum;
    }

    // The acceleration's term of one order is the position's of two orders higher.
    [MethodImpl(AggressiveOptimization)]
    private static void FindSides<T, TTerms>(in Gravity<T> gravity, int order, TTerms terms)
        where T : unmanaged, ILanes<T>
        where TTerms : struct, ITerms<T, TTerms>
    {
        Vec3<T> x = default, y = default, z = default;
        TTerms rising = terms, falling = terms.From(order);
        for (int left = order; left >= 0; left--, rising = rising.From(1), falling = falling.From(-1))
        {
            Vec3<T> cubes = rising[0].Cubes;
            ref Shape<T> high = ref falling[0].Sides;
            x = Vec3<T>.MulAdd(cubes, Along(high.A.X, high.B.X), x);
            y = Vec3<T>.MulAdd(cubes, Along(high.A.Y, high.B.Y), y);
            z = Vec3<T>.MulAdd(cubes, Along(high.A.Z, high.B.Z), z);
        }

        Vec3<T> a = new(x.X, y.X, z.X), b = new(x.Y, y.Y, z.Y), c = new(x.Z, y.Z, z.Z);
        T scale = T.Broadcast(1) / T.FromInteger((order + 1) * (order + 2));
        ref Shape<T> next = ref terms[order + 2].Sides;
        next.A = scale * gravity.OnA(a, b, c);
        next.B = scale * gravity.OnB(a, b, c);
    }

    // The three sides along one axis. Sums go axis by axis, which needs few registers.
    [MethodImpl(AggressiveInlining)]
    private static Vec3<T> Along<T>(T a, T b)
        where T : unmanaged, ILanes<T> => new(a, b, b - a);
}
