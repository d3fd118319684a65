using Motes.Lanes;

namespace Motes.Integrators;

/// <summary>
/// A step along a Kepler orbit of any eccentricity, by universal variables (Stumpff, 1962). With Gₖ = Xᵏ·cₖ(βX²), the
/// time is r₀X + ηG₂ + ζG₃. No lane's result depends on another's.
/// </summary>
internal struct KeplerArc<T>
    where T : unmanaged, ILanes<T>
{
    // Where the last correction is at most this share of X, what it leaves is below rounding.
    private const double Settled = 3e-6;

    // β is twice the binding energy, η is r·v at the start, and ζ = μ − βr₀.
    private T mu, r0, overR0, beta, eta, zeta;

    // The time that is left once whole periods are taken out, and those periods.
    private T time, skipped;
    private T x, g1, g2, g3, g4, g5, overR;

    // Gauss's f and g and their rates, less 1 where they are near it.
    private T f, g, fRate, gRate;

    // An estimate of X, c₄ and c₅ there, and a number that is at most 1 where that has proved good enough.
    private T guess, c4, c5, doubt;

    /// <summary>
    /// The first stage, which <see cref="Solve()"/> and <see cref="Move"/> follow. Each is one long chain of
    /// operations, so two arcs in turns take little longer than one.
    /// </summary>
    /// <param name="store">Holds the position and the velocity.</param>
    /// <param name="position">Its index.</param>
    /// <param name="velocity">Likewise.</param>
    /// <param name="gravity">G times the mass of the two bodies.</param>
    /// <param name="dt">Of either sign.</param>
    [MethodImpl(AggressiveOptimization)]
    public void Begin<TStore>(TStore store, int position, int velocity, T gravity, T dt)
        where TStore : struct, IStore<T>
    {
        Vec3<T> r = store.Vector(position), v = store.Vector(velocity);
        T square = r.LengthSquared, over = T.InverseSqrt(square), radius = square * over;
        T b = T.MulAdd(gravity + gravity, over, default(T) - v.LengthSquared), e = Vec3<T>.Dot(r, v);
        T z = T.MulAdd(v.LengthSquared, radius, default(T) - gravity), tau = dt * over;
        (mu, r0, overR0, beta, eta, zeta, time, skipped) = (gravity, radius, over, b, e, z, dt, default);

        // The series of X in the time, to its fourth term.
        T rate = tau * over, p = e * rate, q = z * (tau * rate), s = b * (tau * tau);
        T odd = T.MulAdd(T.Broadcast(5.0 / 12), q, T.MulAdd(T.Broadcast(1.0 / 24), s, T.Broadcast(-0.5)));
        T even = T.MulAdd(T.Broadcast(-1.0 / 6), q, T.Broadcast(1));
        guess = tau * T.MulAdd(T.MulAdd(T.MulAdd(T.Broadcast(-0.625), p, T.Broadcast(0.5)), p, odd), p, even);
    }

    /// <summary>Moves the body along, and its tangent unless the way from an index to its tangent's is 0.</summary>
    [MethodImpl(AggressiveOptimization)]
    public readonly void Move<TStore>(TStore store, int position, int velocity, int toTangent = 0)
        where TStore : struct, IStore<T>
    {
        if (toTangent != 0)
        {
            Vary(store, position, velocity, toTangent);
        }

        Vec3<T> r = store.Vector(position), v = store.Vector(velocity);
        store.Set(position, r + Vec3<T>.MulAdd(f, r, g * v));
        store.Set(velocity, v + Vec3<T>.MulAdd(fRate, r, gRate * v));
    }

    /// <summary>Solves Kepler's equation for two arcs.</summary>
    [MethodImpl(AggressiveInlining)]
    public static void Solve(ref KeplerArc<T> first, ref KeplerArc<T> second)
    {
        first.Refine();
        second.Refine();
        first.Finish();
        second.Finish();
        first.Check();
        second.Check();
    }

    /// <summary>For one.</summary>
    [MethodImpl(AggressiveInlining)]
    public void Solve()
    {
        Refine();
        Finish();
        Check();
    }

    /// <summary>Halley's correction to X, given the time that is over, and r and its rate with X.</summary>
    [MethodImpl(AggressiveInlining)]
    private static T Halley(T excess, T r, T rate) =>
        excess * r / T.MulAdd(T.Broadcast(0.5) * excess, rate, default(T) - (r * r));

    [MethodImpl(AggressiveOptimization)]
    private void Refine()
    {
        T at = guess, x2 = at * at;
        Stumpff.Estimate(beta * x2, out T c2, out T c3);
        T h2 = x2 * c2, h3 = x2 * at * c3, h1 = at - (beta * h3);
        guess = at += Halley(
            T.MulAdd(zeta, h3, T.MulAdd(eta, h2, (r0 * at) - time)),
            T.MulAdd(zeta, h2, T.MulAdd(eta, h1, r0)),
            T.MulAdd(zeta, h1, eta - (eta * beta * h2)));
        Stumpff.Series(beta * at * at, out c4, out c5);
    }

    /// <summary>Corrects a good X once more, and takes f and g.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void Finish()
    {
        T near = guess, x2 = near * near, h4 = x2 * x2 * c4, h5 = x2 * x2 * near * c5;
        T minusBeta = default(T) - beta, minus = default(T) - mu;
        T h2 = T.MulAdd(minusBeta, h4, x2 * T.Broadcast(0.5));
        T h3 = T.MulAdd(minusBeta, h5, x2 * near * T.Broadcast(1.0 / 6));
        T h1 = T.MulAdd(minusBeta, h3, near), h0 = T.MulAdd(minusBeta, h2, T.Broadcast(1));
        T step = Halley(
            T.MulAdd(zeta, h3, T.MulAdd(eta, h2, T.MulAdd(r0, near, default(T) - time))),
            T.MulAdd(zeta, h2, T.MulAdd(eta, h1, r0)),
            T.MulAdd(zeta, h1, eta * h0));
        T half = step * T.Broadcast(0.5);
        T n1 = T.MulAdd(step, T.MulAdd(half, minusBeta * h1, h0), h1), n2 = T.MulAdd(step, T.MulAdd(half, h0, h1), h2);
        T n3 = T.MulAdd(step, T.MulAdd(half, h1, h2), h3);
        T over = T.Broadcast(1) / T.MulAdd(zeta, n2, T.MulAdd(eta, n1, r0));
        (x, g1, g2, g3, overR) = (near + step, n1, n2, n3, over);
        (g4, g5) = (T.MulAdd(step, h3, h4), T.MulAdd(step, h4, h5));
        (f, g) = (minus * overR0 * n2, T.MulAdd(minus, n3, time));
        (fRate, gRate) = (minus * overR0 * n1 * over, minus * n2 * over);
        doubt = T.IfAtMost(T.Abs(step), T.Broadcast(Settled) * T.Abs(near), T.Abs(beta * x2), T.Broadcast(2));
    }

    [MethodImpl(AggressiveInlining)]
    private void Check()
    {
        if (!T.AllAtMost(doubt, T.Broadcast(1)))
        {
            SolveAnyStep();
        }
    }

    /// <summary>Newton's method within a bracket, for the lanes whose doubt is not at most 1.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void SolveAnyStep()
    {
        T one = T.Broadcast(1), half = T.Broadcast(0.5), endless = T.Broadcast(1e300);
        T sign = T.IfAtMost(default, time, one, T.Broadcast(-1)), turn = T.Broadcast(2 * Math.PI) / T.Sqrt(beta);
        T period = mu * turn / beta, whole = T.Floor(T.Abs(time) / period);
        skipped = T.IfAtMost(doubt, one, default, T.IfAtMost(one, whole, sign * whole * period, default));
        time -= skipped;

        // X is sought for a step forwards, on the orbit that is reversed if need be.
        T wanted = sign * time, rising = sign * eta, low = T.Broadcast(0);
        T high = T.IfAtMost(beta, default, endless, LaneMath.Min(turn, endless));
        T at = LaneMath.Min(wanted * overR0, half * high), last = endless;
        T open = T.IfAtMost(doubt, one, default, T.IfAtMost(wanted, default, default, one));
        for (int round = 0; round < 400 && !T.AllAtMost(open, default); round++)
        {
            T x2 = at * at;
            Stumpff.Evaluate(beta * x2, out c4, out c5);
            T h2 = x2 * (half - (beta * x2 * c4)), h3 = x2 * at * (T.Broadcast(1.0 / 6) - (beta * x2 * c5));
            T excess = (r0 * at) + (rising * h2) + (zeta * h3) - wanted;
            T newton = at - (excess / (r0 + (rising * (at - (beta * h3))) + (zeta * h2)));

            // An overflow counts as too far.
            excess = T.IfAtMost(T.Abs(excess), endless, excess, one);
            (low, high) = (T.IfAtMost(excess, default, at, low), T.IfAtMost(excess, default, high, at));
            T middle = T.IfAtMost(endless, high, at + at, half * (low + high));
            T next = T.IfAtMost(T.Abs(newton - at), half * last, newton, middle);
            next = T.IfAtMost(low, next, T.IfAtMost(next, high, next, middle), middle);
            last = T.Abs(next - at);
            at = T.IfAtMost(open, default, at, next);
            open = T.IfAtMost(T.Broadcast(1e-11) * at, last, open, default);
        }

        guess = T.IfAtMost(doubt, one, guess, sign * at);
        Stumpff.Evaluate(beta * guess * guess, out c4, out c5);
        Finish();
    }

    /// <summary>The tangent map (Mikkola and Innanen, 1999), before the body itself has moved.</summary>
    [MethodImpl(AggressiveOptimization)]
    private readonly void Vary<TStore>(TStore store, int position, int velocity, int toTangent)
        where TStore : struct, IStore<T>
    {
        VaryCoefficients(store, position, velocity, toTangent, out T df, out T dg, out T dfRate, out T dgRate);
        for (int axis = 0; axis < 3; axis++, position++, velocity++)
        {
            T r = store[position], v = store[velocity];
            T dr = store[position + toTangent], dv = store[velocity + toTangent];
            store[position + toTangent] = dr + T.MulAdd(f, dr, T.MulAdd(g, dv, T.MulAdd(df, r, dg * v)));
            store[velocity + toTangent] =
                dv + T.MulAdd(fRate, dr, T.MulAdd(gRate, dv, T.MulAdd(dfRate, r, dgRate * v)));
        }
    }

    // The changes of f, g and their rates. Apart from their use, or the four vectors would fill AVX2's registers.
    [MethodImpl(AggressiveOptimization)]
    private readonly void VaryCoefficients<TStore>(
        TStore store, int position, int velocity, int toTangent, out T df, out T dg, out T dfRate, out T dgRate)
        where TStore : struct, IStore<T>
    {
        Vec3<T> r = store.Vector(position), v = store.Vector(velocity);
        Vec3<T> dr = store.Vector(position + toTangent), dv = store.Vector(velocity + toTangent);
        T half = T.Broadcast(0.5), dR0 = Vec3<T>.Dot(r, dr) * overR0, share = dR0 * overR0;
        T dBeta = T.Broadcast(-2) * T.MulAdd(mu * overR0, share, Vec3<T>.Dot(v, dv));
        T dEta = Vec3<T>.Dot(dr, v) + Vec3<T>.Dot(r, dv), minusDZeta = T.MulAdd(beta, dR0, r0 * dBeta);
        T by1 = half * dBeta * (g3 - (x * g2)), by2 = dBeta * (g4 - (half * x * g3));
        T by3 = half * dBeta * ((T.Broadcast(3) * g5) - (x * g4)), dTime = T.Broadcast(0);
        if (!T.AllAtMost(T.Abs(skipped), default))
        {
            dTime = T.IfAtMost(T.Abs(skipped), default, default, T.Broadcast(1.5) * skipped * dBeta / beta);
        }

        T dX = (T.MulAdd(g3, minusDZeta, dTime) -
            T.MulAdd(x, dR0, T.MulAdd(g2, dEta, T.MulAdd(eta, by2, zeta * by3)))) * overR;
        T d1 = T.MulAdd(T.Broadcast(1) - (beta * g2), dX, by1), d2 = T.MulAdd(g1, dX, by2), d3 = T.MulAdd(g2, dX, by3);
        T growth = (T.MulAdd(g1, dEta, T.MulAdd(eta, d1, T.MulAdd(zeta, d2, dR0))) - (g2 * minusDZeta)) * overR;
        df = mu * overR0 * ((g2 * share) - d2);
        dg = dTime - (mu * d3);
        dfRate = mu * overR0 * overR * ((g1 * (share + growth)) - d1);
        dgRate = mu * overR * ((g2 * growth) - d2);
    }
}
