using System.Runtime.Intrinsics;

namespace Motes.NBody;

/// <summary>
/// The smallest box with sides along the axes that holds some bodies. It is given by two opposite corners. Their first
/// three lanes are x, y and z, and the fourth lane has no meaning.
/// </summary>
internal readonly record struct Box(Vector256<double> Low, Vector256<double> High)
{
    /// <summary>The box of one or more bodies.</summary>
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
