using System.Numerics;
using System.Runtime.Intrinsics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.Vortex;

/// <summary>
/// Particle in cell, or vortex in cell (Christiansen, 1973): a bilinear deposit, the convolution with the stream
/// function, centred differences and bilinear interpolation. Only the part of the lattice that holds points is
/// convolved, which gives the same sums.
/// </summary>
/// <remarks>
/// Without a domain, the cells are never larger than the core. Points far from the sources get a multipole expansion,
/// and sources that spread over too many cells get P3M.
/// </remarks>
internal sealed unsafe class PicFlow<T, TReal>(Workspace workspace, Particles particles) : Flow
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged, IFloatingPoint<TReal>
{
    private readonly Mesh mesh = workspace.Own(new Mesh(workspace));
    private Multipole<T, TReal>? multipole;
    private Flow? p3m;

    public override void Induce(DeviceArray positions, DeviceArray velocities)
    {
        double* x = positions.Data, u = velocities.Data;
        Domain all = particles.Bounds(x);
        if (particles.Settings.Domain is not null)
        {
            Convolve(particles.Lattice, all, x, x, u);
            return;
        }

        Domain sources = particles.Count == particles.Sources ? all : particles.Bounds(x, particles.Sources);
        if (Following(sources) is not Lattice lattice)
        {
            (p3m ??= new P3mFlow<T, TReal>(workspace, particles)).Work = Work;
            p3m.Induce(positions, velocities);
        }
        else if (particles.Count == particles.Sources)
        {
            Convolve(lattice, all, x, x, u);
        }
        else
        {
            // The targets have no say in the grid, so that none changes a bit of another's answer.
            Domain near = (multipole ??= new(workspace, particles)).Enclose(x, sources);
            near = particles.FirstTarget > 0 ? near : new(
                Math.Max(near.XMin, all.XMin), Math.Min(near.XMax, all.XMax),
                Math.Max(near.YMin, all.YMin), Math.Min(near.YMax, all.YMax));
            Convolve(lattice, near, x, multipole.Clamped(x, near), u);
            multipole.Induce(x, u);
        }
    }

    /// <summary>
    /// The centred differences at a cell's four nodes, interpolated. A vector is four nodes of a row.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private static void Interpolate(
        in Window window, double* grid, nint stride, double* x, double* u, nint plane, int count)
    {
        CellPositions places = default;
        Vector128<double> scale = Vector128.Create(-window.OverDy / 2, window.OverDx / 2);
        for (nint first = 0; first < count; first += CellPositions.Most)
        {
            nint length = Math.Min(CellPositions.Most, count - first);
            places.Find(window, x + first, x + plane + first, length);
            for (nint i = 0; i < length; i++)
            {
                double* p = grid + ((nint)places.Rows[i] * stride) + places.Columns[i] - 1;
                Vector256<double> lower = Vector256.Load(p), upper = Vector256.Load(p + stride);
                Vector256<double> up = Vector256.Create(places.Up[i]), below = upper - Vector256.Load(p - stride);
                Vector256<double> rise = below + (up * (Vector256.Load(p + (2 * stride)) - lower - below));
                Vector256<double> level = lower + (up * (upper - lower));
                Vector128<double> run = level.GetUpper() - level.GetLower();
                Vector128<double> left = Vector128.Create(rise[1], run[0]), right = Vector128.Create(rise[2], run[1]);
                Vector128<double> velocity = (left + (places.Across[i] * (right - left))) * scale;
                (u[first + i], u[plane + first + i]) = (velocity[0], velocity[1]);
            }
        }
    }

    /// <summary>
    /// Deposits the sources of one array, and interpolates at the targets of another, all in the box.
    /// </summary>
    private void Convolve(in Lattice lattice, in Domain box, double* x, double* at, double* u)
    {
        (Window window, double columns, double rows) =
            new Window(lattice.X, lattice.Y, 1 / lattice.Dx, 1 / lattice.Dy, 0, 0).Around(box, before: 1);
        Convolution grid =
            mesh.Prepare(columns + 3, rows + 3, new Kernel(lattice.Dx / particles.Core, lattice.Dy / particles.Core));
        Mesh.Spread<CloudInCell>(
            workspace.Team, window, grid.Grid, grid.Stride, grid.Height, x, x + particles.Stride, particles.Strengths,
            particles.Sources);
        grid.Apply();
        int from = particles.FirstTarget;
        workspace.Team.ForBlocks(
            particles.Count - from, particles.Count < 16_384 ? 16_384 : 2048, work: Work, body: (first, end) =>
            Interpolate(
                window, grid.Grid, grid.Stride, at + from + first, u + from + first, particles.Stride, end - first));
    }

    /// <summary>Null once the sources have outgrown the fitted grid, and leave most of its cells empty.</summary>
    private Lattice? Following(in Domain sources)
    {
        Lattice lattice = particles.Lattice;
        double finer = particles.UsedCell / lattice.Cell;
        lattice = lattice with { Dx = finer * lattice.Dx, Dy = finer * lattice.Dy };
        double cells = Math.Max((sources.XMax - sources.XMin) / lattice.Dx, (sources.YMax - sources.YMin) / lattice.Dy);
        if (cells > Math.Max(4.0 * Math.Max(lattice.Columns, lattice.Rows), 512) &&
            cells * cells > 8.0 * particles.Sources)
        {
            return null;
        }

        // Cells must stay countable in a double.
        bool far = Math.Abs(sources.XMin - lattice.X) > 1e9 * lattice.Dx ||
            Math.Abs(sources.YMin - lattice.Y) > 1e9 * lattice.Dy;
        return far ? lattice with { X = sources.XMin, Y = sources.YMin } : lattice;
    }

    /// <summary>The spacings are in cores.</summary>
    private sealed record Kernel(double Dx, double Dy) : IGridKernel
    {
        public double At(int x, int y) => Blob.Stream((x * Dx * (x * Dx)) + (y * Dy * (y * Dy)));
    }
}
