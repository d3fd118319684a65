namespace Motes.Linear;

/// <summary>
/// Gives the entries of vectors that have no special relation to any matrix. Each entry is a hash of a key, such as its
/// row, so it is the same on every run and for any number of threads.
/// </summary>
internal static class PseudoRandom
{
    // This is 2⁶⁴ divided by the golden ratio, the multiplier of Knuth's multiplicative hashing.
    private const ulong Multiplier = 0x9E3779B97F4A7C15;

    // A product carries information only towards the high bits, so each round first folds those into the low ones.
    private const int Rounds = 3, Shift = 31;

    /// <summary>Returns a number from −1 to 1.</summary>
    public static double Entry(ulong key)
    {
        for (int round = 0; round < Rounds; round++)
        {
            key = (key ^ (key >> Shift)) * Multiplier;
        }

        return (long)key / (double)long.MaxValue;
    }
}
