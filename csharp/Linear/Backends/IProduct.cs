namespace Motes.Linear;

/// <summary>Multiplies a matrix by a vector on the CPU, in ranges of rows that different threads can take.</summary>
internal unsafe interface IProduct
{
    /// <summary>Does whatever must be done with all of x before any rows are asked for.</summary>
    void Prepare(double* x)
    {
    }

    /// <summary>Writes a range of rows of y = A·x. The first row must be at the start of a SIMD vector.</summary>
    void Multiply(double* x, double* y, int first, int end);
}
