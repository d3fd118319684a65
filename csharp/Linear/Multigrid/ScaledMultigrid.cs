using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Applies multigrid to a badly scaled matrix. The levels are built on a copy whose rows and columns are scaled. Each
/// residual is taken into that copy's scaling before the cycle, and the result is taken back after it.
/// </summary>
internal sealed unsafe class ScaledMultigrid : IPreconditioner
{
    private readonly DeviceArray inputFactors, scaled;
    private readonly DeviceArray? outputFactors;

    /// <param name="matrix">The matrix before any scaling.</param>
    /// <param name="nullity">The dimension of its known null space.</param>
    /// <param name="rows">The factors for the rows of the copy, or null for ones.</param>
    /// <param name="columns">The factors for the columns of the copy, or null for ones.</param>
    /// <param name="residualRows">The factors that the residuals already have, or null for ones.</param>
    public ScaledMultigrid(HostMatrix matrix, int nullity, double* rows, double* columns, double* residualRows)
    {
        Workspace workspace = matrix.Workspace;
        Csr a = rows is null && columns is null ? matrix.AsCsr() : ScaledCopy(matrix, rows, columns);
        Hierarchy = new(workspace, a, nullity);
        inputFactors = workspace.NewArray(a.Rows);
        scaled = workspace.NewArray(a.Rows);
        inputFactors.Fill(workspace.Team, row => FactorAt(rows, row) / FactorAt(residualRows, row));
        outputFactors = columns is null ? null : workspace.NewArray(a.Rows);
        outputFactors?.Upload(columns);
    }

    public Hierarchy Hierarchy { get; }

    public void Apply(DeviceArray r, DeviceArray z)
    {
        scaled.CopyFrom(r);
        scaled.Multiply(inputFactors);
        Hierarchy.Apply(scaled, z);
        if (outputFactors is not null)
        {
            z.Multiply(outputFactors);
        }
    }

    private static Csr ScaledCopy(HostMatrix matrix, double* rows, double* columns)
    {
        Csr a = matrix.AsCsr();
        double* values = matrix.Workspace.Arena.Alloc<double>(a.Count);
        matrix.ForRowBlocks((first, end) =>
        {
            for (int row = first; row < end; row++)
            {
                for (int k = a.Offsets[row]; k < a.Offsets[row + 1]; k++)
                {
                    values[k] = a.Values[k] * FactorAt(columns, a.Columns[k]) * FactorAt(rows, row);
                }
            }
        });
        return new(a.Rows, a.Rows, a.Offsets, a.Columns, values);
    }

    private static double FactorAt(double* factors, int index) => factors is null ? 1 : factors[index];
}
