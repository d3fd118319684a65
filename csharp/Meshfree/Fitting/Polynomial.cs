using Motes.Compute;
using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// The monomials up to any degree. Each entry of the matrix is a moment of the offsets, and there are far fewer moments
/// than entries: 455 for 3,570 at degree 6 in space.
/// </summary>
internal readonly unsafe struct Polynomial<T> : IBasis<T>
    where T : unmanaged, ILanes<T>
{
    private readonly int terms, highest, highestOfZ, firstHigher, momentCount;
    private readonly T* scratch, moments, powersOfX;

    // A higher term is the product of two earlier ones.
    private readonly (int One, int Other)* factors;
    private readonly (int Moment, double Scale)* entries;

    public Polynomial(Arena arena, int dimensions, int degree)
    {
        (highest, highestOfZ) = (2 * degree, dimensions == 2 ? 0 : 2 * degree);
        List<(int X, int Y, int Z)> all = [.. Exponents(highest, highestOfZ)], terms = dimensions == 2
            ? [(0, 0, 0), (1, 0, 0), (0, 1, 0), (2, 0, 0), (0, 2, 0), (1, 1, 0)]
            : [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1), (2, 0, 0), (0, 2, 0), (0, 0, 2), (1, 1, 0), (1, 0, 1),
                (0, 1, 1)];
        (firstHigher, momentCount) = (terms.Count, all.Count);
        terms.AddRange(all.Where(each => Degree(each) > 2 && Degree(each) <= degree).OrderBy(Degree));
        this.terms = terms.Count;
        scratch = arena.AllocZeroed<T>((2 * Stride) + (Stride * (Stride + 1) / 2));
        moments = arena.AllocZeroed<T>(momentCount);
        powersOfX = arena.Alloc<T>(highest + 1);
        factors = arena.Alloc<(int, int)>(Stride);
        entries = arena.Alloc<(int, double)>(Stride * (Stride + 1) / 2);
        Dictionary<(int, int, int), int> momentOf = all.Index().ToDictionary(each => each.Item, each => each.Index);
        double[] scales = new double[Stride];
        for (int i = 0, at = 0; i < Stride; i++)
        {
            (int x, int y, int z) = terms[i];
            factors[i] = x > 0 ? (terms.IndexOf((x - 1, y, z)), 1)
                : y > 0 ? (terms.IndexOf((x, y - 1, z)), 2)
                : (terms.IndexOf((x, y, z - 1)), 3);
            scales[i] = i >= firstHigher ? scales[factors[i].One] : i > dimensions && i <= 2 * dimensions ? 0.5 : 1;
            for (int j = 0; j <= i; j++)
            {
                entries[at++] = (momentOf[(x + terms[j].X, y + terms[j].Y, z + terms[j].Z)], scales[i] * scales[j]);
            }
        }
    }

    public int Stride => terms;

    public ref T this[int index]
    {
        [MethodImpl(AggressiveInlining)]
        get => ref scratch[index];
    }

    [MethodImpl(AggressiveInlining)]
    public int Terms(int dimensions) => terms;

    [MethodImpl(AggressiveInlining)]
    public void SetHigherTerms()
    {
        T* row = scratch;
        (int One, int Other)* pairs = factors;
        for (nint i = firstHigher, end = terms; i < end; i++)
        {
            row[i] = row[pairs[i].One] * row[pairs[i].Other];
        }
    }

    [MethodImpl(AggressiveInlining)]
    public bool TryAddMoments(Vec3<T> d, T weight)
    {
        T* moment = moments, powers = powersOfX;
        T power = T.Broadcast(1);
        for (nint x = 0; x <= highest; x++, power *= d.X)
        {
            powers[x] = power;
        }

        for (nint z = 0; z <= highestOfZ; z++, weight *= d.Z)
        {
            T factor = weight;
            for (nint last = highest - z; last >= 0; last--, factor *= d.Y)
            {
                for (nint x = 0; x <= last; x++, moment++)
                {
                    *moment = T.MulAdd(factor, powers[x], *moment);
                }
            }
        }

        return true;
    }

    [MethodImpl(AggressiveOptimization)]
    public void WriteMatrix()
    {
        for (int at = 0; at < Stride * (Stride + 1) / 2; at++)
        {
            scratch[(2 * Stride) + at] = T.Broadcast(entries[at].Scale) * moments[entries[at].Moment];
        }

        new Span<T>(moments, momentCount).Clear();
    }

    private static int Degree((int X, int Y, int Z) exponents) => exponents.X + exponents.Y + exponents.Z;

    /// <summary>In the order of the moments.</summary>
    private static IEnumerable<(int, int, int)> Exponents(int highest, int highestOfZ) =>
        from z in Enumerable.Range(0, highestOfZ + 1)
        from y in Enumerable.Range(0, highest - z + 1)
        from x in Enumerable.Range(0, highest - z - y + 1)
        select (x, y, z);
}
