namespace Motes.Linear;

/// <summary>A matrix-vector product on the CPU.</summary>
internal unsafe interface IProduct
{
    /// <summary>What must be done for all of x before any rows are asked for.</summary>
    void Prepare(double* x)
    {
    }

    /// <summary>Some rows of y = A·x. The first is at the start of a vector.</summary>
    void Multiply(double* x, double* y, int first, int end);
}
