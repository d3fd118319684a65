namespace Motes.Compute;

/// <summary>A sum that keeps what each addition rounds away (Knuth's two-sum).</summary>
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
        double next = sum + term, taken = next - sum;
        lost += sum - (next - taken) + (term - taken);
        sum = next;
    }
}
