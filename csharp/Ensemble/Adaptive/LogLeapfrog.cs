using Motes.Gravity;
using Motes.Lanes;

namespace Motes.Ensemble;

/// <summary>
/// The leapfrog of the logarithmic Hamiltonian (Mikkola and Tanikawa, 1999; Preto and Tremaine, 1999). Let T be the
/// kinetic energy, U the size of the potential energy, and B = U − T the binding energy. A step of the size h is not a
/// time: a drift takes the time h/(T + B), and a kick the time h/U. So time slows down in a close pass, and a pair goes
/// through any pericentre on its true orbit, even a head-on one. That is called regularisation.
/// </summary>
/// <remarks>
/// A very light body would hardly show in U, and its passes would not be slowed. So it counts in T and U with a weight
/// above its mass. B is then no longer constant, and each kick also changes B by the work that is done.
/// Drifts and kicks act on the <see cref="Trial"/> state. Its tangent is that of the whole map, so the tangent's time
/// varies as well.
/// </remarks>
internal readonly struct LogLeapfrog<TForce>
    where TForce : unmanaged, IAddedForce
{
    public readonly int Bodies;
    public readonly LeapfrogConstants Constants;
    public readonly StateAndTangent Trial;

    /// <summary>
    /// The sum of all changes to the trial state. It is kept apart from the state, so it keeps its digits.
    /// </summary>
    public readonly LeapfrogState Changes;

    /// <summary>The greatest U at any kick since this was cleared.</summary>
    public readonly NumberField PeakPotential;

    /// <summary>Each body's acceleration, as <see cref="Accelerate"/> has left it.</summary>
    public readonly VectorList Accelerations;

    // The rate of B is the sum over the bodies of v·work. These are the works, and the tangents of both lists.
    private readonly VectorList works, accelerationTangents, workTangents;

    // These are scratch for the positions relative to body 0, and for the added force's accelerations.
    private readonly VectorList positions, added;

    private readonly NumberField startOfStep;
    private readonly TForce force;

    /// <param name="scratch">Gives the places of everything that does not last from one step to the next.</param>
    /// <param name="bodies">The number of bodies in each system.</param>
    /// <param name="hasTangent">Whether a tangent is carried along.</param>
    /// <param name="constants">The places of the bodies' masses and weights.</param>
    /// <param name="startOfStep">The place of the time at which the present step starts.</param>
    /// <param name="force">The force that acts beside gravity.</param>
    public LogLeapfrog(
        StoreLayout scratch, int bodies, bool hasTangent, LeapfrogConstants constants, NumberField startOfStep,
        TForce force)
    {
        Bodies = bodies;
        Constants = constants;
        this.startOfStep = startOfStep;
        this.force = force;
        Trial = new(scratch, bodies, hasTangent);
        Changes = new(scratch, bodies);
        PeakPotential = scratch.Number();
        Accelerations = scratch.Vectors(bodies);
        works = scratch.Vectors(bodies);
        accelerationTangents = scratch.Vectors(bodies);
        workTangents = scratch.Vectors(bodies);
        positions = scratch.Vectors(bodies);
        added = scratch.Vectors(TForce.Exists ? bodies : 0);
    }

    /// <summary>Moves the bodies at their present velocities, for the time h/(T + B).</summary>
    [MethodImpl(AggressiveOptimization)]
    public void Drift<T, TStore>(TStore store, T h)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        LeapfrogState state = Trial.Orbit;
        T twiceKinetic = default;
        for (int body = 0; body < Bodies; body++)
        {
            T speed2 = store[state.Velocities[body]].LengthSquared;
            twiceKinetic = T.MulAdd(store[Constants.Weights[body]], speed2, twiceKinetic);
        }

        T divisor = T.MulAdd(T.Broadcast(0.5), twiceKinetic, store[state.Binding]) + store[Constants.Floor];
        T dt = h / divisor;
        store[Changes.Time] += dt;
        for (int j = 1, pair = 0; j < Bodies; j++)
        {
            Vec3<T> velocity = store[state.Velocities[j]];
            for (int i = 0; i < j; i++, pair++)
            {
                Vec3<T> relative = velocity - store[state.Velocities[i]];
                Add(store, state.Separations[pair], Changes.Separations[pair], dt, relative);
            }
        }

        if (Trial.HasTangent)
        {
            DriftTangent(store, dt, divisor);
        }
    }

    /// <summary>Changes the velocities by the present accelerations, for the time h/U.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void Kick<T, TStore>(TStore store, T h)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        T divisor = Accelerate<T, TStore>(store, Trial.Orbit) + store[Constants.Floor];
        T dt = h / divisor;
        store[PeakPotential] = LaneMath.Max(store[PeakPotential], divisor);
        if (Trial.HasTangent)
        {
            KickTangent(store, dt, divisor);
        }

        if (DoesWork<T, TStore>(store))
        {
            KickBinding(store, dt);
        }

        for (int body = 0; body < Bodies; body++)
        {
            Add(store, Trial.Orbit.Velocities[body], Changes.Velocities[body], dt, store[Accelerations[body]]);
        }
    }

    /// <summary>Finds the <see cref="Accelerations"/> in a state, and returns its U.</summary>
    [MethodImpl(AggressiveOptimization)]
    public T Accelerate<T, TStore>(TStore store, in LeapfrogState state)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        bool doesWork = DoesWork<T, TStore>(store);
        store.Clear(Accelerations.Components, 3 * Bodies);
        if (doesWork || Trial.HasTangent)
        {
            store.Clear(works.Components, 3 * Bodies);
        }

        T potential = default;
        for (int j = 1, pair = 0; j < Bodies; j++)
        {
            for (int i = 0; i < j; i++, pair++)
            {
                Vec3<T> d = store[state.Separations[pair]];
                T inverse = InverseDistance(store, pair, d);
                potential = T.MulAdd(store[Constants.PairWeights[pair]], inverse, potential);
                AddPair(store, i, j, pair, PairLaw.Pull(d, inverse), Accelerations, works, doesWork);
            }
        }

        if (TForce.Exists)
        {
            AddForce<T, TStore>(store, state);
        }

        return potential;
    }

    /// <summary>Finds the tangents of the accelerations in a state, and returns the tangent of its U.</summary>
    [MethodImpl(AggressiveOptimization)]
    public T AccelerateTangent<T, TStore>(TStore store, in StateAndTangent state)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        bool doesWork = DoesWork<T, TStore>(store);
        store.Clear(accelerationTangents.Components, 3 * Bodies);
        store.Clear(workTangents.Components, 3 * Bodies);
        T change = default;
        for (int j = 1, pair = 0; j < Bodies; j++)
        {
            for (int i = 0; i < j; i++, pair++)
            {
                Vec3<T> d = store[state.Orbit.Separations[pair]], tangent = store[state.Tangent.Separations[pair]];
                T inverse = InverseDistance(store, pair, d);
                change -= store[Constants.PairWeights[pair]] * inverse * inverse * inverse * Vec3<T>.Dot(d, tangent);
                Vec3<T> tide = PairLaw.Tide(d, tangent, inverse);
                AddPair(store, i, j, pair, tide, accelerationTangents, workTangents, doesWork);
            }
        }

        return change;
    }

    /// <summary>1/r for a pair with the separation d.</summary>
    [MethodImpl(AggressiveInlining)]
    public T InverseDistance<T, TStore>(TStore store, int pair, Vec3<T> d)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T> => T.InverseSqrt(d.LengthSquared + store[Constants.Softenings[pair]]);

    /// <summary>
    /// Writes a state's positions relative to body 0 to scratch, for the formulas that need positions.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public BodyFields Place<T, TStore>(TStore store, in LeapfrogState state)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        store[positions[0]] = default;
        for (int body = 1; body < Bodies; body++)
        {
            store[positions[body]] = store[state.Separations[PairIndex.Of(0, body)]];
        }

        return new(Constants.Masses, positions, state.Velocities);
    }

    /// <summary>Adds dt·rate to a vector of the state, and to its sum of changes.</summary>
    [MethodImpl(AggressiveInlining)]
    private static void Add<T, TStore>(TStore store, VectorField value, VectorField change, T dt, Vec3<T> rate)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        store[value] = Vec3<T>.MulAdd(dt, rate, store[value]);
        store[change] = Vec3<T>.MulAdd(dt, rate, store[change]);
    }

    /// <summary>Whether B changes in any lane. In the other lanes the works are exactly zero.</summary>
    [MethodImpl(AggressiveInlining)]
    private bool DoesWork<T, TStore>(TStore store)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T> => TForce.Exists || (store[Constants.Reweighted] > 0).Any;

    /// <summary>
    /// Adds a pair's pull to both its bodies' accelerations and works, or its tide to their tangents.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    private void AddPair<T, TStore>(
        TStore store, int i, int j, int pair, Vec3<T> pull, VectorList toAccelerations, VectorList toWorks,
        bool doesWork)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        T firstMass = store[Constants.Masses[i]], secondMass = store[Constants.Masses[j]];
        PairLaw.AddToBoth(store, toAccelerations[i], secondMass, toAccelerations[j], firstMass, pull);
        if (doesWork)
        {
            // A body's work is what its motion adds to U, less what its acceleration adds to T.
            T pairWeight = store[Constants.PairWeights[pair]];
            T onFirst = pairWeight - (store[Constants.Weights[i]] * secondMass);
            T onSecond = pairWeight - (store[Constants.Weights[j]] * firstMass);
            PairLaw.AddToBoth(store, toWorks[i], onFirst, toWorks[j], onSecond, pull);
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void AddForce<T, TStore>(TStore store, in LeapfrogState state)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        // While a step is being crossed, the time that has passed is among the changes. Afterwards it is in the state.
        T time = store[startOfStep] + store[state.Time] + store[Changes.Time];
        SystemForces.Evaluate(force, store, time, Place<T, TStore>(store, state), Bodies, added);
        for (int body = 0; body < Bodies; body++)
        {
            store[Accelerations[body]] += store[added[body]];
            store[works[body]] -= store[Constants.Weights[body]] * store[added[body]];
        }
    }

    /// <summary>Changes B by the work of a kick, at the mean of the velocities before and after it.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void KickBinding<T, TStore>(TStore store, T dt)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        T rate = default, halfDt = 0.5 * dt;
        for (int body = 0; body < Bodies; body++)
        {
            Vec3<T> mean = Vec3<T>.MulAdd(halfDt, store[Accelerations[body]], store[Trial.Orbit.Velocities[body]]);
            rate += Vec3<T>.Dot(mean, store[works[body]]);
        }

        store[Trial.Orbit.Binding] = T.MulAdd(dt, rate, store[Trial.Orbit.Binding]);
        store[Changes.Binding] = T.MulAdd(dt, rate, store[Changes.Binding]);
    }

    /// <summary>The derivative of <see cref="Drift"/>, whose time was dt = h/divisor.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void DriftTangent<T, TStore>(TStore store, T dt, T divisor)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        LeapfrogState orbit = Trial.Orbit, tangent = Trial.Tangent;
        T divisorChange = store[tangent.Binding];
        for (int body = 0; body < Bodies; body++)
        {
            T product = Vec3<T>.Dot(store[orbit.Velocities[body]], store[tangent.Velocities[body]]);
            divisorChange = T.MulAdd(store[Constants.Weights[body]], product, divisorChange);
        }

        T dtChange = divisorChange * -(dt / divisor);
        store[tangent.Time] += dtChange;
        for (int j = 1, pair = 0; j < Bodies; j++)
        {
            for (int i = 0; i < j; i++, pair++)
            {
                VectorField separation = tangent.Separations[pair];
                Vec3<T> moved = Vec3<T>.MulAdd(dt, tangent.RelativeVelocity<T, TStore>(store, i, j), store[separation]);
                store[separation] = Vec3<T>.MulAdd(dtChange, orbit.RelativeVelocity<T, TStore>(store, i, j), moved);
            }
        }
    }

    /// <summary>The derivative of <see cref="Kick"/>, whose time was dt = h/divisor. It must come before it.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void KickTangent<T, TStore>(TStore store, T dt, T divisor)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        T dtChange = -(dt * AccelerateTangent<T, TStore>(store, Trial) / divisor);
        T binding = store[Trial.Tangent.Binding], halfDt = 0.5 * dt;

        // Going component by component needs few registers.
        for (int i = 0; i < 3 * Bodies; i++)
        {
            NumberField velocityTangent = Trial.Tangent.Velocities.Components[i];
            T acceleration = store[Accelerations.Components[i]], before = store[velocityTangent];
            T kick = T.MulAdd(dt, store[accelerationTangents.Components[i]], dtChange * acceleration);
            store[velocityTangent] = before + kick;

            // B changes by the way that the body goes at its mean velocity, times its work. Both factors vary.
            T mean = T.MulAdd(halfDt, acceleration, store[Trial.Orbit.Velocities.Components[i]]);
            T wayChange = T.MulAdd(mean, dtChange, T.MulAdd(halfDt, kick, dt * before));
            binding += T.MulAdd(wayChange, store[works.Components[i]], mean * dt * store[workTangents.Components[i]]);
        }

        store[Trial.Tangent.Binding] = binding;
    }
}
