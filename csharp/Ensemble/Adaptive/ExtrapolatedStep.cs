using Motes.Gravity;
using Motes.Integrators;
using Motes.Lanes;

namespace Motes.Ensemble;

/// <summary>
/// One step of high order. It crosses the step several times with the <see cref="LogLeapfrog{TForce}"/>, in 1, 2, 3, …
/// substeps, and combines the crossings by <see cref="Richardson"/>'s extrapolation. The step's end is left in the
/// leapfrog's trial state, and the state from which it started is not changed.
/// </summary>
internal readonly struct ExtrapolatedStep<TForce>
    where TForce : unmanaged, IAddedForce
{
    public readonly CrossingWeights Weights;

    // A substep that lands deep in a close pass magnifies rounding, by the peak of U over its final value. Refusing
    // such a step would only lead deeper into the pass, and lose more. So an error is also allowed up to the first
    // number times that magnification, but never above the second.
    private const double Rounding = 1e-14, MostRounding = 1e-10;

    // The relative velocity of a pair cannot be truer than the rounding of the two velocities. So this share of their
    // squares is added to the scale by which its error is judged.
    private const double ShareOfOwnSpeeds2 = 0.01;

    // This keeps that scale above zero for two massless bodies at rest.
    private const double Tiny = 1e-300;

    private readonly LogLeapfrog<TForce> leapfrog;
    private readonly StateAndTangent start;

    // These are the weighted sums of the crossings' changes: the change over the whole step, and its error.
    private readonly StateAndTangent change;
    private readonly LeapfrogState error;

    private readonly double allowedError;

    public ExtrapolatedStep(
        StoreLayout scratch, LogLeapfrog<TForce> leapfrog, StateAndTangent start, CrossingWeights weights,
        double tolerance)
    {
        this.leapfrog = leapfrog;
        this.start = start;
        Weights = weights;
        change = new(scratch, leapfrog.Bodies, start.HasTangent);
        error = new(scratch, leapfrog.Bodies);

        // The squared errors are summed over the pairs, and the tolerance is meant for the three pairs of a triple.
        allowedError = tolerance * Math.Sqrt(Math.Max(PairIndex.Count(leapfrog.Bodies) / 3.0, 1));
    }

    /// <summary>
    /// Tries a step of the size h, and fills in its duration, its error and its final potential energy.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public void Try<T, TStore>(TStore store, T h, ref TriedStep<T> step)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        store.Clear(change.Numbers, start.Length);
        store.Clear(error.Numbers, start.OrbitLength);
        store.Clear(leapfrog.Changes.Numbers, start.OrbitLength);
        store[leapfrog.PeakPotential] = default;
        NumberList trial = leapfrog.Trial.Numbers;
        for (int i = 0; i < start.Length; i++)
        {
            store[trial[i]] = store[start.Numbers[i]];
        }

        for (int crossing = 0; crossing < Weights.Count; crossing++)
        {
            // The two half drifts between two kicks are taken as one.
            int substeps = crossing + 1;
            T substep = h / T.FromInteger(substeps), half = 0.5 * substep;
            for (int kicks = 0; kicks <= substeps; kicks++)
            {
                if (kicks > 0)
                {
                    leapfrog.Kick(store, substep);
                }

                leapfrog.Drift(store, kicks == 0 || kicks == substeps ? half : substep);
            }

            AddCrossing(store, store[Weights.InResult[crossing]], store[Weights.InError[crossing]]);
        }

        for (int i = 0; i < start.Length; i++)
        {
            store[trial[i]] = store[start.Numbers[i]] + store[change.Numbers[i]];
        }

        step.Duration = store[leapfrog.Trial.Orbit.Time];
        MeasureError(store, ref step);
    }

    /// <summary>Adds a crossing's changes to the two sums, and puts the trial state back to the step's start.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void AddCrossing<T, TStore>(TStore store, T inResult, T inError)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        NumberList first = start.Numbers, trial = leapfrog.Trial.Numbers, crossed = leapfrog.Changes.Numbers;
        NumberList changes = change.Numbers, errors = error.Numbers;
        int orbitLength = start.OrbitLength, length = start.Length;
        for (int i = 0; i < orbitLength; i++)
        {
            T own = store[crossed[i]];
            store[changes[i]] = T.MulAdd(inResult, own, store[changes[i]]);
            store[errors[i]] = T.MulAdd(inError, own, store[errors[i]]);
            store[crossed[i]] = default;
            store[trial[i]] = store[first[i]];
        }

        // The tangent has no say in the error, and needs no sum of its changes to keep its digits.
        for (int i = orbitLength; i < length; i++)
        {
            store[changes[i]] = T.MulAdd(inResult, store[trial[i]] - store[first[i]], store[changes[i]]);
            store[trial[i]] = store[first[i]];
        }
    }

    /// <summary>
    /// Sums the squares of the relative errors: each pair's in its separation and its velocity, and that of the binding
    /// energy. An error in the time counts as the way that a pair goes in that time. Any NaN reaches the sum.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private void MeasureError<T, TStore>(TStore store, ref TriedStep<T> step)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        LeapfrogState end = leapfrog.Trial.Orbit;
        NumberList masses = leapfrog.Constants.Masses;
        T timeError2 = store[error.Time] * store[error.Time];
        T potential = store[leapfrog.Constants.Floor], sum = default;
        for (int j = 1, pair = 0; j < leapfrog.Bodies; j++)
        {
            for (int i = 0; i < j; i++, pair++)
            {
                Vec3<T> first = store[end.Velocities[i]], second = store[end.Velocities[j]];
                T inverse = leapfrog.InverseDistance(store, pair, store[end.Separations[pair]]);
                T ownSpeeds2 = first.LengthSquared + second.LengthSquared;
                T speed2 = T.MulAdd(T.Broadcast(ShareOfOwnSpeeds2), ownSpeeds2, T.Broadcast(Tiny));
                speed2 += T.MulAdd(store[masses[i]] + store[masses[j]], inverse, (second - first).LengthSquared);

                T separationError2 = T.MulAdd(timeError2, speed2, store[error.Separations[pair]].LengthSquared);
                T velocityError2 = error.RelativeVelocity<T, TStore>(store, i, j).LengthSquared;
                sum += (separationError2 * inverse * inverse) + (velocityError2 / speed2);
                potential = T.MulAdd(store[leapfrog.Constants.PairWeights[pair]], inverse, potential);
            }
        }

        T bindingError = store[error.Binding] / potential;
        T rounding = LaneMath.Min(Rounding * (store[leapfrog.PeakPotential] / potential), T.Broadcast(MostRounding));
        T allowed = LaneMath.Max(T.Broadcast(allowedError), rounding);
        step.Error2 = T.MulAdd(bindingError, bindingError, sum) / (allowed * allowed);
        step.Potential = potential;
    }
}
