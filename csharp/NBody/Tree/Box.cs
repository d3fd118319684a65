using System.Runtime.Intrinsics;

namespace Motes.NBody;

/// <summary>The bounds of some bodies, in the first three lanes.</summary>
internal readonly record struct Box(Vector256<double> Low, Vector256<double> High)
{
    [MethodImpl(AggressiveInlining)]
    public static unsafe Box Of(SortedBody* bodies, int count)
    {
        Vector256<double> low = Vector256.Load((double*)bodies), high = low;
        for (nint i = 1; i < count; i++)
        {
            Vector256<double> body = Vector256.Load((double*)(bodies + i));
            low = Vector256.MinNative(low, body);
            high = Vector256.MaxNative(high, body);
        }

        return new(low, high);
    }
}
