using Motes.Lanes;

namespace Motes.Vortex;

/// <summary>
/// A vortex blob (Chorin, 1973) of circulation 2π. Its stream function is ln ρ for ρ = r/core from 1 up, and a
/// polynomial within. At an offset d from it the velocity is (−dy, dx) times a factor, which is 1/r² outside the core.
/// </summary>
internal static class Blob
{
    public static double Stream(double rho2)
    {
        double rho = Math.Sqrt(rho2);
        return rho2 >= 1 ? Math.Log(rho2) / 2
            : (((((((((((2160 * rho) - 9800) * rho) + 16464) * rho) - 11025) * rho2) + 2940) * rho2) - 739) / 420);
    }

    /// <summary>The factor, given r² and 1/core².</summary>
    [MethodImpl(AggressiveInlining)]
    public static T Factor<T>(T square, T overCore2)
        where T : unmanaged, ILanes<T>
    {
        T rho2 = square * overCore2, over = T.InverseSqrt(rho2 + T.Broadcast(1e-200)), rho = rho2 * over;
        T odd = T.MulAdd(rho2, T.Broadcast(36), T.Broadcast(196)), even =
            T.MulAdd(rho2, T.Broadcast(-140), T.Broadcast(-105));
        T inside = T.MulAdd(T.MulAdd(odd, rho, even), rho2, T.Broadcast(14));
        return overCore2 * T.IfAtMost(rho2, T.Broadcast(1), inside, over * over);
    }
}
