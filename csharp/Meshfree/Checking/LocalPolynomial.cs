using System.Numerics;
using System.Runtime.Intrinsics;
using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// Fits one polynomial by least squares to the values and the Laplacians of a function at some <see cref="Sites"/>. The
/// Laplacians settle the terms that the values alone would leave open, as beside a wall. Every entry of the normal
/// equations is a combination of the sites' moments, which take far less work to sum than the entries would.
/// </summary>
internal sealed class LocalPolynomial
{
    // A Laplacian has this weight against a value, in units of the radius. It was chosen by the trial of the errors.
    private const double WeightOfLaplacians = 1e-3;

    // In a stretched cloud, the misfit of the values along the long axis would spoil the tiny curvature across it. So
    // the Laplacians' weight grows as this power of the stretch, which was chosen in the same way.
    private const double PowerOfStretch = 1.5;

    // A term's diagonal entry is raised by a share of itself, so that a term which the data do not settle becomes zero.
    // The low terms are large, and would pass even a small bias on to the high ones. So their share is near rounding.
    private const double RidgeOfLowTerms = 1e-14, RidgeOfHighTerms = 1e-11;

    // A slope is taken from differences over this distance. Their error of fourth order is then near rounding.
    private const double Step = 1e-3;

    private readonly Sites sites;
    private readonly int dimensions, degree;
    private readonly Term[] terms;

    // These are indexed by keys. The last two hold the coefficients of the polynomial and of its Laplacian.
    private readonly double[] momentsOfValues, momentsOfLaplacians, ofValue, ofLaplacian;

    // Only the upper triangle of the matrix is used. The unknowns hold the right-hand side until they are solved for.
    private readonly double[] matrix, unknowns;

    // A term's Laplacian has one part for each axis. These are the parts of each term in turn.
    private readonly (int Key, double Factor)[] parts;

    public LocalPolynomial(Sites sites, int degree)
    {
        this.sites = sites;
        this.degree = degree;
        dimensions = sites.Dimensions;
        terms = [.. ListTerms()];
        momentsOfValues = new double[sites.Keys];
        momentsOfLaplacians = new double[sites.Keys];
        ofValue = new double[sites.Keys];
        ofLaplacian = new double[sites.Keys];
        matrix = new double[terms.Length * terms.Length];
        unknowns = new double[terms.Length];
        parts = new (int, double)[terms.Length * dimensions];
    }

    /// <summary>
    /// Finds the coefficients, and overwrites the data with the polynomial's own values and Laplacians. Returns false
    /// if the equations of the fit are singular.
    /// </summary>
    /// <param name="moments">The moments of the sites' weights, up to twice the degree.</param>
    /// <param name="shares">The factor of each axis's second derivative in the Laplacian.</param>
    /// <param name="values">The value at each site.</param>
    /// <param name="laplacians">The Laplacian at each site.</param>
    /// <param name="fitsLaplacians">Whether the Laplacians are given. Otherwise they are only written.</param>
    [MethodImpl(AggressiveOptimization)]
    public bool TryFit(
        double[] moments, Vec3<Scalar64> shares, double[] values, double[] laplacians, bool fitsLaplacians)
    {
        double stretch = Math.Sqrt(shares.X.Value / shares.Z.Value);
        double weightOfLaplacians = fitsLaplacians ? WeightOfLaplacians * Math.Pow(stretch, PowerOfStretch) : 0;
        sites.SumMoments(values, degree, momentsOfValues);
        if (fitsLaplacians)
        {
            sites.SumMoments(laplacians, degree - 2, momentsOfLaplacians);
        }

        DifferentiateTerms(shares);
        for (int term = 0; term < terms.Length; term++)
        {
            WriteNormalEquation(term, moments, weightOfLaplacians);
        }

        if (!TryEliminate())
        {
            return false;
        }

        SubstituteBack();
        sites.Evaluate(ofValue, degree, values);
        sites.Evaluate(ofLaplacian, degree - 2, laplacians);
        return true;
    }

    /// <summary>The derivative along a direction, by central differences of fourth order.</summary>
    [MethodImpl(AggressiveOptimization)]
    public double SlopeAt(Vec3<Scalar64> place, Vec3<Scalar64> direction)
    {
        Vector256<double> steps = Step * Vector256.Create(-2.0, -1, 1, 2);
        Vector256<double> x = Vector256.Create(place.X.Value) + (direction.X.Value * steps);
        Vector256<double> y = Vector256.Create(place.Y.Value) + (direction.Y.Value * steps);
        Vector256<double> z = Vector256.Create(place.Z.Value) + (direction.Z.Value * steps);
        Vector256<double> values = sites.Evaluate(ofValue, degree, x, y, z);
        return ((8 * (values[2] - values[1])) - (values[3] - values[0])) / (12 * Step);
    }

    /// <summary>Each element is summed by itself, so the result does not depend on the width of a vector.</summary>
    [MethodImpl(AggressiveInlining)]
    private static void AddMultiple(Span<double> sums, double factor, ReadOnlySpan<double> values)
    {
        int index = 0;
        for (; index + Vector<double>.Count <= sums.Length; index += Vector<double>.Count)
        {
            Vector<double> sum = new Vector<double>(sums[index..]) + (factor * new Vector<double>(values[index..]));
            sum.CopyTo(sums[index..]);
        }

        for (; index < sums.Length; index++)
        {
            sums[index] += factor * values[index];
        }
    }

    [MethodImpl(AggressiveInlining)]
    private Span<double> RowOf(int term) => matrix.AsSpan(term * terms.Length, terms.Length);

    [MethodImpl(AggressiveInlining)]
    private Span<(int Key, double Factor)> PartsOf(int term) => parts.AsSpan(term * dimensions, dimensions);

    private IEnumerable<Term> ListTerms() =>
        from z in Enumerable.Range(0, sites.HighestPowerOfZ(degree) + 1)
        from y in Enumerable.Range(0, degree - z + 1)
        from x in Enumerable.Range(0, degree - z - y + 1)
        select new Term(x, y, z, sites.KeyOf(x, y, z));

    [MethodImpl(AggressiveOptimization)]
    private void DifferentiateTerms(Vec3<Scalar64> shares)
    {
        for (int term = 0; term < terms.Length; term++)
        {
            (int x, int y, int z, _) = terms[term];
            Span<(int, double)> own = PartsOf(term);
            own[0] = x < 2 ? default : (sites.KeyOf(x - 2, y, z), shares.X.Value * x * (x - 1));
            own[1] = y < 2 ? default : (sites.KeyOf(x, y - 2, z), shares.Y.Value * y * (y - 1));
            if (dimensions == 3)
            {
                own[2] = z < 2 ? default : (sites.KeyOf(x, y, z - 2), shares.Z.Value * z * (z - 1));
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void WriteNormalEquation(int term, double[] moments, double weightOfLaplacians)
    {
        Term own = terms[term];
        Span<double> row = RowOf(term);
        unknowns[term] = momentsOfValues[own.Key];
        for (int other = term; other < terms.Length; other++)
        {
            row[other] = moments[own.Key + terms[other].Key];
        }

        foreach ((int key, double factor) in weightOfLaplacians > 0 ? PartsOf(term) : [])
        {
            double weight = weightOfLaplacians * factor;
            unknowns[term] += weight * momentsOfLaplacians[key];
            for (int other = term; other < terms.Length && weight != 0; other++)
            {
                foreach ((int otherKey, double otherFactor) in PartsOf(other))
                {
                    row[other] += weight * otherFactor * moments[key + otherKey];
                }
            }
        }

        // Values alone, beside a wall, are sure to settle only the linear terms.
        int highestLowDegree = weightOfLaplacians > 0 ? degree - 2 : 1;
        row[term] *= 1 + (own.X + own.Y + own.Z > highestLowDegree ? RidgeOfHighTerms : RidgeOfLowTerms);
    }

    /// <summary>This is Gaussian elimination, which needs no exchange of rows for a positive definite matrix.</summary>
    [MethodImpl(AggressiveOptimization)]
    private bool TryEliminate()
    {
        for (int term = 0; term < terms.Length; term++)
        {
            Span<double> row = RowOf(term);
            if (!(row[term] > 0))
            {
                return false;
            }

            for (int other = term + 1; other < terms.Length; other++)
            {
                double factor = -row[other] / row[term];
                AddMultiple(RowOf(other)[other..], factor, row[other..]);
                unknowns[other] += factor * unknowns[term];
            }
        }

        return true;
    }

    [MethodImpl(AggressiveOptimization)]
    private void SubstituteBack()
    {
        Array.Clear(ofLaplacian);
        for (int term = terms.Length - 1; term >= 0; term--)
        {
            Span<double> row = RowOf(term);
            for (int other = term + 1; other < terms.Length; other++)
            {
                unknowns[term] -= row[other] * unknowns[other];
            }

            unknowns[term] /= row[term];
            ofValue[terms[term].Key] = unknowns[term];
            foreach ((int key, double factor) in PartsOf(term))
            {
                ofLaplacian[key] += factor * unknowns[term];
            }
        }
    }

    /// <summary>A monomial's exponents and its key.</summary>
    private readonly record struct Term(int X, int Y, int Z, int Key);
}
