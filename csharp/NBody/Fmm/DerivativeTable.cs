using System.Numerics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// Tabulates the partial derivatives of 1/r at r = 1, for a different direction in each lane. Here r is the softened
/// distance. Each derivative comes from those with one and with two powers less, by the recurrence of Duan and Krasny
/// (2001).
/// </summary>
/// <remarks>
/// The table is a three-dimensional array that is indexed by the powers. So the place of the derivative n + k is the
/// sum of the places of n and of k. Entries beyond the order are zero. Each axis is padded by two more zeros, which the
/// recurrence reads where a power would be negative.
/// </remarks>
internal sealed unsafe class DerivativeTable<T, TReal>
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged, IFloatingPoint<TReal>
{
    private const int Padding = 2;

    private readonly int side;
    private readonly Recurrence* recurrences;
    private readonly int recurrenceCount;

    public DerivativeTable(Arena arena, Expansion expansion)
    {
        side = expansion.Side + Padding;

        // A layer has one power of z. A translation needs only sums of two independent terms, which saves most of the
        // layers when there is no softening.
        int layers = Math.Min(2 * expansion.Independent.Max(term => term.Z), side - 1) + 1;
        Values = arena.AllocZeroed<T>((layers + Padding) * side * side) + (Padding * side * side);
        recurrences = arena.Alloc<Recurrence>(expansion.Terms.Length);
        foreach (Term term in expansion.Terms.Where(term => term.Degree > 0 && term.Z < layers))
        {
            recurrences[recurrenceCount] = new(PlaceOf(term), term);
            recurrenceCount++;
        }
    }

    /// <summary>The derivatives, each at the index that <see cref="PlaceOf"/> gives.</summary>
    public T* Values { get; }

    public nint PlaceOf(Term term) => (((term.Z * side) + term.X) * side) + term.Y;

    /// <summary>Fills the table for the separation d/r.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void Compute(in Vec3<T> direction)
    {
        // These steps in the table raise the power of x and of z. The step for y is 1.
        Vec3<T> d = direction;
        nint stepX = side;
        nint stepZ = side * side;
        Values[0] = T.Broadcast(1);
        for (Recurrence* rule = recurrences, end = rule + recurrenceCount; rule < end; rule++)
        {
            T* entry = Values + rule->Place;
            T alongX = T.MulAdd(T.Splat(rule->X) * d.X, entry[-stepX], T.Splat(rule->Xx) * entry[-2 * stepX]);
            T alongY = T.MulAdd(T.Splat(rule->Y) * d.Y, entry[-1], T.Splat(rule->Yy) * entry[-2]);
            T rest = T.MulAdd(T.Splat(rule->Zz), entry[-2 * stepZ], alongX + alongY);
            *entry = T.MulAdd(T.Splat(rule->Z) * d.Z, entry[-stepZ], rest);
        }
    }

    /// <summary>Holds the place of one derivative, and the coefficients of its recurrence.</summary>
    private readonly struct Recurrence(nint place, Term term)
    {
        public readonly nint Place = place;

        /// <summary>The coefficients of the derivatives that have one power less of x, of y or of z.</summary>
        public readonly TReal X = OneLess(term.X, term), Y = OneLess(term.Y, term), Z = OneLess(term.Z, term);

        /// <summary>The coefficients of the derivatives that have two powers less.</summary>
        public readonly TReal Xx = TwoLess(term.X, term), Yy = TwoLess(term.Y, term), Zz = TwoLess(term.Z, term);

        private static TReal OneLess(int power, Term term) =>
            TReal.CreateTruncating(power * (1.0 - (2 * term.Degree)) / term.Degree);

        private static TReal TwoLess(int power, Term term) =>
            TReal.CreateTruncating(power * (power - 1.0) * (1 - term.Degree) / term.Degree);
    }
}
