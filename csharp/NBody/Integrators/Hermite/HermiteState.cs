using Motes.Compute;
using Motes.Lanes;
using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.NBody;

/// <summary>
/// Each body's Taylor series at its own time, for the sixth-order Hermite scheme (Nitadori and Makino, 2008). Time runs
/// forwards, in a unit near the whole's free-fall time; only the velocities are in the caller's.
/// </summary>
internal sealed unsafe class HermiteState
{
    /// <summary>
    /// The arrays. The clock has the two halves of a body's time in ticks, and the step that it wants.
    /// </summary>
    public const int High = 0, Velocity = 1, Low = 2, Acceleration = 3, Jerk = 4, Snap = 5, Crackle = 6, Clock = 7;

    // Beside the sum of a body's pulls, a last term below this is rounding, and must not shorten a step.
    private const double Noise = 1e-11;

    private readonly double** planes;
    private readonly nint stride;

    public HermiteState(Workspace workspace, Particles particles, DeviceArray[] first, double direction)
    {
        (Particles, stride) = (particles, particles.Stride);
        Arrays = [.. first, .. Enumerable.Range(0, Clock - Low).Select(_ => workspace.NewArray(first[0].Length))];
        planes = (double**)workspace.Arena.Alloc<nint>(Arrays.Length);
        for (int k = 0; k < Arrays.Length; k++)
        {
            planes[k] = Arrays[k].Data;
        }

        TimeUnit = Math.ScaleB(Math.Sign(direction), particles.Sources > 0 ? -Math.ILogB(particles.ScaledG) / 2 : 0);
    }

    public Particles Particles { get; }

    public DeviceArray[] Arrays { get; }

    /// <summary>In the caller's time.</summary>
    public double TimeUnit { get; }

    /// <summary>The present, as a multiple of 2³¹ ticks and the rest, and the length of a tick.</summary>
    public (double High, double Low, double Tick) Now { get; set; }

    [MethodImpl(AggressiveInlining)]
    public Vec3<T> Get<T>(int array, int slot)
        where T : unmanaged, ILanes<T>
    {
        double* x = planes[array] + slot;
        return new(*(T*)x, *(T*)(x + stride), *(T*)(x + (2 * stride)));
    }

    [MethodImpl(AggressiveInlining)]
    public Vector At(int array, int slot) => Get<Scalar64>(array, slot);

    [MethodImpl(AggressiveInlining)]
    public void Set(int array, int slot, Vector value)
    {
        double* x = planes[array] + slot;
        (*x, x[stride], x[2 * stride]) = (value.X.Value, value.Y.Value, value.Z.Value);
    }

    /// <summary>The time since the last step of the bodies from a slot on.</summary>
    [MethodImpl(AggressiveInlining)]
    public T Elapsed<T>(int slot)
        where T : unmanaged, ILanes<T>
    {
        Vec3<T> clock = Get<T>(Clock, slot);
        return (T.Broadcast(Now.High) - clock.X + (T.Broadcast(Now.Low) - clock.Y)) * T.Broadcast(Now.Tick);
    }

    [MethodImpl(AggressiveOptimization)]
    public void Predict<T>(int slot, Motion<T>* motion)
        where T : unmanaged, ILanes<T>
    {
        T h = Elapsed<T>(slot), h2 = h * T.Broadcast(0.5), h3 = h * T.Broadcast(1.0 / 3), h4 = h * T.Broadcast(0.25);
        T h5 = h * T.Broadcast(0.2), unit = T.Broadcast(TimeUnit);

        // Axis by axis, which needs few registers.
        nint at = slot;
        for (int axis = 0; axis < 3; axis++, at += stride)
        {
            T v = unit * *(T*)(planes[Velocity] + at), a = *(T*)(planes[Acceleration] + at);
            T j = *(T*)(planes[Jerk] + at), s = *(T*)(planes[Snap] + at), c = *(T*)(planes[Crackle] + at);
            T third = T.MulAdd(h4, T.MulAdd(h5, c, s), j);
            (&motion->High.X)[axis] = *(T*)(planes[High] + at);
            (&motion->Shift.X)[axis] = T.MulAdd(h, T.MulAdd(h2, T.MulAdd(h3, third, a), v), *(T*)(planes[Low] + at));
            (&motion->V.X)[axis] = T.MulAdd(h, T.MulAdd(h2, T.MulAdd(h3, T.MulAdd(h4, c, s), j), a), v);
            (&motion->A.X)[axis] = T.MulAdd(h, T.MulAdd(h2, T.MulAdd(h3, c, s), j), a);
        }
    }

    /// <summary>
    /// Ends a body's step. Returns two times in which its force changes, to the 6th and the 10th power.
    /// </summary>
    /// <remarks>
    /// The first is Aarseth's. Beside it a smooth orbit, which has no weak neighbours to shorten it, needs the second.
    /// </remarks>
    [MethodImpl(AggressiveOptimization)]
    public (double Sixth, double Tenth) Correct(int slot, in Force now, double h)
    {
        Vector a = At(Acceleration, slot), j = At(Jerk, slot), s = At(Snap, slot);
        double half = h / 2;
        Vector fall = now.A - a, sum = half * (now.Jerk + j), turn = half * (now.Jerk - j);
        Vector level = half * half * (now.Snap + s), bend = half * half * (now.Snap - s);
        Vector kick = half * (now.A + a - (0.4 * turn) + (1.0 / 15 * level));
        Vector mean = (TimeUnit * At(Velocity, slot)) + (0.5 * kick);
        Move(slot, At(Low, slot) + (h * (mean + (half * ((1.0 / 30 * sum) - (0.2 * fall))))));
        Set(Velocity, slot, At(Velocity, slot) + (1 / TimeUnit * kick));

        // The last three derivatives of the interpolating polynomial at the step's end, in units of half the step.
        Vector fifth = 7.5 * ((3.0 * (fall - sum)) + bend), middle = 1.5 * (level - turn), fourth = middle + fifth;
        Vector third = (0.75 * ((5.0 * (sum - fall)) - bend)) + middle + (0.5 * fifth);
        Store(slot, now, 1 / (half * half * half) * third);
        double low = Math.Sqrt(now.A.LengthSquared.Value * now.Snap.LengthSquared.Value) + now.Jerk.LengthSquared.Value;
        double high = Math.Sqrt(third.LengthSquared.Value * fifth.LengthSquared.Value) + fourth.LengthSquared.Value;
        double half4 = half * half * half * half;
        double pulls2 = now.Pulls * now.Pulls, half8 = half4 * half4;
        return high <= Noise * Noise * pulls2 ? (double.PositiveInfinity, double.PositiveInfinity)
            : (low / high * half8, pulls2 / fifth.LengthSquared.Value * half8 * half * half);
    }

    [MethodImpl(AggressiveInlining)]
    public void Store(int slot, in Force force, Vector crackle)
    {
        Set(Acceleration, slot, force.A);
        Set(Jerk, slot, force.Jerk);
        Set(Snap, slot, force.Snap);
        Set(Crackle, slot, crackle);
    }

    /// <summary>Sets a position to its high part plus a shift, in two doubles.</summary>
    [MethodImpl(AggressiveInlining)]
    public void Move(int slot, Vector shift)
    {
        Vector high = At(High, slot), sum = high + shift;
        Set(High, slot, sum);
        Set(Low, slot, new(DoubleDouble.TwoSumError(high.X, shift.X, sum.X),
            DoubleDouble.TwoSumError(high.Y, shift.Y, sum.Y), DoubleDouble.TwoSumError(high.Z, shift.Z, sum.Z)));
    }
}

/// <summary>
/// A predicted body. Its position is the sum of the first two, so that close pairs keep their digits.
/// </summary>
internal struct Motion<T>
    where T : unmanaged, ILanes<T>
{
    public Vec3<T> High, Shift, V, A;
}

/// <summary>
/// A body's acceleration with two derivatives, the sum of its pulls' sizes, and the least time to a touch.
/// </summary>
internal struct Force
{
    public Vector A, Jerk, Snap;
    public double Pulls, Clearance;
}
