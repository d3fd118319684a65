using Motes.Compute;
using Motes.Linear;

namespace Motes.Meshfree;

/// <summary>The assembled system in the caller's order of points.</summary>
internal static unsafe class SystemExport
{
    /// <summary>Writes the offsets and the right-hand side, and the entries too if there is room for all.</summary>
    public static void Run(
        Workspace workspace, Problem problem, long* offsets, long* columns, double* values, long capacity,
        double* right)
    {
        Assembly assembly = new(workspace, problem, new(), work: 1);
        Equations equations = new(workspace, assembly);
        Csr matrix = equations.Matrix;
        int* order = assembly.Domain.List.Order;
        offsets[0] = 0;
        for (int row = 0; row < matrix.Rows; row++)
        {
            offsets[order[row] + 1L] = matrix.Offsets[row + 1] - matrix.Offsets[row];
            right[order[row]] = equations.Right(row);
        }

        for (long point = 0; point < matrix.Rows; point++)
        {
            offsets[point + 1] += offsets[point];
        }

        workspace.Team.ForBlocks(matrix.Count <= capacity ? matrix.Rows : 0, matrix.Block, (first, end) =>
        {
            for (int row = first; row < end; row++)
            {
                (int from, long to) = (matrix.Offsets[row], offsets[order[row]]);
                int length = matrix.Offsets[row + 1] - from;
                for (int k = 0; k < length; k++)
                {
                    (columns[to + k], values[to + k]) = (order[matrix.Columns[from + k]], matrix.Values[from + k]);
                }

                new Span<long>(columns + to, length).Sort(new Span<double>(values + to, length));
            }
        });
    }
}
