using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// Finds the weights by which the values at some nodes of a line or a plane give the value at the origin. They are
/// those of a polynomial fitted by weighted least squares. Such weights add up to 1, and give 0 for every other
/// monomial. So they follow from the part of the constant 1 that is orthogonal to those monomials at the nodes.
/// <para>
/// The normals of a mesh scatter about those of the curved surface, and so does the flux along them. Where there are
/// nodes to spare, the weights therefore also give 0 for the tilt of the normals times each monomial of low degree.
/// </para>
/// </summary>
internal sealed class Extrapolator
{
    // Nodes that spread less than this share as far across a line as along it are taken to lie on the line.
    private const double LeastWidth = 1e-6;

    // A monomial whose remainder is below this share of the constant's norm depends on the earlier ones.
    private const double Dependent = 1e-8;

    // The same holds for a tilt below this share. Smoothly turning normals stay below it. It was chosen by trial.
    private const double DependentTilt = 1e-5;

    // The sizes of the weights may add up to this number, raised to one more than the degree. Evenly spaced nodes need
    // a base of 2 on a line, and less than 3 in a plane. Larger weights mean that the nodes cannot bear the degree.
    private const double MostGainPerDegree = 3;

    // These are the nodes' coordinates along and across their longest extent. On a line the second is null.
    private readonly double[] x;
    private readonly double[]? y;

    // These are the parts of the nodes' normals along the two axes.
    private readonly double[][] tilts;

    /// <param name="offsets">The nodes, measured from the origin.</param>
    /// <param name="normals">Their unit normals.</param>
    public Extrapolator(Vec3<Scalar64>[] offsets, Vec3<Scalar64>[] normals)
    {
        Vec3<Scalar64> normal = normals.Sum().Unit();

        // Each axis has its own scale, so that a stretched cloud is as well conditioned as any other.
        Vec3<Scalar64> along = offsets.MaxBy(offset => offset.Length()).PerpendicularTo(normal);
        Vec3<Scalar64> across = normal.Cross(along);
        double length = along.Dot(along);
        double width = offsets.Max(offset => Math.Abs(across.Dot(offset)));
        x = [.. offsets.Select(offset => along.Dot(offset) / length)];
        y = width > LeastWidth * length ? [.. offsets.Select(offset => across.Dot(offset) / width)] : null;
        Vec3<Scalar64>[] axes = [along.Unit(), across.Unit()];
        tilts = Array.ConvertAll(axes, axis => Array.ConvertAll(normals, each => axis.Dot(each)));
    }

    /// <summary>The weights of the first so many nodes, or none if these cannot bear the degree.</summary>
    /// <param name="degree">The polynomial's degree.</param>
    /// <param name="importances">For each node that is to be used, the factor of its residual in the fit.</param>
    public double[] Weights(int degree, double[] importances)
    {
        double norm = Math.Sqrt(Dot(importances, importances));
        List<double[]> basis = [];
        Extend(basis, Monomials(degree, importances), Dependent * norm);
        double[] plain = WeightsAgainst(basis, degree, importances);

        int count = basis.Count;
        List<double[]> lowMonomials = Monomials(degree / 2, importances);
        Extend(basis, lowMonomials.SelectMany(each => tilts.Select(tilt => Product(each, tilt))), DependentTilt * norm);
        double[] withTilts = basis.Count > count ? WeightsAgainst(basis, degree, importances) : [];
        return withTilts.Length > 0 ? withTilts : plain;
    }

    /// <summary>The least weights that add up to 1 and give 0 for a basis, or none if they are too large.</summary>
    private static double[] WeightsAgainst(List<double[]> basis, int degree, double[] importances)
    {
        double[] remainder = [.. importances];
        RemoveParts(remainder, basis);
        double[] weights = Product(remainder, importances);
        double sum = weights.Sum();
        bool isBearable = Dot(remainder, remainder) > Dependent * Dependent * Dot(importances, importances) &&
            weights.Sum(Math.Abs) < Math.Pow(MostGainPerDegree, degree + 1) * sum;
        return isBearable ? Scaled(weights, 1 / sum) : [];
    }

    /// <summary>Extends an orthonormal basis by those vectors whose remainders are above a least norm.</summary>
    private static void Extend(List<double[]> basis, IEnumerable<double[]> vectors, double leastNorm)
    {
        foreach (double[] vector in vectors.Where(each => Dot(each, each) > leastNorm * leastNorm))
        {
            double[] remainder = [.. vector];
            RemoveParts(remainder, basis);
            double norm = Math.Sqrt(Dot(remainder, remainder));
            if (norm > leastNorm)
            {
                basis.Add(Scaled(remainder, 1 / norm));
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private static double Dot(double[] a, double[] b)
    {
        double sum = 0;
        for (int k = 0; k < a.Length; k++)
        {
            sum += a[k] * b[k];
        }

        return sum;
    }

    /// <summary>The product at each of the first vector's nodes.</summary>
    private static double[] Product(double[] a, double[] b)
    {
        double[] product = new double[a.Length];
        for (int k = 0; k < a.Length; k++)
        {
            product[k] = a[k] * b[k];
        }

        return product;
    }

    private static double[] Scaled(double[] a, double factor) => Array.ConvertAll(a, value => factor * value);

    /// <summary>Removes a vector's parts along a basis by Gram-Schmidt. A second pass removes the rounding.</summary>
    [MethodImpl(AggressiveOptimization)]
    private static void RemoveParts(double[] vector, List<double[]> basis)
    {
        for (int pass = 0; pass < 2; pass++)
        {
            foreach (double[] unit in basis)
            {
                double part = Dot(vector, unit);
                for (int k = 0; k < vector.Length; k++)
                {
                    vector[k] -= part * unit[k];
                }
            }
        }
    }

    /// <summary>The values of the monomials from degree 1 up to a degree, each times the importances.</summary>
    private List<double[]> Monomials(int degree, double[] importances)
    {
        List<double[]> all = [];
        List<double[]> ofPower = [importances];
        for (int power = 1; power <= degree; power++)
        {
            double[] powerOfY = ofPower[^1];
            ofPower = ofPower.ConvertAll(monomial => Product(monomial, x));
            if (y is not null)
            {
                ofPower.Add(Product(powerOfY, y));
            }

            all.AddRange(ofPower);
        }

        return all;
    }
}
