using Motes.Batch;
using Motes.Gravity;
using Motes.Lanes;

namespace Motes.Ensemble;

/// <summary>
/// The ensembles' adaptive integrator, which is the extrapolation method of Bulirsch and Stoer. This is its kernel: the
/// code that runs in the lanes of a vector or on the threads of a GPU, while ordinary code, the host, prepares the
/// systems and reads their results. Each lane holds one small system, with a time and a step size of
/// its own. Every turn of the loop does the same four things in all lanes:
/// <list type="number">
/// <item>The <see cref="ExtrapolatedStep{TForce}"/> tries a step from the present state, and estimates its error. The
/// end of that step is called the trial state.</item>
/// <item>The <see cref="EventLocator{TForce}"/> finds whether the step has gone past an escape or a collision.</item>
/// <item>The <see cref="StepController"/> accepts or refuses the step, and chooses the size of the next. A step that is
/// too inaccurate, or has gone past an event or the end of the run, is refused and tried again with another
/// size.</item>
/// <item>Where the step is accepted, the trial state becomes the present one.</item>
/// </list>
/// If the run measures chaos, the kernel also carries a tangent: the difference between the system and an infinitely
/// close neighbour. Its length is given after each turn to <see cref="Megno"/>, the indicator of chaos. After a refused
/// step no time has passed, so that sample adds nothing.
/// </summary>
/// <remarks>
/// The fields of this struct are not a system's numbers, but the places of those numbers in a store, which are the same
/// for all systems. A store has three parts: the report that the host reads back, then the constants that the host only
/// writes, and then scratch.
/// </remarks>
/// <typeparam name="TForce">The force that acts beside gravity.</typeparam>
internal readonly struct Extrapolation<TForce> : IStoreKernel
    where TForce : unmanaged, IAddedForce
{
    public readonly StoreHeader Header;
    public readonly StepController Controller;

    /// <summary>The present state. Its own time is always zero, since the header has the time of the run.</summary>
    public readonly StateAndTangent State;

    public readonly LogLeapfrog<TForce> Leapfrog;
    public readonly ExtrapolatedStep<TForce> Step;
    public readonly EventLocator<TForce> Events;

    // A step costs about n(n + 2) units of work for n bodies. One vector does this many units in a millisecond, after
    // which the host reports progress.
    private const int WorkPerCall = 6000;

    public Extrapolation(int bodies, double tolerance, KernelFeatures features, TForce force)
    {
        StoreLayout layout = new();
        Header = new(layout);
        Controller = new(layout, Header);
        State = new(layout, bodies, features.HasTangent);
        ReportLength = layout.Length;

        LeapfrogConstants constants = new(layout, bodies);
        CrossingWeights weights = new(layout, tolerance);
        StateLength = layout.Length;

        Leapfrog = new(layout, bodies, features.HasTangent, constants, Header.Time, force);
        Step = new(layout, Leapfrog, State, weights, tolerance);
        Events = new(layout, Leapfrog, State.Orbit, Header, features);
        Length = layout.Length;
    }

    /// <summary>How many numbers the report has.</summary>
    public int ReportLength { get; }

    /// <summary>How many numbers the host loads for a system, which are the report and the constants.</summary>
    public int StateLength { get; }

    /// <summary>How many numbers the whole store has.</summary>
    public int Length { get; }

    public int MostSteps => 1 + (WorkPerCall / (Leapfrog.Bodies * (Leapfrog.Bodies + 2)));

    /// <summary>
    /// Tries at most so many steps, and returns as soon as the system of any lane has stopped, so that the host can
    /// refill that lane.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public void Advance<T, TStore>(TStore store, int budget)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        for (int turn = 0; turn < budget && Header.IsRunning<T, TStore>(store).All; turn++)
        {
            TriedStep<T> step = default;
            Step.Try(store, store[Controller.Size], ref step);
            Events.Examine(store, store[Controller.EventMargin], ref step);
            Mask<T> isAccepted = Controller.Judge(store, step);
            AdoptTrial(store, isAccepted);
            if (State.HasTangent)
            {
                SampleTangent<T, TStore>(store);
            }
        }
    }

    /// <summary>
    /// A body's tangent relative to body 0, as MEGNO needs it: between the system and its neighbour at the same time.
    /// The stored tangent compares the two after the same number of steps, when the neighbour's time is slightly
    /// different. So this takes away the motion during that difference. The leapfrog's accelerations must be those of
    /// the present state.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public void TangentAtFixedTime<T, TStore>(TStore store, int body, out Vec3<T> position, out Vec3<T> velocity)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        T timeBack = -store[State.Tangent.Time];
        Vec3<T> relativeVelocity = State.Orbit.RelativeVelocity<T, TStore>(store, 0, body);
        Vec3<T> relativeAcceleration = store[Leapfrog.Accelerations[body]] - store[Leapfrog.Accelerations[0]];
        position = Vec3<T>.MulAdd(timeBack, relativeVelocity, store[State.Tangent.Separations[PairIndex.Of(0, body)]]);
        velocity = Vec3<T>.MulAdd(
            timeBack, relativeAcceleration, State.Tangent.RelativeVelocity<T, TStore>(store, 0, body));
    }

    /// <summary>Copies the trial state over the present one, in the lanes whose step has been accepted.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void AdoptTrial<T, TStore>(TStore store, Mask<T> isAccepted)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        // The first number is the time, which stays zero.
        NumberList present = State.Numbers, trial = Leapfrog.Trial.Numbers;
        for (int i = 1; i < State.Length; i++)
        {
            store[present[i]] = T.Select(isAccepted, store[trial[i]], store[present[i]]);
        }
    }

    /// <summary>Gives the tangent's length to MEGNO, and stops the systems that have proved chaotic.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void SampleTangent<T, TStore>(TStore store)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        Leapfrog.Accelerate<T, TStore>(store, State.Orbit);
        T length2 = default;
        for (int body = 1; body < Leapfrog.Bodies; body++)
        {
            TangentAtFixedTime(store, body, out Vec3<T> position, out Vec3<T> velocity);
            length2 += position.LengthSquared + velocity.LengthSquared;
        }

        Mask<T> isChaotic = Header.Megno.Sample(store, store[Header.Time], length2);
        Header.Stop(store, isChaotic, StopCause.Chaos);

        // A tangent has as many numbers as the orbit that it belongs to.
        Header.Megno.Renormalise<T, TStore>(store, State.Tangent.Numbers, State.OrbitLength);
    }
}
