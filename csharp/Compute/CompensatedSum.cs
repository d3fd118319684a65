using Motes.Lanes;

namespace Motes.Compute;

/// <summary>A sum that keeps what each addition rounds away (Ogita, Rump and Oishi, 2005).</summary>
internal struct CompensatedSum
{
    private double sum, lost;

    public readonly double Value => sum + lost;

    public void AddProduct(double a, double b)
    {
        Add(a * b);
        lost += Math.FusedMultiplyAdd(a, b, -(a * b));
    }

    public void Add(double term)
    {
        lost += DoubleDouble.TwoSumError<Scalar64>(sum, term, sum + term).Value;
        sum += term;
    }
}
