using Motes.Accuracy;
using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.Gravity;

/// <summary>
/// Says how hard a fixed step finds the motion of each pair of bodies, now or at its next closest approach. It treats
/// the two bodies as if they were alone. That is only a guide to where the error should be measured, and to its cause.
/// </summary>
/// <param name="g">The gravitational constant.</param>
/// <param name="softening">The softening length.</param>
/// <param name="dt">The step, which is negative for a run backwards.</param>
/// <param name="followsKeplerOrbits">Whether the method follows each orbit about the first body exactly.</param>
internal sealed class PassFinder(double g, double softening, double dt, bool followsKeplerOrbits)
{
    // Even with no planet to disturb it, the solution of Kepler's equation loses about so much in a fast plunge.
    private const double LeastDisturbance = 1e-12;

    private readonly double direction = Math.Sign(dt);

    /// <summary>The period of two bodies' orbit about each other. It is infinite if they are not bound.</summary>
    public double PeriodOf(SystemState state, int first, int second)
    {
        double mu = g * (state.Strengths[first] + state.Strengths[second]);
        double distance = Softened((state.Positions[second] - state.Positions[first]).Length());
        double speed2 = (state.Velocities[second] - state.Velocities[first]).LengthSquared.Value;
        double axis = 1 / ((2 / distance) - (speed2 / mu));
        bool isBound = axis > 0 && distance > state.Reach(first, second);
        return isBound ? Math.Tau * axis / Math.Sqrt(mu / axis) : double.PositiveInfinity;
    }

    /// <summary>The present point of every pair's motion.</summary>
    public IEnumerable<Pass> PresentPasses(SystemState state)
    {
        for (int second = 0; second < state.Count; second++)
        {
            for (int first = 0; first < second; first++)
            {
                Pass pass = Between(state, first, second, atPericentre: false);
                if (pass.Severity > 0)
                {
                    double period = PeriodOf(state, first, second);
                    yield return pass with { Period = double.IsFinite(period) ? period : 0 };
                }
            }
        }
    }

    /// <summary>The next pass above a threshold, between any of the given sources and any other body.</summary>
    /// <param name="state">The bodies.</param>
    /// <param name="sources">The indices of the sources.</param>
    /// <param name="within">How far ahead to look.</param>
    /// <param name="threshold">The severity that a pass must exceed.</param>
    /// <param name="isTimed">If this is false, every pass counts as due now, and the most severe is given.</param>
    [MethodImpl(AggressiveOptimization)]
    public Pass Next(SystemState state, ReadOnlySpan<int> sources, double within, double threshold, bool isTimed)
    {
        Pass next = default;
        foreach (int source in sources)
        {
            for (int body = 0; body < state.Count; body++)
            {
                // A pair of two sources is taken only once.
                bool isTaken = body > source || !sources.Contains(body);
                if (isTaken && Arrival(state, source, body, within) is double arrival)
                {
                    Pass pass = Between(state, source, body, atPericentre: true);
                    next = next.OrSooner(pass with { Time = isTimed ? arrival : 0 }, threshold);
                }
            }
        }

        return next;
    }

    /// <summary>
    /// The severity of the worst pass that a body has now, or within some time, with any of the sources.
    /// </summary>
    public double WorstSeverity(SystemState state, int body, ReadOnlySpan<int> sources, double within)
    {
        double worst = 0;
        foreach (int source in sources)
        {
            bool arrives = Arrival(state, source, body, within) is not null;
            worst = Math.Max(worst, Between(state, source, body, atPericentre: arrives).Severity);
        }

        return worst;
    }

    /// <summary>
    /// A time by which two bodies have passed their pericentre, or null if that may be beyond a limit.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    private double? Arrival(SystemState state, int first, int second, double within)
    {
        // A body that falls inward is there no later than at its present radial speed.
        Vector offset = state.Positions[second] - state.Positions[first];
        double distance2 = offset.LengthSquared.Value;
        double falling = -direction * Vector.Dot(offset, state.Velocities[second] - state.Velocities[first]).Value;
        if (distance2 < within * falling)
        {
            return distance2 / falling;
        }

        // Any bound one is there within a period. The first test is only quicker: no period is below √(r³/μ).
        double mu = g * (state.Strengths[first] + state.Strengths[second]);
        bool mayOrbit = within * within * mu > distance2 * Math.Sqrt(distance2);
        return mayOrbit && PeriodOf(state, first, second) is double period && period < within ? period : null;
    }

    /// <summary>The pass of two bodies at their pericentre, or else at their present distance.</summary>
    [MethodImpl(AggressiveOptimization)]
    private Pass Between(SystemState state, int first, int second, bool atPericentre)
    {
        double mu = g * (state.Strengths[first] + state.Strengths[second]);
        Vector offset = state.Positions[second] - state.Positions[first];
        Vector velocity = state.Velocities[second] - state.Velocities[first];
        double distance = offset.Length(), speed2 = velocity.LengthSquared.Value;
        if (!(mu > 0 && distance > 0))
        {
            return default;
        }

        double radialSpeed = Vector.Dot(offset, velocity).Value / distance;
        double closest = atPericentre ? Pericentre(mu, distance, speed2, radialSpeed) : distance;

        // Bodies with radii get no closer than to touch.
        closest = Math.Max(closest, state.Reach(first, second));
        double potential = mu / Softened(closest);

        // The speed of a circular orbit is the least that counts, since even a pair at rest is about to fall.
        double fastest2 = Math.Max(speed2 + (2 * (potential - (mu / Softened(distance)))), potential);
        double duration = Softened(closest) / Math.Sqrt(fastest2);
        double severity = Pass.SeverityOf(potential / fastest2, Math.Abs(dt) / duration);
        severity *= followsKeplerOrbits ? WeightUnderMap(state, first, second, closest) : 1;
        bool isFirstLighter = state.Strengths[first] < state.Strengths[second];
        return new(severity, isFirstLighter ? first : second, isFirstLighter ? second : first, closest, duration);
    }

    private static double Pericentre(double mu, double distance, double speed2, double radialSpeed)
    {
        // Speeds are in units of the circular one here, and lengths in units of the distance.
        double circular2 = mu / distance;
        double latus = Math.Max(speed2 - (radialSpeed * radialSpeed), 0) / circular2;
        double eccentricity = Math.Sqrt(Math.Max(1 - (latus * (2 - (speed2 / circular2))), 0));

        // A radial orbit counts as missing the other body by the rounding of its distance.
        const double Rounding = 1e-16;
        return distance * Math.Max(latus / (1 + eccentricity), Rounding);
    }

    /// <summary>
    /// Under Wisdom-Holman, an orbit about the first body has errors only in proportion to the masses that disturb it.
    /// Two other bodies count only if they meet, since their pull from afar is that disturbance.
    /// </summary>
    private static double WeightUnderMap(SystemState state, int first, int body, double closest)
    {
        if (first != 0)
        {
            double fromStar = (state.Positions[first] - state.Positions[0]).Length();
            return WisdomHolmanRules.IsAtPlanet(closest, fromStar) ? 1 : 0;
        }

        // The first few bodies stand for all, so that this costs little in a crowd.
        const int MostCounted = 16;
        double others = 0;
        for (int other = 1; other < Math.Min(state.Count, MostCounted); other++)
        {
            others += other == body ? 0 : state.Strengths[other];
        }

        return Math.Clamp(others / state.Strengths[0], LeastDisturbance, 1);
    }

    private double Softened(double distance) => softening == 0 ? distance : new Vector(distance, softening, 0).Length();
}
