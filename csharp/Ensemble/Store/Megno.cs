using Motes.Lanes;

namespace Motes.Ensemble;

/// <summary>
/// MEGNO, the mean exponential growth factor of nearby orbits (Cincotta and Simó, 2000). The tangent vector is an
/// infinitesimal change of the starting state, carried along by the linearised equations of motion. Let L be the
/// logarithm of its length. Then Y(t) = 2(L − the mean of L up to t), and MEGNO is the mean of Y up to t. It tends to 2
/// on a regular orbit, where the tangent grows in proportion to the time, and it keeps rising on a chaotic one.
/// </summary>
/// <remarks>
/// A kernel takes a sample of L after each step, and both means are integrals over those samples by the trapezoidal
/// rule. The usual form of Y integrates the rate of L. This form needs only L itself, so no error of a sample adds up.
/// </remarks>
internal readonly struct Megno(StoreLayout layout)
{
    private const double RegularValue = 2;

    // A run whose MEGNO ends below this is taken for regular. It is well above the 2.2 that stability maps often use.
    private const double MostRegular = 2.5;

    // The limit of a run that has none.
    private const double NoLimit = 1e100;

    // This is added to a time that may be zero, where it is a divisor.
    private const double Tiny = 1e-300;

    // So many factors of four span the range of a double.
    private const int MostQuarterings = 600;

    // A tangent is shortened by this factor once it has grown by its inverse, long before its square can overflow.
    private const double Shortening = 1.0 / (1L << 62);

    // The value above which a system is stopped as chaotic, and the time at which its run would otherwise end.
    private readonly NumberField limit = layout.Number(), endOfRun = layout.Number();

    // The time of the last sample, and L and Y then.
    private readonly NumberField lastTime = layout.Number(), lastLog = layout.Number(), lastY = layout.Number();

    // The integrals of L and of Y up to the last sample.
    private readonly NumberField logIntegral = layout.Number(), yIntegral = layout.Number();

    // The tangent's true square is 4^exponent · scale · its stored square, and the last two factors make about 1.
    private readonly NumberField exponent = layout.Number(), scale = layout.Number();

    /// <summary>Starts a run whose tangent has the length 1, in a store that is otherwise zero.</summary>
    public void Begin(ScalarStore store, double? chaosLimit, double end)
    {
        store[limit] = chaosLimit ?? NoLimit;
        store[endOfRun] = end;
        store[scale] = 1;
    }

    /// <summary>MEGNO, and the mean rate at which the tangent has grown.</summary>
    public (double Mean, double Rate) Read(ScalarStore store)
    {
        double time = store[lastTime];
        return time > 0 ? (store[yIntegral] / time, store[lastLog] / time) : (0, 0);
    }

    /// <summary>Takes a sample, and returns the lanes whose systems have proved chaotic.</summary>
    /// <param name="store">The system's store.</param>
    /// <param name="time">The time of the sample, which may lie a little before the last one's if steps were
    /// undone.</param>
    /// <param name="square">The square of the stored tangent's length.</param>
    [MethodImpl(AggressiveOptimization)]
    public Mask<T> Sample<T, TStore>(TStore store, T time, T square)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        T fours = store[exponent], factor = store[scale];
        T log = HalfLog(square, ref factor, ref fours);
        store[exponent] = fours;
        store[scale] = factor;

        // In a system with very different scales, the tangent can grow a millionfold in the first step. It then grows
        // in proportion to the time, so the mean of L is 1 below its end, and not a half of it as for a trapezoid.
        T meanLog = 0.5 * (log + store[lastLog]);
        meanLog = T.Select(store[lastTime] <= 0, LaneMath.Max(log - 1, meanLog), meanLog);

        T step = time - store[lastTime];
        T logSum = T.MulAdd(step, meanLog, store[logIntegral]);
        T y = 2 * (log - (logSum / (time + Tiny)));
        T ySum = T.MulAdd(0.5 * step, y + store[lastY], store[yIntegral]);
        store[lastTime] = time;
        store[lastLog] = log;
        store[lastY] = y;
        store[logIntegral] = logSum;
        store[yIntegral] = ySum;

        Mask<T> isAboveLimit = ySum > store[limit] * time;
        return isAboveLimit.Any ? isAboveLimit & CannotEndRegular<T, TStore>(store) : isAboveLimit;
    }

    /// <summary>Keeps a tangent within the range of a double, by a power of two, which changes no digit.</summary>
    [MethodImpl(AggressiveInlining)]
    public void Renormalise<T, TStore>(TStore store, NumberList tangent, int length)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        Mask<T> isInRange = store[scale] >= Shortening * Shortening;
        if (!isInRange.All)
        {
            T factor = T.Select(isInRange, T.Broadcast(1), T.Broadcast(Shortening));
            store[scale] /= factor * factor;
            for (int i = 0; i < length; i++)
            {
                store[tangent[i]] *= factor;
            }
        }
    }

    /// <summary>
    /// Half of ln(4^fours · factor · value). It moves factors of four between <paramref name="factor"/> and
    /// <paramref name="fours"/> until factor · value lies between ½ and 2, where a short series is good to 1e-7. The
    /// lanes have no logarithm of their own.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    private static T HalfLog<T>(T value, ref T factor, ref T fours)
        where T : unmanaged, ILanes<T>
    {
        T one = T.Broadcast(1), q = value * factor;
        for (int round = 0; round < MostQuarterings; round++)
        {
            Mask<T> isLarge = q > 2, isSmall = q < 0.5;
            T change = T.Select(isLarge, T.Broadcast(0.25), T.Select(isSmall, T.Broadcast(4), one));
            fours += T.Select(isLarge, one, T.Select(isSmall, T.Broadcast(-1), default));
            factor *= change;
            q *= change;
            if (!((q > 2) | (q < 0.5)).Any)
            {
                break;
            }
        }

        // Half of ln q is artanh u = u + u³/3 + u⁵/5 + ….
        T u = (q - one) / (q + one), u2 = u * u;
        T series = T.MulAdd(T.MulAdd(u2, T.Broadcast(1.0 / 11), T.Broadcast(1.0 / 9)), u2, T.Broadcast(1.0 / 7));
        series = T.MulAdd(T.MulAdd(T.MulAdd(series, u2, T.Broadcast(1.0 / 5)), u2, T.Broadcast(1.0 / 3)), u2, one);
        const double Ln2 = 0.6931471805599453;
        return T.MulAdd(fours, T.Broadcast(Ln2), u * series);
    }

    /// <summary>
    /// The lanes whose MEGNO would not be that of a regular orbit at the end of the run, even if the motion were
    /// regular from now on. One close pass early in a run can lift MEGNO above any limit, and then it falls back to 2.
    /// </summary>
    /// <remarks>
    /// If the tangent grows in proportion to the time s after the present t, then Y(s) − 2 = (Y(t) − 2)·t/s. So the
    /// integral of Y − 2 up to the end gains (Y(t) − 2)·t·ln(end/t).
    /// </remarks>
    [MethodImpl(AggressiveOptimization)]
    private Mask<T> CannotEndRegular<T, TStore>(TStore store)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        T time = store[lastTime] + Tiny, mean = store[yIntegral] / time;
        T factor = T.Broadcast(1), fours = default;
        T logOfEndOverTime = 2 * HalfLog(store[endOfRun] / time, ref factor, ref fours);

        // Y has a brief spike at every pericentre, which says nothing of its future. So it counts as at most its mean.
        T y = LaneMath.Min(store[lastY], mean);
        T excess = time * (mean - RegularValue + ((y - RegularValue) * logOfEndOverTime));
        T finalMean = RegularValue + (excess / store[endOfRun]);

        // A caller whose limit is below the usual bound of regular motion means that limit as the bound.
        return finalMean > LaneMath.Min(store[limit], T.Broadcast(MostRegular));
    }
}
