using Motes.Compute;
using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// This is the basis of all monomials up to a given degree, for orders 4 and 6. Each entry of the normal equations'
/// matrix is a moment of the neighbours' offsets, Σ w·xⁱ·yʲ·zᵏ. There are far fewer moments than entries, 455 for 3,570
/// at degree 6 in space, so the basis sums the moments and copies them into the matrix at the end.
/// </summary>
internal readonly unsafe struct Polynomial<T> : IBasis<T>
    where T : unmanaged, ILanes<T>
{
    private readonly int termCount, firstHigherTerm, momentCount, highestPower, highestPowerOfZ;
    private readonly T* scratch, moments, powersOfX;

    // Each term beyond degree 2 is the product of these two earlier terms.
    private readonly (int Lower, int Linear)* factors;

    // Each entry of the matrix's lower triangle is this moment times this scale.
    private readonly (int Moment, double Scale)* entries;

    public Polynomial(Arena arena, int dimensions, int degree)
    {
        highestPower = 2 * degree;
        highestPowerOfZ = dimensions == 2 ? 0 : highestPower;
        List<Monomial> terms = Monomial.Terms(dimensions, degree);
        List<Monomial> allMoments = Monomial.Moments(dimensions, highestPower);
        termCount = terms.Count;
        firstHigherTerm = terms.FindIndex(term => term.Degree > 2);
        momentCount = allMoments.Count;
        scratch = arena.AllocZeroed<T>((2 * termCount) + EntryCount);
        moments = arena.AllocZeroed<T>(momentCount);
        powersOfX = arena.Alloc<T>(highestPower + 1);
        factors = arena.Alloc<(int, int)>(termCount);
        entries = arena.Alloc<(int, double)>(EntryCount);
        ListFactors(terms);
        ListEntries(terms, allMoments);
    }

    public int Stride => termCount;

    private int EntryCount => termCount * (termCount + 1) / 2;

    public ref T this[int index]
    {
        [MethodImpl(AggressiveInlining)]
        get => ref scratch[index];
    }

    [MethodImpl(AggressiveInlining)]
    public int Terms(int dimensions) => termCount;

    [MethodImpl(AggressiveInlining)]
    public void SetHigherTerms()
    {
        T* row = scratch;
        (int Lower, int Linear)* pairs = factors;
        for (nint i = firstHigherTerm, end = termCount; i < end; i++)
        {
            row[i] = row[pairs[i].Lower] * row[pairs[i].Linear];
        }
    }

    [MethodImpl(AggressiveInlining)]
    public bool TryAddMoments(Vec3<T> offset, T weight)
    {
        T* powers = powersOfX;
        T power = T.Broadcast(1);
        for (nint x = 0; x <= highestPower; x++)
        {
            powers[x] = power;
            power *= offset.X;
        }

        // These loops visit the moments in the order of Monomial.Moments.
        T* moment = moments;
        T weightTimesZ = weight;
        for (nint z = 0; z <= highestPowerOfZ; z++)
        {
            T weightTimesYZ = weightTimesZ;
            for (nint highestX = highestPower - z; highestX >= 0; highestX--)
            {
                for (nint x = 0; x <= highestX; x++)
                {
                    *moment = T.MulAdd(weightTimesYZ, powers[x], *moment);
                    moment++;
                }

                weightTimesYZ *= offset.Y;
            }

            weightTimesZ *= offset.Z;
        }

        return true;
    }

    [MethodImpl(AggressiveOptimization)]
    public void WriteMatrix()
    {
        T* matrix = scratch + (2 * Stride);
        for (int entry = 0; entry < EntryCount; entry++)
        {
            matrix[entry] = entries[entry].Scale * moments[entries[entry].Moment];
        }

        new Span<T>(moments, momentCount).Clear();
    }

    private void ListFactors(List<Monomial> terms)
    {
        for (int i = firstHigherTerm; i < termCount; i++)
        {
            (Monomial lower, Monomial linear) = terms[i].Split();
            factors[i] = (terms.IndexOf(lower), terms.IndexOf(linear));
        }
    }

    private void ListEntries(List<Monomial> terms, List<Monomial> allMoments)
    {
        // As in a Taylor series, the fit's pure squares carry a factor of a half. A higher term inherits the factor of
        // the term that it is built from.
        double[] scales = [.. terms.Select(term => term.IsPureSquare ? 0.5 : 1)];
        for (int i = firstHigherTerm; i < termCount; i++)
        {
            scales[i] = scales[factors[i].Lower];
        }

        Dictionary<Monomial, int> momentOf = allMoments.Index().ToDictionary(each => each.Item, each => each.Index);
        int entry = 0;
        for (int i = 0; i < termCount; i++)
        {
            for (int j = 0; j <= i; j++)
            {
                entries[entry] = (momentOf[terms[i] * terms[j]], scales[i] * scales[j]);
                entry++;
            }
        }
    }
}
