using Motes.Compute;

namespace Motes.Linear.Multigrid;

/// <summary>
/// A polynomial smoother (Adams, Brezina, Hu and Tuminaro, 2003): Jacobi steps whose weights are one over the roots of
/// a Chebyshev polynomial. It needs only products, which on a grid's banded rows are several times as fast as a sweep.
/// </summary>
/// <remarks>The diagonal must be dominant, so that no eigenvalue of D⁻¹A is above 2.</remarks>
internal sealed unsafe class ChebyshevSmoother : ISmoother
{
    private const int Degree = 2;

    // The polynomial is least from this eigenvalue up to 2.
    private const double Lowest = 0.4;

    private readonly Backend backend;
    private readonly DeviceArray inverse, other;

    public ChebyshevSmoother(Backend backend)
    {
        (this.backend, inverse, other) = (backend, backend.NewArray(), backend.NewArray());
        Csr a = backend.Matrix.AsCsr();
        backend.Matrix.ForRowBlocks((first, end) =>
        {
            for (int row = first; row < end; row++)
            {
                inverse.Data[row] = 1 / a.Values[a.DiagonalOf(row)];
            }
        });
    }

    public (DeviceArray, DeviceArray) PreSmooth(DeviceArray b, DeviceArray result)
    {
        // The steps go back and forth between the two arrays, and the last of both halves ends in the result's.
        (DeviceArray x, DeviceArray spare) = (other, result);
        backend.Run<FirstJacobiStep>(Weight(0), 0, x, b, inverse);
        for (int step = 1; step < Degree; step++)
        {
            backend.Multiply<JacobiStep>(x, Weight(step), 0, spare, b, inverse, x);
            (x, spare) = (spare, x);
        }

        backend.Residual(b, x, spare);
        return (x, spare);
    }

    public void PostSmooth(DeviceArray b, DeviceArray result)
    {
        (DeviceArray x, DeviceArray spare) = Degree % 2 == 1 ? (other, result) : (result, other);
        for (int step = 0; step < Degree; step++)
        {
            backend.Multiply<JacobiStep>(x, Weight(step), 0, spare, b, inverse, x);
            (x, spare) = (spare, x);
        }
    }

    private static double Weight(int step) => 2 / (2 + Lowest + ((2 - Lowest) * double.CosPi((step + 0.5) / Degree)));
}
