using Motes.Batch;
using Motes.Gravity;
using Motes.Lanes;

namespace Motes.Ensemble;

/// <summary>
/// The ensembles' kernel for the map of Wisdom and Holman (1991), with one planetary system in each lane. Body 0 is the
/// star. A step drifts each planet along a Kepler orbit in Jacobi coordinates for half the step, kicks it by what that
/// orbit leaves out, and drifts it for the other half. The halves of two successive steps are taken as one drift.
/// </summary>
/// <remarks>
/// So between two calls, a system is in the middle of a step and awaits that step's kick. Body 0 has a place in every
/// list, although it has no Jacobi orbit. The store's three parts are the report, the constants and the scratch.
/// </remarks>
/// <typeparam name="TForce">The force that acts beside gravity.</typeparam>
internal readonly struct WisdomHolman<TForce> : IStoreKernel
    where TForce : unmanaged, IAddedForce
{
    public readonly int Bodies;
    public readonly StoreHeader Header;

    /// <summary>The length of a step.</summary>
    public readonly NumberField Dt;

    /// <summary>The state in Jacobi coordinates, and its tangent if the run measures MEGNO.</summary>
    public readonly PhaseFields Jacobi, JacobiTangent;

    /// <summary>
    /// For each body: its mass, that of itself and all earlier bodies, and the first over the second.
    /// </summary>
    public readonly NumberList Masses, InteriorMasses, Shares;

    /// <summary>
    /// A pair has an encounter when its squared distance is below its clearance, plus the square of the way that it
    /// could go in its warning time. These are the squares of the clearances and of the warning times.
    /// </summary>
    public readonly NumberList Clearances2, WarningTimes2;

    /// <summary>The same state and tangent relative to body 0, as <see cref="ToRelative"/> has left them.</summary>
    public readonly PhaseFields Relative, RelativeTangent;

    public readonly KernelFeatures Features;

    // A step costs about n(n + 2) units of work for n bodies, and one vector does this many units in a millisecond.
    private const int WorkPerSlice = 60_000;

    // In the test for an encounter, this share of Gm/r counts as squared speed that a pair is about to gain.
    private const double FallingShare = 0.25;

    // This is added to each squared distance, so that the pull between two massless bodies on one spot is zero.
    private const double Tiny = 1e-150;

    // A kick leaves these for the kick of the tangent: 1/r of each pair, and 1/r of each Jacobi position.
    private readonly NumberList inverseDistances, inverseRadii;

    private readonly VectorList accelerations, added;
    private readonly KeplerDrift drift;
    private readonly EscapeCriterion escapes;
    private readonly TForce force;

    public WisdomHolman(int bodies, KernelFeatures features, TForce force)
    {
        Bodies = bodies;
        Features = features;
        this.force = force;
        int pairs = PairIndex.Count(bodies), tangents = features.HasTangent ? bodies : 0;

        StoreLayout layout = new();
        Header = new(layout);
        Dt = layout.Number();
        Jacobi = new(layout, bodies);
        JacobiTangent = new(layout, tangents);
        ReportLength = layout.Length;

        Masses = layout.Numbers(bodies);
        InteriorMasses = layout.Numbers(bodies);
        Shares = layout.Numbers(bodies);
        Clearances2 = layout.Numbers(pairs);
        WarningTimes2 = layout.Numbers(pairs);
        StateLength = layout.Length;

        Relative = new(layout, bodies);
        RelativeTangent = new(layout, tangents);
        accelerations = layout.Vectors(bodies);
        added = layout.Vectors(TForce.Exists ? bodies : 0);
        inverseDistances = layout.Numbers(pairs);
        inverseRadii = layout.Numbers(bodies);
        escapes = new(layout, bodies);
        Length = layout.Length;

        drift = new(Jacobi, InteriorMasses, features.HasTangent ? JacobiTangent : null);
    }

    public int ReportLength { get; }

    public int StateLength { get; }

    public int Length { get; }

    public int MostSteps => WorkPerSlice / (Bodies * (Bodies + 2));

    private BodyFields System => new(Masses, Relative.Positions, Relative.Velocities);

    [MethodImpl(AggressiveOptimization)]
    public void Advance<T, TStore>(TStore store, int budget)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        KeplerArc<T> one = default, other = default;
        for (int step = 0; step < budget; step++)
        {
            Examine<T, TStore>(store);
            if (!Header.IsRunning<T, TStore>(store).All)
            {
                return;
            }

            T dt = store[Dt];
            Kick(store, dt);
            if (Features.HasTangent)
            {
                SampleTangent<T, TStore>(store);
            }

            Drift(store, dt, ref one, ref other);

            // Counting back from the end keeps the time from gathering rounding errors.
            T stepsLeft = store[Header.StepsLeft] - 1;
            store[Header.StepsLeft] = stepsLeft;
            store[Header.Time] = store[Header.End] - (dt * (stepsLeft - 0.5));

            // The end counts before any other cause, since the host must then take back the last half drift.
            store[Header.Status] = T.Select(stepsLeft <= 0, T.FromInteger((int)StopCause.End), store[Header.Status]);
        }
    }

    /// <summary>Moves the planets along their Kepler orbits. The two arcs are scratch.</summary>
    [MethodImpl(AggressiveInlining)]
    public void Drift<T, TStore>(TStore store, T dt, ref KeplerArc<T> one, ref KeplerArc<T> other)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T> => drift.Advance(store, 1, Bodies, dt, ref one, ref other);

    /// <summary>
    /// Sums the bodies' pulls on each other, for the next <see cref="Kick"/>. It also stops each system that is about
    /// to have a close encounter, or has had an escape.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public void Examine<T, TStore>(TStore store)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        ToRelative<T, TStore>(store, Jacobi, Relative);
        store.Clear(accelerations.Components, 3 * Bodies);
        Mask<T> hasEncounter = default;
        T widest2 = default;
        for (int j = 1, pair = 0; j < Bodies; j++)
        {
            for (int i = 0; i < j; i++, pair++)
            {
                Vec3<T> d = store[Relative.Positions[j]] - store[Relative.Positions[i]];
                T speed2 = (store[Relative.Velocities[j]] - store[Relative.Velocities[i]]).LengthSquared;
                T firstMass = store[Masses[i]], secondMass = store[Masses[j]];
                T distance2 = d.LengthSquared, inverse = T.InverseSqrt(distance2 + Tiny);
                T falling2 = (firstMass + secondMass) * FallingShare * inverse;
                T way2 = WisdomHolmanRules.EncounterDistance2(store[WarningTimes2[pair]], speed2, falling2);

                // A state that is NaN counts as an encounter too, so that the adaptive integrator deals with it.
                hasEncounter |= !(way2 + store[Clearances2[pair]] <= distance2);
                widest2 = LaneMath.Max(widest2, distance2);
                store[inverseDistances[pair]] = inverse;

                // The pull between the star and the innermost planet is all in that planet's Kepler orbit.
                if (pair > 0)
                {
                    Vec3<T> pull = PairLaw.Pull(d, inverse);
                    PairLaw.AddToBoth(store, accelerations[i], secondMass, accelerations[j], firstMass, pull);
                }
            }
        }

        Header.Stop(store, hasEncounter, StopCause.Encounter);
        T escapeDistance = store[Header.EscapeDistance];
        Mask<T> isWide = widest2 > escapeDistance * escapeDistance;
        if (Features.SeeksEscapes && isWide.Any)
        {
            Header.Stop(store, isWide & (escapes.Margin(store, System, escapeDistance) > 0), StopCause.Event);
        }
    }

    /// <summary>
    /// Changes the velocities by what the Kepler orbits leave out. It must follow <see cref="Examine"/>.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public void Kick<T, TStore>(TStore store, T dt)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        if (TForce.Exists)
        {
            AddForce<T, TStore>(store);
        }

        JacobiChain<T> chain = new(store[accelerations[0]]);
        for (int body = 1; body < Bodies; body++)
        {
            Vec3<T> a = chain.ToJacobi(store[accelerations[body]], store[Shares[body]]);
            if (body > 1)
            {
                // The drift has pulled the planet towards the centre of the interior mass, which is taken back here.
                Vec3<T> x = store[Jacobi.Positions[body]];
                T inverse = T.InverseSqrt(x.LengthSquared);
                store[inverseRadii[body]] = inverse;
                a = Vec3<T>.MulAdd(store[InteriorMasses[body]] * inverse * inverse * inverse, x, a);
            }

            store[Jacobi.Velocities[body]] = Vec3<T>.MulAdd(dt, a, store[Jacobi.Velocities[body]]);
        }

        if (Features.HasTangent)
        {
            KickTangent(store, dt);
        }
    }

    /// <summary>Converts a state, or a tangent, from Jacobi coordinates to coordinates relative to body 0.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void ToRelative<T, TStore>(TStore store, PhaseFields jacobi, PhaseFields relative)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        FromJacobi<T, TStore>(store, jacobi.Positions, relative.Positions);
        FromJacobi<T, TStore>(store, jacobi.Velocities, relative.Velocities);
    }

    /// <summary>Gives MEGNO the length of the <see cref="RelativeTangent"/>, and stops the chaotic systems.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void SampleTangent<T, TStore>(TStore store)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        T length2 = default;
        for (int body = 1; body < Bodies; body++)
        {
            length2 += store[RelativeTangent.Positions[body]].LengthSquared +
                store[RelativeTangent.Velocities[body]].LengthSquared;
        }

        Mask<T> isChaotic = Header.Megno.Sample(store, store[Header.Time], length2);
        Header.Stop(store, isChaotic, StopCause.Chaos);
        Header.Megno.Renormalise<T, TStore>(store, JacobiTangent.Numbers, 6 * Bodies);
    }

    [MethodImpl(AggressiveInlining)]
    private void FromJacobi<T, TStore>(TStore store, VectorList jacobi, VectorList relative)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        JacobiChain<T> chain = default;
        store[relative[0]] = default;
        for (int body = 1; body < Bodies; body++)
        {
            store[relative[body]] = chain.FromJacobi(store[jacobi[body]], store[Shares[body]]);
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void AddForce<T, TStore>(TStore store)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        SystemForces.Evaluate(force, store, store[Header.Time], System, Bodies, added);
        for (int body = 0; body < Bodies; body++)
        {
            store[accelerations[body]] += store[added[body]];
        }
    }

    /// <summary>The derivative of <see cref="Kick"/>: the same steps, with each pull replaced by its tide.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void KickTangent<T, TStore>(TStore store, T dt)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        ToRelative<T, TStore>(store, JacobiTangent, RelativeTangent);
        store.Clear(accelerations.Components, 3 * Bodies);
        for (int j = 2, pair = 1; j < Bodies; j++)
        {
            for (int i = 0; i < j; i++, pair++)
            {
                Vec3<T> d = store[Relative.Positions[j]] - store[Relative.Positions[i]];
                Vec3<T> change = store[RelativeTangent.Positions[j]] - store[RelativeTangent.Positions[i]];
                Vec3<T> tide = PairLaw.Tide(d, change, store[inverseDistances[pair]]);
                PairLaw.AddToBoth(store, accelerations[i], store[Masses[j]], accelerations[j], store[Masses[i]], tide);
            }
        }

        JacobiChain<T> chain = new(store[accelerations[0]]);
        for (int body = 1; body < Bodies; body++)
        {
            Vec3<T> a = chain.ToJacobi(store[accelerations[body]], store[Shares[body]]);
            if (body > 1)
            {
                Vec3<T> x = store[Jacobi.Positions[body]], change = store[JacobiTangent.Positions[body]];
                a = Vec3<T>.MulAdd(store[InteriorMasses[body]], PairLaw.Tide(x, change, store[inverseRadii[body]]), a);
            }

            store[JacobiTangent.Velocities[body]] = Vec3<T>.MulAdd(dt, a, store[JacobiTangent.Velocities[body]]);
        }
    }
}
