using System.Runtime.Intrinsics;
using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// Holds the weighted places at which a <see cref="LocalPolynomial"/> is fitted, and does the sums over them. It works
/// on four places at a time on any machine, so its results do not depend on the width of the machine's vectors.
/// </summary>
/// <remarks>
/// Moments and coefficients are stored by the <em>keys</em> of their monomials. A key has the exponents as its digits,
/// so that the key of a product is the sum of the keys.
/// </remarks>
/// <param name="dimensions">The number of coordinates, 2 or 3.</param>
/// <param name="highestDegree">No moment has a higher degree than this.</param>
/// <param name="capacity">The most places that there may be.</param>
internal sealed class Sites(int dimensions, int highestDegree, int capacity)
{
    private const int Lanes = 4;

    private readonly double[] xs = NewArray(capacity), ys = NewArray(capacity), zs = NewArray(capacity);
    private readonly double[] weights = NewArray(capacity);
    private readonly int radix = highestDegree + 1;
    private readonly Vector256<double>[] sums = new Vector256<double>[(int)Math.Pow(highestDegree + 1, dimensions)];
    private readonly Vector256<double>[] powersOfX = new Vector256<double>[highestDegree + 1];

    public int Dimensions => dimensions;

    public int Count { get; private set; }

    /// <summary>The length of an array that is indexed by keys.</summary>
    public int Keys => sums.Length;

    /// <summary>Makes an array for one number at each place, with room for the idle lanes after the last.</summary>
    public static double[] NewArray(int capacity) => new double[capacity + Lanes];

    [MethodImpl(AggressiveInlining)]
    public int KeyOf(int x, int y, int z) => x + (radix * (y + (radix * z)));

    [MethodImpl(AggressiveInlining)]
    public int HighestPowerOfZ(int degree) => dimensions == 3 ? degree : 0;

    public void Clear()
    {
        Array.Clear(weights, 0, Count);
        Count = 0;
    }

    /// <summary>Adds a place, whose coordinates should be about 1 in size.</summary>
    [MethodImpl(AggressiveInlining)]
    public void Add(Vec3<Scalar64> place, double weight)
    {
        xs[Count] = place.X.Value;
        ys[Count] = place.Y.Value;
        zs[Count] = place.Z.Value;
        weights[Count] = weight;
        Count++;
    }

    /// <summary>
    /// Writes the moments Σ w·d·xᵃ·yᵇ·zᶜ of some data d, up to a degree. If the data are null, d is 1.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public void SumMoments(double[]? data, int degree, double[] moments)
    {
        Span<Vector256<double>> powers = powersOfX.AsSpan(0, degree + 1);
        for (int first = 0; first < Count; first += Lanes)
        {
            Vector256<double> x = Vector256.Create(xs, first);
            Vector256<double> power = Vector256.Create(weights, first);
            if (data is not null)
            {
                // An idle lane may hold anything, even an overflow from an earlier fit.
                Vector256<double> isIdle = Vector256.Equals(power, default);
                power = Vector256.AndNot(power * Vector256.Create(data, first), isIdle);
            }

            foreach (ref Vector256<double> each in powers)
            {
                each = power;
                power *= x;
            }

            AddProducts(powers, Vector256.Create(ys, first), Vector256.Create(zs, first));
        }

        for (int z = 0; z <= HighestPowerOfZ(degree); z++)
        {
            for (int y = 0; y + z <= degree; y++)
            {
                for (int key = KeyOf(0, y, z); key <= KeyOf(degree - y - z, y, z); key++)
                {
                    moments[key] = sums[key][0] + sums[key][1] + sums[key][2] + sums[key][3];
                    sums[key] = default;
                }
            }
        }
    }

    /// <summary>Writes a polynomial's value at each place.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void Evaluate(double[] coefficients, int degree, double[] values)
    {
        for (int first = 0; first < Count; first += Lanes)
        {
            Vector256<double> x = Vector256.Create(xs, first);
            Vector256<double> y = Vector256.Create(ys, first);
            Vector256<double> z = Vector256.Create(zs, first);
            Evaluate(coefficients, degree, x, y, z).CopyTo(values, first);
        }
    }

    /// <summary>Evaluates a polynomial at four places, by Horner's rule in each coordinate.</summary>
    [MethodImpl(AggressiveInlining)]
    public Vector256<double> Evaluate(
        double[] coefficients, int degree, Vector256<double> x, Vector256<double> y, Vector256<double> z)
    {
        Vector256<double> sum = default;
        for (int powerOfZ = HighestPowerOfZ(degree); powerOfZ >= 0; powerOfZ--)
        {
            Vector256<double> inPlane = default;
            for (int powerOfY = degree - powerOfZ; powerOfY >= 0; powerOfY--)
            {
                Vector256<double> onLine = default;
                int first = KeyOf(0, powerOfY, powerOfZ);
                for (int key = first + degree - powerOfY - powerOfZ; key >= first; key--)
                {
                    onLine = (onLine * x) + Vector256.Create(coefficients[key]);
                }

                inPlane = (inPlane * y) + onLine;
            }

            sum = (sum * z) + inPlane;
        }

        return sum;
    }

    /// <summary>Multiplies the weighted powers of x by those of y and z, and adds them to the sums.</summary>
    [MethodImpl(AggressiveInlining)]
    private void AddProducts(ReadOnlySpan<Vector256<double>> powers, Vector256<double> y, Vector256<double> z)
    {
        int degree = powers.Length - 1;
        Vector256<double> factorOfZ = Vector256<double>.One;
        for (int powerOfZ = 0; powerOfZ <= HighestPowerOfZ(degree); powerOfZ++)
        {
            Vector256<double> factor = factorOfZ;
            for (int powerOfY = 0; powerOfY + powerOfZ <= degree; powerOfY++)
            {
                ReadOnlySpan<Vector256<double>> used = powers[..^(powerOfY + powerOfZ)];
                Span<Vector256<double>> line = sums.AsSpan(KeyOf(0, powerOfY, powerOfZ), used.Length);
                for (int powerOfX = 0; powerOfX < used.Length; powerOfX++)
                {
                    line[powerOfX] += factor * used[powerOfX];
                }

                factor *= y;
            }

            factorOfZ *= z;
        }
    }
}
