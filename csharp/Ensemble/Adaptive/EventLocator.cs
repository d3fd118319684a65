using Motes.Gravity;
using Motes.Lanes;

namespace Motes.Ensemble;

/// <summary>
/// Finds the escapes and collisions in a step of the adaptive integrator. Each such event has a margin, which is
/// negative before the event and passes zero at it. If a step ends with a margin above zero, the secant between the
/// step's two ends says what share of it to try instead. Steps close in on the event in this way until one ends on it.
/// </summary>
/// <param name="scratch">Gives the places of the escape criterion's scratch.</param>
/// <param name="leapfrog">Holds the trial state, which is the end of the step.</param>
/// <param name="start">The state at the start of the step.</param>
/// <param name="header">Holds the time and the escape distance.</param>
/// <param name="features">Says which events are sought.</param>
internal readonly struct EventLocator<TForce>(
    StoreLayout scratch, LogLeapfrog<TForce> leapfrog, LeapfrogState start, StoreHeader header, KernelFeatures features)
    where TForce : unmanaged, IAddedForce
{
    // A step may end with a margin up to this, which sets how exactly an event is located.
    private const double MostOvershoot = 1e-10;

    // The secant's share is kept between these, so that a step neither collapses nor shrinks too slowly.
    private const double LeastShare = 0.01, MostShare = 0.9;

    // The margin of an escape jumps where bodies change groups, and then no step can end within the overshoot. So a
    // step that is shorter than this share of the time so far is taken, by however much it passes an escape.
    private const double ShortestStepToEscape = 1e-12;

    private readonly EscapeCriterion escapes = new(scratch, leapfrog.Bodies);
    private readonly LogLeapfrog<TForce> leapfrog = leapfrog;

    /// <summary>Fills in the step's margin, and the share of it that comes before any event.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void Examine<T, TStore>(TStore store, T marginAtStart, ref TriedStep<T> step)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        step.EventMargin = T.Broadcast(Contact.Never);
        step.ShareBeforeEvent = T.Broadcast(1);
        if (!features.SeeksEscapes && !features.SeeksCollisions)
        {
            return;
        }

        T margin = MarginOf<T, TStore>(store, leapfrog.Trial.Orbit);
        T secant = ((MostOvershoot / 2) - marginAtStart) / (margin - marginAtStart);
        secant = LaneMath.Min(LaneMath.Max(secant, T.Broadcast(LeastShare)), T.Broadcast(MostShare));
        T share = T.Select(margin <= MostOvershoot, T.Broadcast(1), secant);
        if (features.SeeksCollisions)
        {
            share = LaneMath.Min(share, ShareBeforeGraze(store, step.Duration));
        }

        step.EventMargin = margin;
        step.ShareBeforeEvent = share;
    }

    /// <summary>The greatest margin of any escape or collision in a state.</summary>
    [MethodImpl(AggressiveOptimization)]
    public T MarginOf<T, TStore>(TStore store, in LeapfrogState state)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        T margin = T.Broadcast(Contact.Never), widest2 = default;
        for (int j = 1, pair = 0; j < leapfrog.Bodies; j++)
        {
            for (int i = 0; i < j; i++, pair++)
            {
                T distance2 = store[state.Separations[pair]].LengthSquared;
                widest2 = LaneMath.Max(widest2, distance2);
                if (features.SeeksCollisions)
                {
                    margin = LaneMath.Max(margin, Contact.Depth(distance2, Reach<T, TStore>(store, i, j)));
                }
            }
        }

        return features.SeeksEscapes ? LaneMath.Max(margin, EscapeMargin(store, state, widest2)) : margin;
    }

    [MethodImpl(AggressiveInlining)]
    private T Reach<T, TStore>(TStore store, int i, int j)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T> => store[leapfrog.Constants.Radii[i]] + store[leapfrog.Constants.Radii[j]];

    [MethodImpl(AggressiveOptimization)]
    private T EscapeMargin<T, TStore>(TStore store, in LeapfrogState state, T widest2)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        T margin = EscapeCriterion.QuickMargin(widest2, store[header.EscapeDistance]);
        Mask<T> isWide = margin > 0;
        if (!isWide.Any)
        {
            return margin;
        }

        BodyFields system = leapfrog.Place<T, TStore>(store, state);
        margin = T.Select(isWide, escapes.Margin(store, system, store[header.EscapeDistance]), margin);
        Mask<T> isShortStep = store[state.Time] < ShortestStepToEscape * store[header.Time];
        return T.Select(isShortStep, LaneMath.Min(margin, T.Broadcast(MostOvershoot)), margin);
    }

    /// <summary>A half if a pair may have touched and parted again between the step's ends, and otherwise 1.</summary>
    [MethodImpl(AggressiveOptimization)]
    private T ShareBeforeGraze<T, TStore>(TStore store, T dt)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        LeapfrogState end = leapfrog.Trial.Orbit;
        leapfrog.Accelerate<T, TStore>(store, end);
        T share = T.Broadcast(1);
        for (int j = 1, pair = 0; j < leapfrog.Bodies; j++)
        {
            for (int i = 0; i < j; i++, pair++)
            {
                Vec3<T> d = store[end.Separations[pair]], v = end.RelativeVelocity<T, TStore>(store, i, j);
                T mass = store[leapfrog.Constants.Masses[i]] + store[leapfrog.Constants.Masses[j]];
                T reach = Reach<T, TStore>(store, i, j);

                // Within a third of a period, a pericentre shows as an approach that has turned into a retreat. A
                // longer step may have passed one unseen. With β = 2m/r − v², the period is 2πm/β^(3/2).
                T rising = Vec3<T>.Dot(store[start.Separations[pair]], start.RelativeVelocity<T, TStore>(store, i, j));
                Mask<T> hasTurned = (rising <= 0) & (Vec3<T>.Dot(d, v) > 0);
                T beta = ((mass + mass) * T.InverseSqrt(d.LengthSquared)) - v.LengthSquared;
                Mask<T> isLongStep = dt * dt * beta * beta * beta > 4 * mass * mass;
                Mask<T> mayHavePassed = (hasTurned | isLongStep) & (reach > 0);
                if (mayHavePassed.Any)
                {
                    Vec3<T> a = store[leapfrog.Accelerations[j]] - store[leapfrog.Accelerations[i]];
                    Mask<T> staysClear = Contact.LeastDistance(d, v, a, mass, reach, dt) >= reach * (1 - MostOvershoot);
                    share = T.Select(mayHavePassed & !staysClear, T.Broadcast(0.5), share);
                }
            }
        }

        return share;
    }
}
