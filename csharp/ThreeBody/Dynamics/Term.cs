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

    /// <summary>The scratch for a second series, after this one's.</summary>
    TSelf Next { get; }
}

internal readonly unsafe struct TermsAt<T>(Term<T>* first) : ITerms<T, TermsAt<T>>
    where T : unmanaged, ILanes<T>
{
    public TermsAt<T> Next => new(first + Taylor.Terms);

    public ref Term<T> this[int order] => ref first[order];
}

internal readonly struct LocalTerms<T>(Term<T>[] terms, int first) : ITerms<T, LocalTerms<T>>
    where T : unmanaged, ILanes<T>
{
    public LocalTerms<T> Next => new(terms, first + Taylor.Terms);

    public ref Term<T> this[int order] => ref terms[first + order];
}
