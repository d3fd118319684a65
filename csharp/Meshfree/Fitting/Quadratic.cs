using Motes.Compute;
using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// This is the basis of degree 2, which is small enough for a GPU's thread. The fit computes all its terms and adds
/// each row to the matrix directly, so this basis only supplies the memory.
/// </summary>
internal readonly struct Quadratic<T, TScratch>(TScratch scratch) : IBasis<T>
    where T : unmanaged, ILanes<T>
    where TScratch : struct, IScratch<T>
{
    /// <summary>The room for a row, the unknowns and the matrix's lower triangle.</summary>
    public const int ScratchLength = (2 * MostTerms) + (MostTerms * (MostTerms + 1) / 2);

    // A quadratic has six terms in the plane and ten in space.
    private const int TermsInPlane = 6, MostTerms = 10;

    public int Stride => MostTerms;

    public ref T this[int index]
    {
        [MethodImpl(AggressiveInlining)]
        get => ref scratch[index];
    }

    [MethodImpl(AggressiveInlining)]
    public int Terms(int dimensions) => dimensions == 2 ? TermsInPlane : MostTerms;

    public void SetHigherTerms()
    {
    }

    public bool TryAddMoments(Vec3<T> offset, T weight) => false;

    public void WriteMatrix()
    {
    }
}

/// <summary>Room for <see cref="Quadratic{T, TScratch}.ScratchLength"/> numbers in each lane.</summary>
internal interface IScratch<T>
{
    ref T this[int index] { get; }
}

/// <summary>The working memory of a quadratic fit on the CPU.</summary>
internal readonly unsafe struct HostScratch<T>(Arena arena) : IScratch<T>
    where T : unmanaged, ILanes<T>
{
    private readonly T* scratch = arena.AllocZeroed<T>(Quadratic<T, HostScratch<T>>.ScratchLength);

    public ref T this[int index]
    {
        [MethodImpl(AggressiveInlining)]
        get => ref scratch[index];
    }
}
