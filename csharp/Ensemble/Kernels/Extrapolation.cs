using Motes.Batch;
using Motes.Gravity;
using Motes.Lanes;
using static Motes.Ensemble.LogLeapfrog;

namespace Motes.Ensemble;

/// <summary>
/// The adaptive method: <see cref="LogLeapfrog"/> in 1, 2, 3, … substeps, extrapolated to none (Gragg, Bulirsch and
/// Stoer). Each lane has its own step. One that passes the end or an event is taken again, until it ends on it.
/// </summary>
internal readonly partial struct Extrapolation : IStoreKernel
{
    /// <summary>
    /// The time's rounding error, the next step, the refusals in a row, and the nearest event's measure.
    /// </summary>
    public const int TimeError = Head.Length, Step = TimeError + 1, Refusals = Step + 1, Nearness = Step + 2;

    /// <summary>The state's U.</summary>
    public const int Potential = Nearness + 1;

    /// <summary>Its own time is zero.</summary>
    public const int State = Potential + 1;

    // The rounding in an error's estimate, and the most that is let pass as such.
    private const double Noise = 1e-14, MostNoise = 1e-10;

    public readonly LogLeapfrog Leapfrog;

    /// <summary>
    /// Each body's radius; each column's weight in the result and in its error.
    /// </summary>
    public readonly int Radii, Weights, Columns;

    private readonly int whole, trial, sum, error, seeksEscapes, seeksCollisions;
    private readonly double tolerance;
    private readonly EscapeCriterion escapes;
    private readonly Megno megno = new(new(Head.Megno));

    public Extrapolation(int bodies, double tolerance, bool hasTangent, bool hasEscape, bool hasRadii)
    {
        // The error is a sum over the pairs.
        this.tolerance = tolerance * Math.Sqrt(Math.Max(bodies * (bodies - 1) / 6.0, 1));
        Columns = tolerance > 1e-7 ? 5 : tolerance > 1e-10 ? 6 : 7;
        (seeksEscapes, seeksCollisions) = (hasEscape ? 1 : 0, hasRadii ? 1 : 0);
        whole = SizeFor(bodies) * (hasTangent ? 2 : 1);
        (Radii, Weights) = (State + whole, State + whole + bodies);
        trial = Weights + (2 * Columns) + ConstantsFor(bodies);
        (sum, error) = (trial + whole, trial + (2 * whole));
        Leapfrog = new(bodies, hasTangent, Weights + (2 * Columns), error + SizeFor(bodies));
        StoreLayout layout = new(Leapfrog.Accelerations + ScratchFor(bodies));
        escapes = new(layout, bodies);
        Length = layout.Length;
    }

    public int ReportLength => State + whole;

    public int StateLength => trial;

    public int Length { get; }

    public int MostSteps => 1 + (6000 / (Bodies * (Bodies + 2)));

    private int Bodies => Leapfrog.Bodies;

    [MethodImpl(AggressiveOptimization)]
    public void Advance<T, TStore>(TStore store, int budget)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        for (int step = 0; step < budget && T.AllAtMost(store[Head.Status], default); step++)
        {
            Try<T, TStore>(store);
            Settle(store, Error(store, out T potential), potential);
            if (Leapfrog.ToTangent != 0)
            {
                Sample<T, TStore>(store);
            }
        }
    }

    /// <summary>
    /// A body's tangent at a fixed time, less body 0's: that of the map, less the motion in the time by which that
    /// varies. It needs the state's accelerations.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public void TangentOf<T, TStore>(TStore store, int body, out Vec3<T> position, out Vec3<T> velocity)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        (int tangent, int own) = (State + Leapfrog.ToTangent, Velocities + (3 * body));
        T early = default(T) - store[tangent + Time];
        Vec3<T> v = store.Vector(State + own) - store.Vector(State + Velocities);
        Vec3<T> a = store.Vector(Leapfrog.Accelerations + (3 * body)) - store.Vector(Leapfrog.Accelerations);
        position = Vec3<T>.MulAdd(early, v, store.Vector(tangent + Leapfrog.Separations + (3 * body * (body - 1) / 2)));
        velocity = Vec3<T>.MulAdd(early, a, store.Vector(tangent + own) - store.Vector(tangent + Velocities));
    }

    /// <summary>Leaves the end of a step in the trial state.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void Try<T, TStore>(TStore store)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        Formulas.Clear<T, TStore>(store, sum, whole + Leapfrog.Size);
        Formulas.Clear<T, TStore>(store, Leapfrog.Changes, Leapfrog.Size + 1);
        for (int i = 0; i < whole; i++)
        {
            store[trial + i] = store[State + i];
        }

        for (int column = 0; column < Columns; column++)
        {
            T h = store[Step] / T.FromInteger(column + 1), half = T.Broadcast(0.5) * h;
            for (int part = 0; part <= column + 1; part++)
            {
                if (part > 0)
                {
                    Leapfrog.Kick(store, trial, h);
                }

                Leapfrog.Drift(store, trial, part == 0 || part > column ? half : h);
            }

            Gather(store, store[Weights + column], store[Weights + Columns + column]);
        }

        for (int i = 0; i < whole; i++)
        {
            store[trial + i] = store[State + i] + store[sum + i];
        }
    }

    /// <summary>Adds a column to the result and to its error, and puts the trial back to the step's start.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void Gather<T, TStore>(TStore store, T weight, T ofError)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        (int size, int all, int changes, int own) = (Leapfrog.Size, whole, Leapfrog.Changes, trial);
        (int total, int doubt) = (sum, error);
        for (int i = 0; i < size; i++)
        {
            T change = store[changes + i];
            store[total + i] = T.MulAdd(weight, change, store[total + i]);
            store[doubt + i] = T.MulAdd(ofError, change, store[doubt + i]);
            store[changes + i] = default;
            store[own + i] = store[State + i];
        }

        for (int i = size; i < all; i++)
        {
            store[total + i] = T.MulAdd(weight, store[own + i] - store[State + i], store[total + i]);
            store[own + i] = store[State + i];
        }
    }

    /// <summary>The sum of the squared relative errors, over the tolerance's square. Any NaN reaches it.</summary>
    [MethodImpl(AggressiveOptimization)]
    private T Error<T, TStore>(TStore store, out T potential)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        T late = store[error + Time] * store[error + Time], total = default;
        potential = store[Leapfrog.Floor];
        for (int j = 1, pair = 0; j < Bodies; j++)
        {
            for (int i = 0; i < j; i++, pair++)
            {
                (int first, int second) = (Velocities + (3 * i), Velocities + (3 * j));
                int place = Leapfrog.Separations + (3 * pair);
                Vec3<T> own = store.Vector(trial + first), other = store.Vector(trial + second);
                T inverse = T.InverseSqrt(
                    store.Vector(trial + place).LengthSquared + store[Leapfrog.Pairs + (2 * pair) + 1]);
                T mass = store[Leapfrog.Masses + i] + store[Leapfrog.Masses + j];

                // The velocities' own rounding bounds that of their difference.
                T speeds = T.MulAdd(T.Broadcast(0.01), own.LengthSquared + other.LengthSquared, T.Broadcast(1e-300));
                speeds += T.MulAdd(mass, inverse, (other - own).LengthSquared);
                total += (T.MulAdd(late, speeds, store.Vector(error + place).LengthSquared) * inverse * inverse) +
                    ((store.Vector(error + second) - store.Vector(error + first)).LengthSquared / speeds);
                potential = T.MulAdd(store[Leapfrog.Pairs + (2 * pair)], inverse, potential);
            }
        }

        // A substep that lands deep in a pass magnifies rounding. To refuse that would only lead deeper, and lose more.
        T binding = store[error + Binding] / potential, depth = store[Leapfrog.Peak] / potential;
        T allowed =
            LaneMath.Max(T.Broadcast(tolerance), LaneMath.Min(T.Broadcast(Noise) * depth, T.Broadcast(MostNoise)));
        return T.MulAdd(binding, binding, total) / (allowed * allowed);
    }

    /// <summary>Takes or refuses the trial, and chooses the next step.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void Settle<T, TStore>(TStore store, T squaredError, T potential)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        T one = T.Broadcast(1), dt = store[trial + Time], refusals = store[Refusals];
        T left = store[Head.End] - store[Head.Time] - store[TimeError], slack = T.Broadcast(1e-15) * store[Head.End];

        // The step goes as about the 16th root of the error. A share below 1 refuses the trial.
        T root = T.Sqrt(T.Sqrt(T.Sqrt(T.Sqrt(T.Sqrt(squaredError)))));
        T growth = LaneMath.Min(LaneMath.Max(T.Broadcast(0.85) / root, T.Broadcast(0.2)), T.Broadcast(3));
        growth = T.IfAtMost(default, root, growth, T.Broadcast(0.2));
        T share = T.IfAtMost(dt, left + slack, one, left / dt), nearness = T.Broadcast(-1);
        if (seeksEscapes + seeksCollisions > 0)
        {
            nearness = NearnessOf<T, TStore>(store, trial);
            share = LaneMath.Min(share, T.IfAtMost(refusals, T.Broadcast(60), ShareBeforeEvent(store, nearness), one));
        }

        share = T.IfAtMost(squaredError, one, T.IfAtMost(dt, default, T.Broadcast(0.2), share), growth);
        for (int i = Time + 1; i < whole; i++)
        {
            store[State + i] = T.IfAtMost(one, share, store[trial + i], store[State + i]);
        }

        T taken = T.IfAtMost(one, share, dt, default), part = taken + store[TimeError], time = store[Head.Time] + part;
        store[TimeError] = part - (time - store[Head.Time]);
        store[Head.Time] = time;
        store[Nearness] = T.IfAtMost(one, share, nearness, store[Nearness]);
        store[Refusals] = T.IfAtMost(one, share, default, refusals + one);
        store[Head.StepsLeft] -= one;
        growth = LaneMath.Min(T.IfAtMost(refusals, default, growth, LaneMath.Min(growth, one)), (left - taken) / dt);

        // A step that has missed its tolerance by ending deep in a pass is first tried right across it.
        T across = T.IfAtMost(T.Broadcast(6) * store[Potential], potential, T.Broadcast(1.8), share);
        across = T.IfAtMost(refusals, default, T.IfAtMost(squaredError, one, share, across), share);
        store[Step] *= T.IfAtMost(one, share, growth, across);
        store[Potential] = T.IfAtMost(one, share, potential, store[Potential]);

        T verdict = T.IfAtMost(store[Head.StepsLeft], default, T.Broadcast((int)Halt.Failure), default);
        verdict = T.IfAtMost(refusals, T.Broadcast(150), verdict, T.Broadcast((int)Halt.Failure));
        verdict = T.IfAtMost(left - taken, slack, T.Broadcast((int)Halt.End), verdict);
        store[Head.Status] = T.IfAtMost(default, store[Nearness], T.Broadcast((int)Halt.Event), verdict);
    }

    [MethodImpl(AggressiveOptimization)]
    private void Sample<T, TStore>(TStore store)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        Leapfrog.Accelerate<T, TStore>(store, State);
        T square = default;
        for (int j = 1; j < Bodies; j++)
        {
            TangentOf(store, j, out Vec3<T> position, out Vec3<T> velocity);
            square += position.LengthSquared + velocity.LengthSquared;
        }

        Mask<T> isChaotic = megno.Sample(store, store[Head.Time], square) & (store[Head.Status] <= 0);
        store[Head.Status] = T.Select(isChaotic, T.Broadcast((int)Halt.Chaos), store[Head.Status]);
        megno.Renormalise<T, TStore>(store, new(State + Leapfrog.ToTangent), Leapfrog.Size);
    }
}
