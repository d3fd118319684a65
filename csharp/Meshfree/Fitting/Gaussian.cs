using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>Gives a neighbour its weight in a fit, which falls with its distance in units of the radius.</summary>
internal static class Gaussian
{
    // A neighbour at the distance d has the weight exp(−6.25 d²), as in Panchatcharam, Sundar, Vetrivel, Klar and
    // Tiwari, "GPU computing for meshfree particle method".
    private const double WeightDecay = 6.25;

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
}
