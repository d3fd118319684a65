using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Smooths by Jacobi steps whose weights are one over the roots of a Chebyshev polynomial (Adams, Brezina, Hu and
/// Tuminaro, 2003). It needs only products, which on a grid's banded rows are several times as fast as a sweep.
/// </summary>
/// <remarks>The diagonal D must be dominant, so that no eigenvalue of D⁻¹A is above 2.</remarks>
internal sealed unsafe class ChebyshevSmoother : ISmoother
{
    // This is the number of steps. It was chosen by trial, and trades the cost of a cycle against the number of cycles.
    private const int Degree = 2;

    // The polynomial damps the eigenvalues of D⁻¹A between these two, and the coarser levels deal with the lower ones.
    // The lower end was chosen by trial, since a wider range is damped less.
    private const double LowestDamped = 0.4, Highest = 2;

    private readonly Backend backend;
    private readonly DeviceArray inverseDiagonal, other;

    public ChebyshevSmoother(Backend backend)
    {
        this.backend = backend;
        inverseDiagonal = backend.NewArray();
        other = backend.NewArray();
        Csr a = backend.Matrix.AsCsr();
        backend.Matrix.ForRowBlocks((first, end) =>
        {
            for (int row = first; row < end; row++)
            {
                inverseDiagonal.Data[row] = 1 / a.Values[a.DiagonalOf(row)];
            }
        });
    }

    public (DeviceArray, DeviceArray) PreSmooth(DeviceArray b, DeviceArray result)
    {
        // The steps go back and forth between two arrays. Starting in this one, post-smoothing ends in the result's.
        DeviceArray x = other, spare = result;
        backend.Run<FirstJacobiStep>(Weight(0), 0, x, b, inverseDiagonal);
        for (int step = 1; step < Degree; step++)
        {
            backend.Multiply<JacobiStep>(x, Weight(step), 0, spare, b, inverseDiagonal, x);
            (x, spare) = (spare, x);
        }

        backend.Residual(b, x, spare);
        return (x, spare);
    }

    public void PostSmooth(DeviceArray b, DeviceArray result)
    {
        // Pre-smoothing has exchanged the arrays once for each step but its first.
        DeviceArray x = Degree % 2 == 1 ? other : result;
        DeviceArray spare = Degree % 2 == 1 ? result : other;
        for (int step = 0; step < Degree; step++)
        {
            backend.Multiply<JacobiStep>(x, Weight(step), 0, spare, b, inverseDiagonal, x);
            (x, spare) = (spare, x);
        }
    }

    private static double Weight(int step) =>
        2 / (Highest + LowestDamped + ((Highest - LowestDamped) * double.CosPi((step + 0.5) / Degree)));
}
