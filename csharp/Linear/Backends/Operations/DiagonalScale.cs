using Motes.Lanes;

namespace Motes.Linear;

/// <summary>Takes the arrays (z, d, r), sets z = d r entry by entry, and returns the sum r·z.</summary>
internal readonly struct DiagonalScale : IVectorOp
{
    private const int Z = 0, Diagonal = 1, R = 2;

    [MethodImpl(AggressiveInlining)]
    public static void Apply<T, TEntries>(TEntries v, T alpha, T beta, ref Sums<T> sums)
        where T : unmanaged, ILanes<T>
        where TEntries : struct, IEntries<T>
    {
        T r = v[R];
        T z = v[Diagonal] * r;
        v[Z] = z;
        sums.Add(r, z);
    }
}
