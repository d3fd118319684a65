using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>Gives a neighbour its weight in a fit, which falls with its distance in units of the radius.</summary>
internal static class Gaussian
{
    // A neighbour at the distance d has the weight exp(−6.25 d²), as in Panchatcharam, Sundar, Vetrivel, Klar and
    // Tiwari, "GPU computing for meshfree particle method".
    private const double WeightDecay = 6.25;

    // A wide weight decays at this share of that rate, and its scale gives the neighbours together about the same
    // weight as before. The floor keeps the nearest and the farthest in the fit. These were chosen by the trial of the
    // errors.
    private const double WideDecay = 0.7, WideScale = 3, WideFloor = 0.01;

    /// <summary>
    /// The weight of a neighbour, from the square of its distance, which is at most 1. Lanes have no exponential, so
    /// this sums the Taylor series at a sixteenth of the argument, and squares the sum four times.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public static T Weight<T>(T square)
        where T : unmanaged, ILanes<T>
    {
        T x = square * T.Broadcast(-WeightDecay / 16);
        T sum = T.MulAdd(x, T.Broadcast(1.0 / 40320), T.Broadcast(1.0 / 5040));
        sum = T.MulAdd(sum, x, T.Broadcast(1.0 / 720));
        sum = T.MulAdd(sum, x, T.Broadcast(1.0 / 120));
        sum = T.MulAdd(sum, x, T.Broadcast(1.0 / 24));
        sum = T.MulAdd(sum, x, T.Broadcast(1.0 / 6));
        sum = T.MulAdd(sum, x, T.Broadcast(1.0 / 2));
        sum = T.MulAdd(sum, x, T.Broadcast(1));
        sum = T.MulAdd(sum, x, T.Broadcast(1));
        sum *= sum;
        sum *= sum;
        sum *= sum;
        return sum * sum;
    }

    /// <summary>
    /// The weight of a neighbour in a stencil that has the same radius, and yet is in effect wider. It is largest on a
    /// ring halfway to the rim. It all but vanishes at the rim, where chance decides which points are within.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public static T WideWeight<T>(T square)
        where T : unmanaged, ILanes<T> =>
        WideScale * (WideFloor + square) * (1 + WideFloor - square) * Weight(WideDecay * square);
}
