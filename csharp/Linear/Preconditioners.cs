using Motes.Compute;

namespace Motes.Linear;

/// <summary>Something near the inverse of the matrix.</summary>
internal interface IInverse
{
    void Apply(DeviceArray r, DeviceArray z);

    /// <summary>The same, and returns r·z.</summary>
    double ApplyAndDot(Algebra algebra, DeviceArray r, DeviceArray z)
    {
        Apply(r, z);
        return algebra.Dot(r, z);
    }
}

internal sealed unsafe class DiagonalInverse : IInverse
{
    private readonly Algebra algebra;
    private readonly DeviceArray inverse;

    public DiagonalInverse(Algebra algebra)
    {
        (this.algebra, inverse) = (algebra, algebra.NewArray());
        double* diagonal = algebra.Matrix.Diagonal;
        inverse.Fill(algebra.Workspace.Team, row => 1 / diagonal[row]);
    }

    public void Apply(DeviceArray r, DeviceArray z) => ApplyAndDot(algebra, r, z);

    public double ApplyAndDot(Algebra algebra, DeviceArray r, DeviceArray z) =>
        algebra.Run<Weigh>(0, 0, z, inverse, r).Item1;
}

/// <summary>One sweep of SOR from zero. Each row waits for those before it, so it runs on one thread.</summary>
internal sealed unsafe class LowerInverse(Algebra algebra, double omega) : IInverse
{
    public void Apply(DeviceArray r, DeviceArray z)
    {
        HostMatrix matrix = algebra.Matrix;
        for (long first = 0; first < matrix.Order; first += matrix.Block)
        {
            int end = (int)Math.Min(first + matrix.Block, matrix.Order);
            matrix.SolveLower(HostArray.Of(r), omega, HostArray.Of(z), (int)first, end);
            algebra.Workspace.Meter.Add(0);
        }
    }
}
