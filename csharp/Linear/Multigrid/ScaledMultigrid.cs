using Motes.Compute;

namespace Motes.Linear.Multigrid;

/// <summary>Multigrid that is built on a matrix with its rows and columns scaled.</summary>
internal sealed unsafe class ScaledMultigrid : IPreconditioner
{
    private readonly DeviceArray before, scaled;
    private readonly DeviceArray? after;

    /// <param name="matrix">Unscaled.</param>
    /// <param name="nullity">The dimension of its known null space.</param>
    /// <param name="rows">The factors to build it with. Null means ones, here and below.</param>
    /// <param name="columns">Likewise.</param>
    /// <param name="residualRows">The factors that the residuals come with.</param>
    public ScaledMultigrid(HostMatrix matrix, int nullity, double* rows, double* columns, double* residualRows)
    {
        (Workspace workspace, Csr a) = (matrix.Workspace, matrix.AsCsr());
        if (rows is not null || columns is not null)
        {
            Csr given = a;
            a = new(a.Rows, a.Rows, a.Offsets, a.Columns, workspace.Arena.Alloc<double>(a.Count));
            matrix.ForRowBlocks((first, end) =>
            {
                for (int row = first; row < end; row++)
                {
                    for (int k = a.Offsets[row]; k < a.Offsets[row + 1]; k++)
                    {
                        a.Values[k] = given.Values[k] * At(columns, a.Columns[k]) * At(rows, row);
                    }
                }
            });
        }

        Hierarchy = new(workspace, a, nullity);
        (before, scaled) = (workspace.NewArray(a.Rows), workspace.NewArray(a.Rows));
        before.Fill(workspace.Team, row => At(rows, row) / At(residualRows, row));
        after = columns is null ? null : workspace.NewArray(a.Rows);
        after?.Upload(columns);
    }

    public Hierarchy Hierarchy { get; }

    public void Apply(DeviceArray r, DeviceArray z)
    {
        scaled.CopyFrom(r);
        scaled.Multiply(before);
        Hierarchy.Apply(scaled, z);
        if (after is not null)
        {
            z.Multiply(after);
        }
    }

    private static double At(double* factors, int index) => factors is null ? 1 : factors[index];
}
