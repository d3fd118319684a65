using System.Runtime.Intrinsics;

namespace Motes.NBody;

/// <summary>
/// Lists the terms of Cartesian Taylor expansions up to one order, and moves such expansions from one centre to
/// another. A term is named by its powers k = (a, b, c). Here xᵏ means xᵃyᵇzᶜ, and k! means a!b!c!.
/// </summary>
/// <remarks>
/// <para>
/// A cell has two kinds of expansion, both in its own unit of length. Its multipole describes its own bodies to distant
/// targets, and has the terms Σ m(−x)ᵏ/k!, divided by the cell's mass. Its local expansion describes distant sources to
/// its own bodies, and has the derivatives of Σ m/r at its centre.
/// </para>
/// <para>
/// Without a softening the potential obeys Laplace's equation, ∂z² = −∂x² − ∂y², so only the terms with at most one z
/// are independent. Using only those makes an interaction about as cheap as with spherical harmonics. With a softening
/// all terms are independent, and the same code serves.
/// </para>
/// <para>
/// An expansion is stored in one of two ways. A cube is an array that is indexed by the three powers, and has room for
/// all terms. A row lists only the independent terms.
/// </para>
/// </remarks>
internal sealed unsafe class Expansion
{
    // These are the places in a cube of the terms that are not independent, by rising power of z.
    private readonly int[] dependentPlaces;

    /// <param name="order">The highest sum of a term's three powers.</param>
    /// <param name="isHarmonic">Whether the potential obeys Laplace's equation.</param>
    public Expansion(int order, bool isHarmonic)
    {
        Order = order;
        Side = order + 1;
        Terms = [..
            from degree in Enumerable.Range(0, Side)
            from z in Enumerable.Range(0, degree + 1)
            from y in Enumerable.Range(0, degree - z + 1)
            let x = degree - y - z
            select new Term(x, y, z, degree, Place: (((x * Side) + y) * Side) + z)];
        Independent = [.. Terms.Where(IsIndependent)];
        dependentPlaces =
            [.. Terms.Where(term => !IsIndependent(term)).OrderBy(term => term.Z).Select(term => term.Place)];

        bool IsIndependent(Term term) => !isHarmonic || term.Z < 2;
    }

    public int Order { get; }

    /// <summary>How many numbers lie along one side of a cube.</summary>
    public int Side { get; }

    /// <summary>How many numbers a cube has.</summary>
    public int CubeLength => Side * Side * Side;

    /// <summary>All terms, by rising degree. The first four are 1, x, y and z.</summary>
    public Term[] Terms { get; }

    /// <summary>The independent terms, in the same order. A row has one number for each of them.</summary>
    public Term[] Independent { get; }

    // These steps in a cube lead from a term to those that have x² or y² in place of a z².
    private int ZzToXx => (2 * Side * Side) - 2;

    private int ZzToYy => (2 * Side) - 2;

    /// <summary>
    /// Adds a multipole from a cube to a row. Laplace's equation passes each dependent term on to two terms with a
    /// lower power of z, until only independent ones are left. This overwrites the cube.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public void AddToRow(double* cube, double* row)
    {
        for (int k = dependentPlaces.Length - 1; k >= 0; k--)
        {
            double* term = cube + dependentPlaces[k];
            term[ZzToYy] -= *term;
            term[ZzToXx] -= *term;
        }

        foreach (Term term in Independent)
        {
            *row += cube[term.Place];
            row++;
        }
    }

    /// <summary>Computes the dependent terms of a local expansion from the others, by Laplace's equation.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void FillDependentTerms(double* cube)
    {
        foreach (int place in dependentPlaces)
        {
            cube[place] = -cube[place + ZzToYy] - cube[place + ZzToXx];
        }
    }

    /// <summary>Adds a child's multipole to its parent's, which is the step M2M. The cube is working space.</summary>
    public void MultipoleToMultipole(in Cell child, double* childRow, in Cell parent, double* parentRow, double* cube)
    {
        new Span<double>(cube, CubeLength).Clear();
        foreach (Term term in Independent)
        {
            cube[term.Place] = *childRow;
            childRow++;
        }

        Rescale(cube, child.Mass / parent.Mass, child.Unit / parent.Unit);
        Shift(cube, (parent.Centre - child.Centre) / parent.Unit, isMultipole: true);
        AddToRow(cube, parentRow);
    }

    /// <summary>Writes a parent's local expansion about the centre of its child, which is the step L2L.</summary>
    public void LocalToLocal(in Cell parent, double* parentCube, in Cell child, double* childCube)
    {
        new Span<double>(parentCube, CubeLength).CopyTo(new(childCube, CubeLength));
        Shift(childCube, (child.Centre - parent.Centre) / parent.Unit, isMultipole: false);
        Rescale(childCube, 1, child.Unit / parent.Unit);
    }

    /// <summary>
    /// Shifts the terms along one line of a cube, in place. Each term gains the terms that follow it, and that which
    /// lies k steps on is weighted by <c>powers[k]</c>.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    private static void ShiftLine(double* term, nint step, int following, double* powers)
    {
        for (; following > 0; following--, term += step)
        {
            double sum = *term;
            double* other = term + step;
            for (int k = 1; k <= following; k++, other += step)
            {
                sum += powers[k] * *other;
            }

            *term = sum;
        }
    }

    /// <summary>Multiplies each term by a factor, and by a ratio to the power of the term's degree.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void Rescale(double* cube, double factor, double ratio)
    {
        int degree = 0;
        foreach (Term term in Terms)
        {
            if (term.Degree > degree)
            {
                factor *= ratio;
                degree = term.Degree;
            }

            cube[term.Place] *= factor;
        }
    }

    /// <summary>
    /// Moves an expansion's centre by Taylor's theorem, along one axis after another. A term of a multipole gains from
    /// the terms with lower powers, and a term of a local expansion from those with higher powers.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private void Shift(double* cube, Vector256<double> offset, bool isMultipole)
    {
        // For the offset h along the present axis, these are hᵏ/k!.
        double* powers = stackalloc double[Side];
        for (int axis = 0; axis < 3; axis++)
        {
            powers[0] = 1;
            for (int k = 1; k < Side; k++)
            {
                powers[k] = powers[k - 1] * offset[axis] / k;
            }

            // A line has the powers a and b along the other two axes.
            (nint step, nint stepOfA, nint stepOfB) = StepsFor(axis);
            for (int a = 0; a < Order; a++)
            {
                for (int b = 0; a + b < Order; b++)
                {
                    int last = Order - a - b;
                    double* line = cube + (a * stepOfA) + (b * stepOfB);
                    ShiftLine(isMultipole ? line + (last * step) : line, isMultipole ? -step : step, last, powers);
                }
            }
        }
    }

    /// <summary>The steps in a cube that raise the power along an axis, and along the other two axes.</summary>
    [MethodImpl(AggressiveInlining)]
    private (nint Along, nint One, nint Other) StepsFor(int axis) => axis switch
    {
        0 => (Side * Side, Side, 1),
        1 => (Side, Side * Side, 1),
        _ => (1, Side * Side, Side),
    };
}

/// <summary>One term of an <see cref="Expansion"/>.</summary>
/// <param name="X">The power of x.</param>
/// <param name="Y">The power of y.</param>
/// <param name="Z">The power of z.</param>
/// <param name="Degree">The sum of the three powers.</param>
/// <param name="Place">The term's index in a cube.</param>
internal readonly record struct Term(int X, int Y, int Z, int Degree, int Place);
