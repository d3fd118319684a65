using Motes.Lanes;

namespace Motes.Gravity;

/// <summary>
/// One step along a Kepler orbit of any eccentricity, by universal variables (Stumpff, 1962). The unknown is the
/// universal anomaly X. With Gₖ = Xᵏ·cₖ(βX²), Kepler's equation says that the time is r₀X + ηG₂ + ζG₃. Its solution
/// gives Gauss's f and g functions, which move the body. No lane's result depends on another's.
/// </summary>
/// <remarks>
/// A step is <see cref="Begin"/>, <see cref="Solve()"/> and <see cref="Move"/>. For the short steps of a planetary run,
/// a series and two of Halley's corrections reach the last place. Any other step falls back on a slower, safe search.
/// </remarks>
internal struct KeplerArc<T>
    where T : unmanaged, ILanes<T>
{
    // Halley's method triples the digits. So if its last correction is at most this share of X, it leaves only
    // rounding.
    private const double SmallCorrection = 3e-6;

    // The safe search ends at this relative change of X, since Finish corrects X once more.
    private const double SearchTolerance = 1e-11;

    // Bisection alone needs fewer rounds than this to find X on any orbit within the range of a double.
    private const int MostSearchRounds = 400;

    // This stands for an upper end of the search that is not known yet.
    private const double Endless = 1e300;

    // μ is G times the two masses, β = 2μ/r₀ − v₀² is twice the binding energy, η = r₀·v₀, and ζ = μ − βr₀.
    private T mu, r0, overR0, beta, eta, zeta;

    // These are the time that is left once whole periods are taken out of the step, and the time taken out.
    private T time, skipped;

    // These are X, its G functions, and 1/r at the step's end.
    private T x, g1, g2, g3, g4, g5, overR;

    // These are f − 1, g, and their rates ḟ and ġ − 1. Leaving out the ones keeps the digits of a short step.
    private T f, g, fRate, gRate;

    // This is an estimate of X, with Stumpff's c₄ and c₅ there.
    private T guess, c4, c5;

    // These are the lanes in which the estimate has proved good enough.
    private Mask<T> isSolved;

    /// <summary>Takes up an orbit, and estimates X from its series in the time.</summary>
    /// <param name="r">The position relative to the central mass.</param>
    /// <param name="v">The velocity relative to the central mass.</param>
    /// <param name="gravity">G times the mass of the two bodies.</param>
    /// <param name="dt">The step, which may be negative.</param>
    [MethodImpl(AggressiveInlining)]
    public void Begin(Vec3<T> r, Vec3<T> v, T gravity, T dt)
    {
        T square = r.LengthSquared, inverse = T.InverseSqrt(square), radius = square * inverse;
        T binding = T.MulAdd(gravity + gravity, inverse, -v.LengthSquared);
        T rising = Vec3<T>.Dot(r, v);
        T excess = T.MulAdd(v.LengthSquared, radius, -gravity);
        mu = gravity;
        r0 = radius;
        overR0 = inverse;
        beta = binding;
        eta = rising;
        zeta = excess;
        time = dt;
        skipped = default;

        // This is the series of X in τ = dt/r₀, up to its fourth term.
        T tau = dt * inverse, rate = tau * inverse;
        T p = rising * rate, q = excess * (tau * rate), s = binding * (tau * tau);
        T odd = T.MulAdd(T.Broadcast(5.0 / 12), q, T.MulAdd(T.Broadcast(1.0 / 24), s, T.Broadcast(-0.5)));
        T even = T.MulAdd(T.Broadcast(-1.0 / 6), q, T.Broadcast(1));
        guess = tau * T.MulAdd(T.MulAdd(T.MulAdd(T.Broadcast(-5.0 / 8), p, T.Broadcast(0.5)), p, odd), p, even);
    }

    /// <summary>
    /// Solves Kepler's equation for two arcs. Each stage is one long chain of operations that wait for each other, so
    /// two arcs in turns take little longer than one.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public static void Solve(ref KeplerArc<T> first, ref KeplerArc<T> second)
    {
        first.Refine();
        second.Refine();
        first.Finish();
        second.Finish();
        first.SearchIfUnsolved();
        second.SearchIfUnsolved();
    }

    /// <summary>Solves Kepler's equation for one arc.</summary>
    [MethodImpl(AggressiveInlining)]
    public void Solve()
    {
        Refine();
        Finish();
        SearchIfUnsolved();
    }

    /// <summary>Moves a body to the end of the arc.</summary>
    [MethodImpl(AggressiveInlining)]
    public readonly void Move<TStore>(TStore store, VectorField position, VectorField velocity)
        where TStore : struct, IStore<T>
    {
        Vec3<T> r = store[position], v = store[velocity];
        store[position] = r + Vec3<T>.MulAdd(f, r, g * v);
        store[velocity] = v + Vec3<T>.MulAdd(fRate, r, gRate * v);
    }

    /// <summary>
    /// Moves a body's tangent to the end of the arc (Mikkola and Innanen, 1999). The body must not have moved yet.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public readonly void MoveTangent<TStore>(TStore store, in PhaseFields orbits, in PhaseFields tangents, int body)
        where TStore : struct, IStore<T>
    {
        VaryCoefficients(store, orbits, tangents, body, out T df, out T dg, out T dfRate, out T dgRate);

        // Going axis by axis needs few registers.
        for (int i = 3 * body; i < 3 * (body + 1); i++)
        {
            T r = store[orbits.Positions.Components[i]], v = store[orbits.Velocities.Components[i]];
            NumberField position = tangents.Positions.Components[i], velocity = tangents.Velocities.Components[i];
            T dr = store[position], dv = store[velocity];
            store[position] = dr + T.MulAdd(f, dr, T.MulAdd(g, dv, T.MulAdd(df, r, dg * v)));
            store[velocity] = dv + T.MulAdd(fRate, dr, T.MulAdd(gRate, dv, T.MulAdd(dfRate, r, dgRate * v)));
        }
    }

    /// <summary>Halley's correction to X, from the time by which X is too late, and from r and dr/dX there.</summary>
    [MethodImpl(AggressiveInlining)]
    private static T Halley(T excess, T r, T rate) => excess * r / T.MulAdd(T.Broadcast(0.5) * excess, rate, -(r * r));

    /// <summary>Corrects the estimate once. Rough values of Stumpff's functions are enough for that.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void Refine()
    {
        T at = guess, x2 = at * at;
        Stumpff.Estimate(beta * x2, out T c2, out T c3);
        T h2 = x2 * c2, h3 = x2 * at * c3, h1 = at - (beta * h3);
        at += Halley(
            T.MulAdd(zeta, h3, T.MulAdd(eta, h2, (r0 * at) - time)),
            T.MulAdd(zeta, h2, T.MulAdd(eta, h1, r0)),
            T.MulAdd(zeta, h1, eta - (eta * beta * h2)));
        guess = at;
        Stumpff.Series(beta * at * at, out c4, out c5);
    }

    /// <summary>Corrects a good estimate once more, and takes f and g.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void Finish()
    {
        // Here hₖ is Gₖ at the estimate.
        T near = guess, x2 = near * near, h4 = x2 * x2 * c4, h5 = x2 * x2 * near * c5;
        T minusBeta = -beta, minusMu = -mu;
        T h2 = T.MulAdd(minusBeta, h4, x2 * T.Broadcast(0.5));
        T h3 = T.MulAdd(minusBeta, h5, x2 * near * T.Broadcast(1.0 / 6));
        T h1 = T.MulAdd(minusBeta, h3, near), h0 = T.MulAdd(minusBeta, h2, T.Broadcast(1));
        T correction = Halley(
            T.MulAdd(zeta, h3, T.MulAdd(eta, h2, T.MulAdd(r0, near, -time))),
            T.MulAdd(zeta, h2, T.MulAdd(eta, h1, r0)),
            T.MulAdd(zeta, h1, eta * h0));

        // Here nₖ is Gₖ after the correction, by Taylor's series, since the derivative of Gₖ is Gₖ₋₁.
        T half = correction * T.Broadcast(0.5);
        T n1 = T.MulAdd(correction, T.MulAdd(half, minusBeta * h1, h0), h1);
        T n2 = T.MulAdd(correction, T.MulAdd(half, h0, h1), h2);
        T n3 = T.MulAdd(correction, T.MulAdd(half, h1, h2), h3);
        T inverse = T.Broadcast(1) / T.MulAdd(zeta, n2, T.MulAdd(eta, n1, r0));
        x = near + correction;
        g1 = n1;
        g2 = n2;
        g3 = n3;
        g4 = T.MulAdd(correction, h3, h4);
        g5 = T.MulAdd(correction, h4, h5);
        overR = inverse;
        f = minusMu * overR0 * n2;
        g = T.MulAdd(minusMu, n3, time);
        fRate = minusMu * overR0 * n1 * inverse;
        gRate = minusMu * n2 * inverse;

        // Stumpff's series holds only up to an argument of 1.
        isSolved = (T.Abs(correction) <= SmallCorrection * T.Abs(near)) & (T.Abs(beta * x2) <= 1);
    }

    [MethodImpl(AggressiveInlining)]
    private void SearchIfUnsolved()
    {
        if (!isSolved.All)
        {
            SkipWholePeriods();
            Search();
            Finish();
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void SkipWholePeriods()
    {
        // On an orbit that is not bound, the period is NaN and nothing is skipped.
        T period = mu * (Math.Tau / T.Sqrt(beta)) / beta;
        T periods = T.Floor(T.Abs(time) / period);
        T sign = T.Select(time >= 0, T.Broadcast(1), T.Broadcast(-1));
        skipped = T.Select(!isSolved & (periods >= 1), sign * periods * period, default);
        time -= skipped;
    }

    /// <summary>
    /// Finds X in the lanes that are not solved yet. It takes Newton's steps where they stay within a bracket and
    /// converge, and otherwise bisects. It seeks a step forwards, on the reversed orbit if need be.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private void Search()
    {
        T half = T.Broadcast(0.5), endless = T.Broadcast(Endless);
        T sign = T.Select(time >= 0, T.Broadcast(1), T.Broadcast(-1));
        T wanted = sign * time, rising = sign * eta;

        // On an ellipse, X grows by 2π/√β in each period.
        T low = T.Broadcast(0), high = T.Select(beta <= 0, endless, LaneMath.Min(Math.Tau / T.Sqrt(beta), endless));
        T at = LaneMath.Min(wanted * overR0, half * high), lastChange = endless;
        Mask<T> isSearching = !isSolved & !(wanted <= 0);
        for (int round = 0; round < MostSearchRounds && isSearching.Any; round++)
        {
            T x2 = at * at;
            Stumpff.Evaluate(beta * x2, out c4, out c5);
            T h2 = x2 * (half - (beta * x2 * c4)), h3 = x2 * at * ((1.0 / 6) - (beta * x2 * c5));
            T excess = (r0 * at) + (rising * h2) + (zeta * h3) - wanted;
            T newton = at - (excess / (r0 + (rising * (at - (beta * h3))) + (zeta * h2)));

            // An overflow counts as too far.
            Mask<T> isTooEarly = (excess <= 0) & (excess >= -Endless);
            low = T.Select(isTooEarly, at, low);
            high = T.Select(isTooEarly, high, at);

            T middle = T.Select(high >= endless, at + at, half * (low + high));
            Mask<T> converges = (T.Abs(newton - at) <= half * lastChange) & (low <= newton) & (newton <= high);
            T next = T.Select(converges, newton, middle);
            lastChange = T.Abs(next - at);
            at = T.Select(isSearching, next, at);
            isSearching &= lastChange >= SearchTolerance * at;
        }

        guess = T.Select(isSolved, guess, sign * at);
        Stumpff.Evaluate(beta * guess * guess, out c4, out c5);
    }

    /// <summary>
    /// The changes of f, g and their rates along the tangent. A name that begins with d is the change of that quantity.
    /// This is a method of its own because, together with its use, it would need more registers than AVX2 has.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private readonly void VaryCoefficients<TStore>(
        TStore store, in PhaseFields orbits, in PhaseFields tangents, int body,
        out T df, out T dg, out T dfRate, out T dgRate)
        where TStore : struct, IStore<T>
    {
        Vec3<T> r = store[orbits.Positions[body]], v = store[orbits.Velocities[body]];
        Vec3<T> dr = store[tangents.Positions[body]], dv = store[tangents.Velocities[body]];
        T half = T.Broadcast(0.5), dR0 = Vec3<T>.Dot(r, dr) * overR0, dLogR0 = dR0 * overR0;
        T dBeta = T.Broadcast(-2) * T.MulAdd(mu * overR0, dLogR0, Vec3<T>.Dot(v, dv));
        T dEta = Vec3<T>.Dot(dr, v) + Vec3<T>.Dot(r, dv);
        T minusDZeta = T.MulAdd(beta, dR0, r0 * dBeta);

        // These are the changes of G₁, G₂ and G₃ that come from the change of β, at a fixed X.
        T byBeta1 = half * dBeta * (g3 - (x * g2));
        T byBeta2 = dBeta * (g4 - (half * x * g3));
        T byBeta3 = half * dBeta * ((T.Broadcast(3) * g5) - (x * g4));

        // The periods that were skipped change too, since a period goes as β^(−3/2).
        T dTime = T.Broadcast(0);
        Mask<T> hasSkipped = T.Abs(skipped) > 0;
        if (hasSkipped.Any)
        {
            dTime = T.Select(hasSkipped, 1.5 * skipped * dBeta / beta, default);
        }

        T dX = (T.MulAdd(g3, minusDZeta, dTime) -
            T.MulAdd(x, dR0, T.MulAdd(g2, dEta, T.MulAdd(eta, byBeta2, zeta * byBeta3)))) * overR;
        T dG1 = T.MulAdd(T.Broadcast(1) - (beta * g2), dX, byBeta1);
        T dG2 = T.MulAdd(g1, dX, byBeta2), dG3 = T.MulAdd(g2, dX, byBeta3);
        T dLogR = (T.MulAdd(g1, dEta, T.MulAdd(eta, dG1, T.MulAdd(zeta, dG2, dR0))) - (g2 * minusDZeta)) * overR;
        df = mu * overR0 * ((g2 * dLogR0) - dG2);
        dg = dTime - (mu * dG3);
        dfRate = mu * overR0 * overR * ((g1 * (dLogR0 + dLogR)) - dG1);
        dgRate = mu * overR * ((g2 * dLogR) - dG2);
    }
}
