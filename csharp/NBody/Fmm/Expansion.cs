using System.Runtime.Intrinsics;

namespace Motes.NBody;

/// <summary>
/// The terms of Cartesian Taylor expansions up to one order, and their shifts. A multipole has Σ m(−x)ᵏ/k!, and a local
/// expansion the derivatives of Σ m/r, each in its cell's unit of length. A whole expansion is a cube of numbers.
/// </summary>
/// <remarks>
/// Without a softening the potential is harmonic, so only the terms with at most one z are independent. That makes an
/// interaction about as cheap as with spherical harmonics, while the same code serves Plummer's potential.
/// </remarks>
internal sealed unsafe class Expansion
{
    // The terms that are not independent, by rising power of z.
    private readonly int[] dependent;

    public Expansion(int order, bool isHarmonic)
    {
        (Order, Side) = (order, order + 1);
        Terms = [..
            from degree in Enumerable.Range(0, Side)
            from z in Enumerable.Range(0, degree + 1)
            from y in Enumerable.Range(0, degree - z + 1)
            select new Term(degree - y - z, y, z, degree, ((((degree - y - z) * Side) + y) * Side) + z)];
        Independent = [.. Terms.Where(term => !isHarmonic || term.Z < 2)];
        dependent = [.. Terms.Where(term => isHarmonic && term.Z >= 2).OrderBy(term => term.Z).Select(each => each.At)];
    }

    public int Order { get; }

    public int Side { get; }

    public int Length => Side * Side * Side;

    /// <summary>By rising degree: first 1, then x, y and z.</summary>
    public Term[] Terms { get; }

    /// <summary>Likewise.</summary>
    public Term[] Independent { get; }

    public void Clear(double* cube) => new Span<double>(cube, Length).Clear();

    /// <summary>Adds a multipole to independent terms, by ∂z² = −∂x² − ∂y². The cube is spoilt.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void Fold(double* cube, double* multipole)
    {
        for (int k = dependent.Length - 1; k >= 0; k--)
        {
            double* term = cube + dependent[k];
            term[(2 * Side) - 2] -= *term;
            term[(2 * Side * Side) - 2] -= *term;
        }

        foreach (Term term in Independent)
        {
            *multipole++ += cube[term.At];
        }
    }

    /// <summary>Completes a local expansion from its independent terms, by the same rule.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void Unfold(double* cube)
    {
        foreach (int at in dependent)
        {
            cube[at] = -cube[at + (2 * Side) - 2] - cube[at + (2 * Side * Side) - 2];
        }
    }

    /// <summary>M2M: adds a child's multipole to its parent's.</summary>
    public void ShiftUp(in Cell child, double* multipole, in Cell parent, double* sum, double* cube)
    {
        Clear(cube);
        foreach (Term term in Independent)
        {
            cube[term.At] = *multipole++;
        }

        Rescale(cube, child.Mass / parent.Mass, child.Unit / parent.Unit);
        Shift(cube, (parent.Centre - child.Centre) / parent.Unit, isUp: true);
        Fold(cube, sum);
    }

    /// <summary>L2L: writes a parent's local expansion about its child.</summary>
    public void ShiftDown(in Cell parent, double* local, in Cell child, double* cube)
    {
        new Span<double>(local, Length).CopyTo(new(cube, Length));
        Shift(cube, (child.Centre - parent.Centre) / parent.Unit, isUp: false);
        Rescale(cube, 1, child.Unit / parent.Unit);
    }

    [MethodImpl(AggressiveOptimization)]
    private void Rescale(double* cube, double factor, double ratio)
    {
        int degree = 0;
        foreach (Term term in Terms)
        {
            (factor, degree) = (term.Degree > degree ? factor * ratio : factor, term.Degree);
            cube[term.At] *= factor;
        }
    }

    /// <summary>Taylor's shift, along one axis after another.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void Shift(double* cube, Vector256<double> by, bool isUp)
    {
        double* powers = stackalloc double[Side];
        for (int axis = 0; axis < 3; axis++)
        {
            powers[0] = 1;
            for (int k = 1; k < Side; k++)
            {
                powers[k] = powers[k - 1] * by[axis] / k;
            }

            (nint along, nint first, nint second) =
                axis == 0 ? (Side * Side, Side, 1) : axis == 1 ? (Side, Side * Side, 1) : (1, Side * Side, Side);
            for (int a = 0; a < Order; a++)
            {
                for (int b = 0; a + b < Order; b++)
                {
                    int last = Order - a - b;
                    double* line = cube + (a * first) + (b * second);
                    ShiftLine(isUp ? line + (last * along) : line, isUp ? -along : along, last, powers);
                }
            }
        }
    }

    [MethodImpl(AggressiveInlining)]
    private static void ShiftLine(double* line, nint step, int last, double* powers)
    {
        for (; last > 0; last--, line += step)
        {
            double sum = *line;
            double* other = line + step;
            for (int k = 1; k <= last; k++, other += step)
            {
                sum += powers[k] * *other;
            }

            *line = sum;
        }
    }
}

/// <summary>The powers of x, y and z, their sum, and the place in a cube.</summary>
internal readonly record struct Term(int X, int Y, int Z, int Degree, int At);
