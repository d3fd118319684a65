namespace Motes.Lanes;

/// <summary>
/// Hands out the fields of an <see cref="IStore{T}"/>, one after another. A struct cannot hold a system whose number of
/// bodies is known only at run time. So a kernel keeps a named field for each quantity, and reads it as in
/// <c>store[Masses[i]]</c>. The field's type says whether that gives a number or a three-vector.
/// </summary>
internal sealed class StoreLayout
{
    /// <summary>How many numbers have been handed out so far.</summary>
    public int Length { get; private set; }

    public NumberField Number() => new(Take(1));

    public NumberList Numbers(int count) => new(Take(count));

    public VectorList Vectors(int count) => new(Take(3 * count));

    private int Take(int count)
    {
        int place = Length;
        Length += count;
        return place;
    }
}

/// <summary>The place of one number in a store.</summary>
[method: MethodImpl(AggressiveInlining)]
internal readonly struct NumberField(int index)
{
    public readonly int Index = index;
}

/// <summary>The place of one three-vector in a store. Its components follow each other.</summary>
[method: MethodImpl(AggressiveInlining)]
internal readonly struct VectorField(int index)
{
    public readonly int Index = index;
}

/// <summary>The places of several numbers, such as one for each body.</summary>
[method: MethodImpl(AggressiveInlining)]
internal readonly struct NumberList(int first)
{
    public readonly int First = first;

    public NumberField this[int item]
    {
        [MethodImpl(AggressiveInlining)]
        get => new(First + item);
    }
}

/// <summary>The places of several three-vectors, such as one for each body.</summary>
[method: MethodImpl(AggressiveInlining)]
internal readonly struct VectorList(int first)
{
    public readonly int First = first;

    /// <summary>The same places as plain numbers: x, y and z of each vector in turn.</summary>
    public NumberList Components
    {
        [MethodImpl(AggressiveInlining)]
        get => new(First);
    }

    public VectorField this[int item]
    {
        [MethodImpl(AggressiveInlining)]
        get => new(First + (3 * item));
    }
}
