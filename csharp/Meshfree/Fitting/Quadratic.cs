using Motes.Compute;
using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>The basis of degree 2, which is small enough for a GPU's thread.</summary>
internal readonly struct Quadratic<T, TScratch>(TScratch scratch) : IBasis<T>
    where T : unmanaged, ILanes<T>
    where TScratch : struct, IScratch<T>
{
    public const int ScratchLength = (2 * MostTerms) + (MostTerms * (MostTerms + 1) / 2);
    private const int MostTerms = 10;

    public int Stride => MostTerms;

    public ref T this[int index]
    {
        [MethodImpl(AggressiveInlining)]
        get => ref scratch[index];
    }

    [MethodImpl(AggressiveInlining)]
    public int Terms(int dimensions) => dimensions == 2 ? 6 : MostTerms;

    public void SetHigherTerms()
    {
    }

    public bool TryAddMoments(Vec3<T> d, T weight) => false;

    public void WriteMatrix()
    {
    }
}

/// <summary>Room for <see cref="Quadratic{T, TScratch}.ScratchLength"/> numbers in each lane.</summary>
internal interface IScratch<T>
{
    ref T this[int index] { get; }
}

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
