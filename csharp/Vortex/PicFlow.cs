using System.Runtime.Intrinsics;
using Motes.Compute;

namespace Motes.Vortex;

internal readonly unsafe struct Bilinear : IFootprint
{
    public static int Rows => 2;

    [MethodImpl(AggressiveInlining)]
    public static void Add(double* corner, nint stride, double x, double y, double strength, int first, int end)
    {
        double upper = strength * y, lower = strength - upper;
        if (first <= 0)
        {
            corner[0] += lower - (lower * x);
            corner[1] += lower * x;
        }

        if (end > 1)
        {
            corner[stride] += upper - (upper * x);
            corner[stride + 1] += upper * x;
        }
    }
}

/// <summary>
/// Particle in cell: a bilinear deposit, the convolution with the stream function, centred differences and bilinear
/// interpolation. Only the part of the lattice that holds points is convolved, which gives the same sums.
/// </summary>
internal sealed unsafe class PicFlow(Workspace workspace, Swarm swarm) : Flow
{
    private readonly Mesh mesh = workspace.Own(new Mesh(workspace));

    public override void Induce(DeviceArray positions, DeviceArray velocities)
    {
        double* x = HostArray.Of(positions), y = x + swarm.Stride, u = HostArray.Of(velocities);
        Domain box = swarm.Bounds(x);
        Lattice lattice = Following(box);
        (Window window, double columns, double rows) =
            new Window(lattice.X, lattice.Y, 1 / lattice.Dx, 1 / lattice.Dy, 0, 0).Around(box, before: 1);
        Convolution grid =
            mesh.Fit(columns + 3, rows + 3, new Kernel(lattice.Dx / swarm.Core, lattice.Dy / swarm.Core));
        Mesh.Spread<Bilinear>(
            workspace.Team, window, grid.Grid, grid.Stride, grid.Height, x, y, swarm.Strengths, swarm.Sources);
        grid.Apply();
        int from = swarm.FirstTarget;
        workspace.Team.ForBlocks(
            swarm.Count - from, swarm.Count < 16_384 ? 16_384 : 2048, work: Work, body: (first, end) =>
            Interpolate(window, grid.Grid, grid.Stride, x + from + first, u + from + first, swarm.Stride, end - first));
    }

    /// <summary>
    /// The centred differences at a cell's four nodes, interpolated. A vector is four nodes of a row.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private static void Interpolate(
        in Window window, double* grid, nint stride, double* x, double* u, nint plane, int count)
    {
        Places places = default;
        Vector128<double> scale = Vector128.Create(-window.OverDy / 2, window.OverDx / 2);
        for (nint first = 0; first < count; first += Places.Most)
        {
            nint length = Math.Min(Places.Most, count - first);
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

    /// <summary>A fitted lattice keeps its spacing until the points have spread far, and then doubles it.</summary>
    private Lattice Following(in Domain box)
    {
        Lattice lattice = swarm.Lattice;
        if (swarm.Settings.Domain is not null)
        {
            return lattice;
        }

        double most = Math.Max(4.0 * Math.Max(lattice.Columns, lattice.Rows), 512);
        while (box.XMax - box.XMin > most * lattice.Dx || box.YMax - box.YMin > most * lattice.Dy)
        {
            lattice = lattice with { Dx = 2 * lattice.Dx, Dy = 2 * lattice.Dy };
        }

        // Cells must stay countable in a double.
        bool far =
            Math.Abs(box.XMin - lattice.X) > 1e9 * lattice.Dx || Math.Abs(box.YMin - lattice.Y) > 1e9 * lattice.Dy;
        return far ? lattice with { X = box.XMin, Y = box.YMin } : lattice;
    }

    /// <summary>The spacings are in cores.</summary>
    private sealed record Kernel(double Dx, double Dy) : IGridKernel
    {
        public double At(int x, int y) => Blob.Stream((x * Dx * (x * Dx)) + (y * Dy * (y * Dy)));
    }
}
