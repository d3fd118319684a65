using Motes.Lanes;

namespace Motes.ThreeBody;

/// <summary>One order of the Taylor series of the three sides, their squared lengths and their inverse cubes.</summary>
internal struct Term<T>
    where T : unmanaged, ILanes<T>
{
    // Loads bound the recurrences, so the third side is taken as a difference wherever it is needed.
    public Shape<T> Sides;
    public Vec3<T> Squares, Cubes;
}

/// <summary>Scratch for the terms of a series.</summary>
internal interface ITerms<T, TSelf>
    where T : unmanaged, ILanes<T>
    where TSelf : struct, ITerms<T, TSelf>
{
    ref Term<T> this[int order] { get; }

    /// <summary>The same scratch, counted from another term. A loop that walks so has no index to multiply.</summary>
    TSelf From(int order);
}

internal readonly unsafe struct TermsAt<T>(Term<T>* first) : ITerms<T, TermsAt<T>>
    where T : unmanaged, ILanes<T>
{
    public ref Term<T> this[int order] => ref first[order];

    [MethodImpl(AggressiveInlining)]
    public TermsAt<T> From(int order) => new(first + order);
}

internal readonly struct LocalTerms<T>(Term<T>[] terms, int first) : ITerms<T, LocalTerms<T>>
    where T : unmanaged, ILanes<T>
{
    public ref Term<T> this[int order] => ref terms[first + order];

    public LocalTerms<T> From(int order) => new(terms, first + order);
}
