using Motes.Compute;

namespace Motes.Linear;

/// <summary>Says whether LU factors would fit in the memory that the process may use.</summary>
internal static class FactorMemory
{
    public const string TooLarge = "the factors of A would not fit in memory; use an iterative method";

    // An entry of sparse factors is a value and the number of its row.
    private const double BytesPerSparseEntry = sizeof(double) + sizeof(int);

    // The rest is left for the matrix, the vectors and the caller. The share was chosen by trial.
    private const double MostShare = 0.7;

    public static bool FitsSparse(double entries) => entries * BytesPerSparseEntry < MostShare * Arena.Limit;

    public static bool FitsDense(int order) => (double)sizeof(double) * order * order <= MostShare * Arena.Limit;
}
