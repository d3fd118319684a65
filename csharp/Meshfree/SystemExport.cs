using Motes.Compute;
using Motes.Linear;

namespace Motes.Meshfree;

/// <summary>
/// Assembles a problem's system for a caller who wants the matrix itself. The rows and the columns are renumbered from
/// the sorted order to the caller's order of points, and written as compressed sparse rows. The right-hand side is the
/// one that <see cref="PoissonSolve"/> solves for, and so includes any <see cref="DeferredCorrection"/>.
/// </summary>
internal static unsafe class SystemExport
{
    /// <summary>Writes the offsets and the right-hand side, and the entries too if there is room for all.</summary>
    public static void Run(
        Workspace workspace, Problem problem, long* offsets, long* columns, double* values, long capacity,
        double* right)
    {
        Assembly assembly = new(workspace, problem, new PhaseTimer(), work: 1);
        Equations equations = new(workspace, assembly);
        DeferredCorrection? correction = DeferredCorrection.Suits(assembly)
            ? new(workspace, assembly, equations, new FloatingParts(assembly))
            : null;
        Csr matrix = equations.Matrix;
        Domain domain = assembly.Domain;
        offsets[0] = 0;
        for (int row = 0; row < matrix.Rows; row++)
        {
            long point = domain.PointOf(row);
            offsets[point + 1] = matrix.Offsets[row + 1] - matrix.Offsets[row];
            right[point] = equations.Right(row) + (correction?.At(row) ?? 0);
        }

        for (long point = 0; point < matrix.Rows; point++)
        {
            offsets[point + 1] += offsets[point];
        }

        if (matrix.Count > capacity)
        {
            return;
        }

        workspace.Team.ForBlocks(matrix.Rows, matrix.Block, (first, end) =>
        {
            for (int row = first; row < end; row++)
            {
                long start = offsets[domain.PointOf(row)];
                CopyRow(matrix, row, domain, columns + start, values + start);
            }
        });
    }

    /// <summary>Copies one row, with its columns renumbered and sorted again.</summary>
    private static void CopyRow(Csr matrix, int row, Domain domain, long* columns, double* values)
    {
        int start = matrix.Offsets[row];
        int length = matrix.Offsets[row + 1] - start;
        for (int k = 0; k < length; k++)
        {
            columns[k] = domain.PointOf(matrix.Columns[start + k]);
            values[k] = matrix.Values[start + k];
        }

        new Span<long>(columns, length).Sort(new Span<double>(values, length));
    }
}
