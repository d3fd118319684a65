using System.Runtime.InteropServices;

namespace Motes.Compute;

/// <summary>A span of an arena's memory that a field or a closure can hold. Its indices are checked.</summary>
internal readonly unsafe struct ArenaArray<T>(T* items, int length)
    where T : unmanaged
{
    public int Length => length;

    public Span<T> Span => new(items, length);

    /// <summary>For the hot loops.</summary>
    public T* Pointer => items;

    public ref T this[int index]
    {
        [MethodImpl(AggressiveInlining)]
        get => ref MemoryMarshal.CreateSpan(ref *items, length)[index];
    }
}
