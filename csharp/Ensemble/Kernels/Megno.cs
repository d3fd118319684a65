using Motes.Lanes;

namespace Motes.Ensemble;

/// <summary>
/// The mean exponential growth factor of nearby orbits (Cincotta and Simó, 2000). With L the logarithm of the tangent's
/// length, Y = 2(L − the mean of L so far), and MEGNO is the mean of Y. In this form no error of a sample adds up.
/// </summary>
internal static class Megno
{
    public const int Length = 7;

    // The time of the last sample, L and Y then, and their integrals.
    private const int Time = Head.Megno, Log = Time + 1, Y = Time + 2, OfLog = Time + 3, OfY = Time + 4;

    // The tangent's true square is 4^Exponent times its stored square times Scale, and those two are about 1.
    private const int Exponent = Time + 5, Scale = Time + 6;

    /// <summary>For a zeroed store, and a tangent of length 1.</summary>
    public static void Begin(HostStore<Scalar64> store) => store[Scale] = 1;

    /// <summary>MEGNO, and the mean rate at which the tangent has grown.</summary>
    public static (double Mean, double Rate) Read(HostStore<Scalar64> store) => store[Time].Value is > 0 and var time
        ? (store[OfY].Value / time, store[Log].Value / time) : (0, 0);

    /// <summary>Takes a sample, and halts a running system that has passed the limit.</summary>
    /// <param name="store">The system's.</param>
    /// <param name="time">Not before the last sample's.</param>
    /// <param name="square">Of the stored tangent.</param>
    [MethodImpl(AggressiveOptimization)]
    public static void Sample<T, TStore>(TStore store, T time, T square)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        T one = T.Broadcast(1), two = T.Broadcast(2), half = T.Broadcast(0.5), scale = store[Scale], q = square * scale;
        T exponent = store[Exponent];
        for (int round = 0; round == 0 || (round < 600 && !(T.AllAtMost(q, two) && T.AllAtMost(half, q))); round++)
        {
            T factor = T.IfAtMost(q, two, T.IfAtMost(half, q, one, T.Broadcast(4)), T.Broadcast(0.25));
            exponent += T.IfAtMost(q, two, T.IfAtMost(half, q, default, T.Broadcast(-1)), one);
            (q, scale) = (q * factor, scale * factor);
        }

        // Half of ln q is artanh u, here to 1e-7.
        T u = (q - one) / (q + one), u2 = u * u;
        T series = T.MulAdd(T.MulAdd(u2, T.Broadcast(1.0 / 11), T.Broadcast(1.0 / 9)), u2, T.Broadcast(1.0 / 7));
        series = T.MulAdd(T.MulAdd(T.MulAdd(series, u2, T.Broadcast(0.2)), u2, T.Broadcast(1.0 / 3)), u2, one);
        T log = T.MulAdd(exponent, T.Broadcast(0.6931471805599453), u * series), weight = half * (time - store[Time]);
        T ofLog = T.MulAdd(weight, log + store[Log], store[OfLog]);
        T y = two * (log - (ofLog / (time + T.Broadcast(1e-300)))), ofY = T.MulAdd(weight, y + store[Y], store[OfY]);
        store[Time] = time;
        store[Log] = log;
        store[Y] = y;
        store[OfLog] = ofLog;
        store[OfY] = ofY;
        store[Exponent] = exponent;
        store[Scale] = scale;
        T limit = T.MulAdd(store[Head.MegnoLimit], time, T.Broadcast(1e-300));
        T verdict = T.IfAtMost(limit, ofY, T.Broadcast((int)Halt.Chaos), default);
        store[Head.Status] = T.IfAtMost(store[Head.Status], default, verdict, store[Head.Status]);
    }

    /// <summary>Keeps a tangent within range, by a power of two, which changes no digit.</summary>
    [MethodImpl(AggressiveInlining)]
    public static void Renormalise<T, TStore>(TStore store, int first, int length)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        T least = T.Broadcast(1.0 / (1L << 62) / (1L << 62));
        if (!T.AllAtMost(least, store[Scale]))
        {
            T factor = T.IfAtMost(least, store[Scale], T.Broadcast(1), T.Broadcast(1.0 / (1L << 62)));
            store[Scale] = store[Scale] / (factor * factor);
            for (int i = first; i < first + length; i++)
            {
                store[i] *= factor;
            }
        }
    }
}
