using Motes.Compute;

namespace Motes.Vortex;

/// <summary>A grid that particles are spread on, with the convolution of its present size and kernel.</summary>
internal sealed unsafe class Mesh(Workspace workspace) : IDisposable
{
    private (int, int, IGridKernel)? key;
    private Convolution? present;

    /// <summary>
    /// Clears a grid and spreads particles on it. Each thread owns some rows and takes all particles in order, so the
    /// number of threads changes no sum.
    /// </summary>
    public static void Spread<TAssignment>(
        Team team, Window window, double* grid, int stride, int rows, double* x, double* y, double* strengths,
            int count)
        where TAssignment : struct, IAssignment
    {
        // A particle off the grid would land in another row, where no canary sees it.
        for (int i = 0; Checks.AreOn && i < count; i++)
        {
            CellPositions cell = default;
            cell.Find(window, x + i, y + i, 1);
            Checks.Assert(cell.Columns[0] >= 0 && cell.Columns[0] + TAssignment.Rows <= stride);
            Checks.Assert(cell.Rows[0] >= 0 && cell.Rows[0] + TAssignment.Rows <= rows);
        }

        const int Stretch = 1 << 22;
        int parts = (long)count * TAssignment.Rows + ((long)stride * rows / 8) < 40_000 ? 1 : Math.Min(team.Size, rows);
        for (int from = 0; from == 0 || from < count; from += Stretch)
        {
            int start = from, stop = Math.Min(from + Stretch, count);
            team.For(parts, (part, _) =>
            {
                (int low, int high) = ((int)((long)rows * part / parts), (int)((long)rows * (part + 1) / parts));
                for (int row = low; row < high && start == 0; row++)
                {
                    new Span<double>(grid + ((long)row * stride), stride).Clear();
                }

                AddAll<TAssignment>(
                    window, grid, stride, low, high, parts == 1, x + start, y + start, strengths + start, stop - start);
            });
        }
    }

    /// <summary>The kernel is transformed again only when it or the size has changed.</summary>
    public Convolution Prepare(double columns, double rows, IGridKernel kernel)
    {
        double bytes = 48 * columns * rows;
        if (!(bytes < Arena.Limit))
        {
            throw new InsufficientMemoryException(
                FormattableString.Invariant($"a grid of {columns} by {rows} needs {bytes / 1e9:F1} GB; lower grid"));
        }

        (int width, int height) = (Convolution.NextFastLength((int)columns), Convolution.NextFastLength((int)rows));
        if (!Equals(key, (width, height, kernel)))
        {
            Dispose();
            (present, key) = (Convolution.Of(workspace, width, height, kernel), (width, height, kernel));
        }

        return present!;
    }

    public void Dispose()
    {
        present?.Dispose();
        (present, key) = (null, null);
    }

    [MethodImpl(AggressiveOptimization)]
    private static void AddAll<TAssignment>(
        in Window window, double* grid, nint stride, int low, int high, bool all, double* x, double* y,
            double* strengths,
            int count)
        where TAssignment : struct, IAssignment
    {
        CellPositions places = default;
        int* own = stackalloc int[CellPositions.Most];
        for (nint first = 0; first < count; first += CellPositions.Most)
        {
            nint length = Math.Min(CellPositions.Most, count - first), found = all ? length : 0;
            places.Find(window, x + first, y + first, length);
            for (int i = 0; i < length && !all; i++)
            {
                own[found] = i;
                found += (uint)(
                    places.Rows[i] + TAssignment.Rows - 1 - low) < (uint)(high - low + TAssignment.Rows - 1) ? 1 : 0;
            }

            for (nint k = 0; k < found; k++)
            {
                int i = all ? (int)k : own[k], row = places.Rows[i];
                double* corner = grid + (row * stride) + places.Columns[i];
                TAssignment.Add(
                    corner, stride, places.Across[i], places.Up[i], strengths[first + i], low - row, high - row);
            }
        }
    }
}
