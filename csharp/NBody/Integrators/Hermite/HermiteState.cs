using Motes.Compute;
using Motes.Lanes;
using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.NBody;

/// <summary>
/// The bodies under the sixth-order Hermite scheme (Nitadori and Makino, 2008). Each body is at a time of its own,
/// where it has a Taylor series: its position, velocity and acceleration, and the acceleration's first three
/// derivatives, which are called jerk, snap and crackle. A step first predicts all bodies to one time by their series.
/// It then corrects the bodies whose steps end there, from the forces at both ends of their steps.
/// </summary>
/// <remarks>
/// Time runs forwards here, in a unit near the whole system's free-fall time. Only the velocities are kept in the
/// caller's unit of time, since they are the run's own array. Each position is the sum of a high and a low part.
/// </remarks>
internal sealed unsafe class HermiteState
{
    // If the high derivatives are below this share of the sum of a body's pulls, they are rounding, and must not
    // shorten its step.
    private const double Noise = 1e-11;

    private readonly VectorPlanes highs, lows, velocities, accelerations, jerks, snaps, crackles;

    // For each body, these are the two parts of its time in ticks, and the step that it wants.
    private readonly double* highTicks, lowTicks, wantedSteps;

    private readonly nint stride;

    // These are the two parts of the time to which bodies are predicted, and the length of a tick.
    private double nowHigh, nowLow, tickLength;

    /// <param name="workspace">The memory.</param>
    /// <param name="bodies">The bodies, whose positions and velocities become a part of this state.</param>
    /// <param name="lowPositions">The array for the positions' low parts.</param>
    /// <param name="direction">Any number with the sign of the caller's step.</param>
    public HermiteState(Workspace workspace, MovingBodies bodies, DeviceArray lowPositions, double direction)
    {
        Particles = bodies.Particles;
        stride = Particles.Stride;
        List<DeviceArray> arrays = [];
        highs = Add(bodies.Positions);
        velocities = Add(bodies.Velocities);
        lows = Add(lowPositions);
        accelerations = Add(NewArray());
        jerks = Add(NewArray());
        snaps = Add(NewArray());
        crackles = Add(NewArray());

        // A checkpoint holds arrays of three planes, so the three numbers of a body's clock share one.
        DeviceArray clocks = NewArray();
        highTicks = clocks.Data;
        lowTicks = highTicks + stride;
        wantedSteps = lowTicks + stride;
        Arrays = [.. arrays, clocks];

        // A power of two changes no digit.
        TimeUnit = Math.ScaleB(Math.Sign(direction), Particles.Sources > 0 ? -Math.ILogB(Particles.ScaledG) / 2 : 0);

        DeviceArray NewArray() => workspace.NewArray(lowPositions.Length);

        VectorPlanes Add(DeviceArray array)
        {
            arrays.Add(array);
            return new(array.Data, bodies.Particles.Stride);
        }
    }

    public Particles Particles { get; }

    /// <summary>All of the state, in the order in which a checkpoint holds it.</summary>
    public DeviceArray[] Arrays { get; }

    /// <summary>The unit of time, in the caller's. It is negative for a run backwards.</summary>
    public double TimeUnit { get; }

    /// <summary>The length of the step that each body wants next.</summary>
    public Span<double> WantedSteps => new(wantedSteps, Particles.Count);

    /// <summary>G times a body's mass, in this state's unit of time.</summary>
    [MethodImpl(AggressiveInlining)]
    public double MassOf(int slot) =>
        slot < Particles.Sources ? Particles.Masses[slot] * (Particles.ScaledG * TimeUnit * TimeUnit) : 0;

    public long TicksOf(int slot) => Ticks.Join(highTicks[slot], lowTicks[slot]);

    /// <summary>Sets the time to which bodies are predicted.</summary>
    /// <param name="ticks">The time since the last state kept.</param>
    /// <param name="lengthOfWhole">The time from the last state kept to the next.</param>
    public void SetPresent(long ticks, double lengthOfWhole)
    {
        (nowHigh, nowLow) = Ticks.Split(ticks);
        tickLength = lengthOfWhole / Ticks.Whole;
    }

    /// <summary>Starts to count the ticks anew, once all bodies have reached the end of the whole.</summary>
    public void ResetClocks()
    {
        new Span<double>(highTicks, Particles.Count).Clear();
        new Span<double>(lowTicks, Particles.Count).Clear();
    }

    /// <summary>The time from their own last steps to the present, for the bodies from a slot on.</summary>
    [MethodImpl(AggressiveInlining)]
    public T Elapsed<T>(int slot)
        where T : unmanaged, ILanes<T> =>
        (nowHigh - *(T*)(highTicks + slot) + (nowLow - *(T*)(lowTicks + slot))) * tickLength;

    /// <summary>Sums the series of the bodies from a slot on, up to the present.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void Predict<T>(int slot, Motion<T>* motion)
        where T : unmanaged, ILanes<T>
    {
        T h = Elapsed<T>(slot), unit = T.Broadcast(TimeUnit);
        T h2 = h * 0.5, h3 = h * (1.0 / 3), h4 = h * 0.25, h5 = h * 0.2;

        // Going axis by axis needs few registers.
        nint at = slot;
        for (int axis = 0; axis < 3; axis++, at += stride)
        {
            T v = unit * velocities.LoadComponent<T>(at), a = accelerations.LoadComponent<T>(at);
            T j = jerks.LoadComponent<T>(at), s = snaps.LoadComponent<T>(at), c = crackles.LoadComponent<T>(at);
            T third = T.MulAdd(h4, T.MulAdd(h5, c, s), j);
            (&motion->High.X)[axis] = highs.LoadComponent<T>(at);
            (&motion->Shift.X)[axis] = T.MulAdd(h, T.MulAdd(h2, T.MulAdd(h3, third, a), v), lows.LoadComponent<T>(at));
            (&motion->V.X)[axis] = T.MulAdd(h, T.MulAdd(h2, T.MulAdd(h3, T.MulAdd(h4, c, s), j), a), v);
            (&motion->A.X)[axis] = T.MulAdd(h, T.MulAdd(h2, T.MulAdd(h3, c, s), j), a);
        }
    }

    /// <summary>A body's jerk at the present, by its series.</summary>
    public Vector PredictJerk(int slot)
    {
        double h = Elapsed<Scalar64>(slot).Value;
        return jerks[slot] + (h * (snaps[slot] + (h / 2 * crackles[slot])));
    }

    /// <summary>Moves a body to the present by its series alone, for a run that ends between its steps.</summary>
    public void MoveByPrediction(int slot)
    {
        Motion<Scalar64> motion;
        Predict(slot, &motion);
        Move(slot, motion.Shift);
        velocities[slot] = 1 / TimeUnit * motion.V;
    }

    /// <summary>Ends a body's step at the present, given the force on it there and the step's length.</summary>
    [MethodImpl(AggressiveOptimization)]
    public TimeScales Correct(int slot, in Force now, double h)
    {
        // A polynomial of the fifth degree fits the acceleration, jerk and snap at both ends. These are their sums and
        // differences, in units of half the step.
        double half = h / 2;
        Vector a = accelerations[slot], j = jerks[slot], s = snaps[slot];
        Vector aDifference = now.A - a;
        Vector jSum = half * (now.Jerk + j), jDifference = half * (now.Jerk - j);
        Vector sSum = half * half * (now.Snap + s), sDifference = half * half * (now.Snap - s);

        // The polynomial's integrals give the new velocity and position.
        Vector kick = half * (now.A + a - (0.4 * jDifference) + (1.0 / 15 * sSum));
        Vector meanVelocity = (TimeUnit * velocities[slot]) + (0.5 * kick);
        Move(slot, lows[slot] + (h * (meanVelocity + (half * ((1.0 / 30 * jSum) - (0.2 * aDifference))))));
        velocities[slot] += 1 / TimeUnit * kick;
        highTicks[slot] = nowHigh;
        lowTicks[slot] = nowLow;

        // These are its third, fourth and fifth derivatives at the step's end.
        Vector fifth = 7.5 * ((3.0 * (aDifference - jSum)) + sDifference);
        Vector fourthInMiddle = 1.5 * (sSum - jDifference), fourth = fourthInMiddle + fifth;
        Vector third = (0.75 * ((5.0 * (jSum - aDifference)) - sDifference)) + fourthInMiddle + (0.5 * fifth);
        SetForce(slot, now, crackle: 1 / (half * half * half) * third);

        double low = Math.Sqrt(now.A.LengthSquared.Value * now.Snap.LengthSquared.Value) + now.Jerk.LengthSquared.Value;
        double high = Math.Sqrt(third.LengthSquared.Value * fifth.LengthSquared.Value) + fourth.LengthSquared.Value;
        double pulls2 = now.PullSizes * now.PullSizes;
        if (high <= Noise * Noise * pulls2)
        {
            return new(double.PositiveInfinity, double.PositiveInfinity);
        }

        double half4 = half * half * half * half, half8 = half4 * half4;
        return new(low / high * half8, pulls2 / fifth.LengthSquared.Value * half8 * half * half);
    }

    [MethodImpl(AggressiveInlining)]
    public void SetForce(int slot, in Force force, Vector crackle)
    {
        accelerations[slot] = force.A;
        jerks[slot] = force.Jerk;
        snaps[slot] = force.Snap;
        crackles[slot] = crackle;
    }

    /// <summary>Sets a position to its high part plus a shift. What that rounds away becomes the low part.</summary>
    [MethodImpl(AggressiveInlining)]
    private void Move(int slot, Vector shift)
    {
        Vector high = highs[slot], sum = high + shift;
        highs[slot] = sum;
        lows[slot] = new(
            DoubleDouble.TwoSumError(high.X, shift.X, sum.X),
            DoubleDouble.TwoSumError(high.Y, shift.Y, sum.Y),
            DoubleDouble.TwoSumError(high.Z, shift.Z, sum.Z));
    }
}

/// <summary>A body as predicted to the present.</summary>
internal struct Motion<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>The position is the sum of these two, so that close pairs keep their digits.</summary>
    public Vec3<T> High, Shift;

    /// <summary>The velocity and the acceleration.</summary>
    public Vec3<T> V, A;
}

/// <summary>What the other bodies do to one body.</summary>
internal struct Force
{
    /// <summary>The acceleration and its first two derivatives.</summary>
    public Vector A, Jerk, Snap;

    /// <summary>
    /// The sum of the sizes of the pulls. It sets the scale of the force, even where the pulls cancel.
    /// </summary>
    public double PullSizes;

    /// <summary>The sum of the tides Gm/r³. Its root is about the frequency of the body's tightest orbit.</summary>
    public double Tides;

    /// <summary>The terms of the potential. They tell how many bodies matter to this one.</summary>
    public PotentialTerms Potentials;

    /// <summary>A time within which the body can touch no other. It is zero if the body touches one now.</summary>
    public double TimeToTouch;
}
