using System.Numerics;
using Motes.Compute;
using Motes.Lanes;
using Motes.Spatial;

namespace Motes.Vortex;

/// <summary>
/// Particle-particle, particle-mesh (Hockney and Eastwood, 1981): the direct sum to a tolerance. It picks its own mesh.
/// </summary>
internal sealed unsafe class P3mFlow<T, TReal> : Flow
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged, IFloatingPoint<TReal>
{
    private readonly Workspace workspace;
    private readonly Particles particles;
    private readonly EwaldSplit split;
    private readonly Mesh mesh;
    private readonly Flow direct;
    private readonly CellList sources, targets;

    // The sources in their sorted order.
    private readonly double* sortedX, sortedY, strengths;

    public P3mFlow(Workspace workspace, Particles particles)
    {
        (this.workspace, this.particles) = (workspace, particles);
        split = EwaldSplit.For(particles.Settings.Tolerance ?? EwaldSplit.UsualTolerance);
        (mesh, direct) = (workspace.Own(new Mesh(workspace)), new DirectFlow<T, TReal>(workspace, particles));
        sources = new(workspace, particles.Sources);
        bool same = particles.FirstTarget == 0 && particles.Sources == particles.Count;
        targets = same ? sources : new(workspace, particles.Count - particles.FirstTarget);
        sortedX = workspace.Arena.Alloc<double>(3L * particles.Sources);
        sortedY = sortedX + particles.Sources;
        strengths = sortedY + particles.Sources;
    }

    public override void Induce(DeviceArray positions, DeviceArray velocities)
    {
        double* x = positions.Data, y = x + particles.Stride, u = velocities.Data;
        Domain box = particles.Bounds(x);
        if (split.Radius(particles, x, y, box) is not double radius)
        {
            direct.Work = Work;
            direct.Induce(positions, velocities);
            return;
        }

        sources.Sort(i => new(x[i], y[i], 0), radius / 2);
        if (targets != sources)
        {
            targets.Sort(i => new(x[particles.FirstTarget + i], y[particles.FirstTarget + i], 0), radius / 2);
        }

        workspace.Team.ForBlocks(particles.Sources, HostArray.Block, (first, end) =>
        {
            for (int i = first; i < end; i++)
            {
                Vec3<Scalar64> point = sources.Points.PointAt(i);
                (sortedX[i], sortedY[i], strengths[i]) =
                    (point.X.Value, point.Y.Value, particles.Strengths[sources.Order[i]]);
            }
        });

        double overCell = split.Cells / radius;
        (Window window, double columns, double rows) =
            new Window(box.XMin, box.YMin, overCell, overCell, 0, 0).Around(box, before: 0);
        Convolution grid =
            mesh.Prepare(columns + Spline.Width + split.Margin, rows + Spline.Width + split.Margin, split);
        Mesh.Spread<SplineAssignment<T, TReal>>(
            workspace.Team, window, grid.Grid, grid.Stride, grid.Height, sortedX, sortedY, strengths,
            particles.Sources);
        grid.Apply();
        workspace.Team.ForBlocks(targets.Points.Count, 256, work: Work, body: (first, end) =>
        {
            CellPositions places = default;
            while (first < end)
            {
                first += SumOnGroup(first, end, radius, window, grid, ref places, u + particles.FirstTarget);
            }
        });
    }

    /// <summary>Takes up to a vector of targets that lie side by side in one row of cells. Returns how many.</summary>
    [MethodImpl(AggressiveOptimization)]
    private int SumOnGroup(
        int first, int end, double radius, in Window window, Convolution grid, ref CellPositions places, double* u)
    {
        HostPoints points = targets.Points;
        Vec3<Scalar64> low = points.PointAt(first), high = low;
        int count = 1;
        for (; count < T.Count && first + count < end &&
            points.KeyAt(first + count) - points.KeyAt(first) < 32; count++)
        {
            Vec3<Scalar64> point = points.PointAt(first + count);
            low = new(double.MinNative(low.X.Value, point.X.Value), double.MinNative(low.Y.Value, point.Y.Value), 0);
            high = new(double.MaxNative(high.X.Value, point.X.Value), double.MaxNative(high.Y.Value, point.Y.Value), 0);
        }

        Complex<T> at = default;
        for (int lane = 0; lane < T.Count; lane++)
        {
            Vec3<Scalar64> point = points.PointAt(first + Math.Min(lane, count - 1));
            (((double*)&at.Re)[lane], ((double*)&at.Im)[lane]) = (point.X.Value, point.Y.Value);
        }

        Vec3<Scalar64> reach = new(radius, radius, 0);
        Complex<T> near = SumNear(at.Re, at.Im, new(sources.Points.Grid, low - reach, high + reach), radius);
        places.Find(window, (double*)&at.Re, (double*)&at.Im, count);
        for (int lane = 0; lane < count; lane++)
        {
            double* corner = grid.Grid + ((nint)places.Rows[lane] * grid.Stride) + places.Columns[lane];
            (double alongX, double alongY) =
                SplineAssignment<T, TReal>.Gradient(corner, grid.Stride, places.Across[lane], places.Up[lane]);
            int target = targets.Order[first + lane];
            u[target] = ((double*)&near.Re)[lane] - (alongY * window.OverDy);
            u[particles.Stride + target] = ((double*)&near.Im)[lane] + (alongX * window.OverDx);
        }

        return count;
    }

    [MethodImpl(AggressiveOptimization | NoInlining)]
    private Complex<T> SumNear(T x, T y, CellCursor cursor, double radius)
    {
        T overCore2 = T.Broadcast(1 / (particles.Core * particles.Core));
        T overRadius2 = T.Broadcast(1 / (radius * radius));
        T u = default, v = default, one = T.Broadcast(1);
        HostPoints points = sources.Points;
        double* xs = sortedX, ys = sortedY, weights = strengths;
        while (cursor.Next(points))
        {
            for (nint j = cursor.First, end = cursor.End; j < end; j++)
            {
                T dx = x - T.Broadcast(xs[j]), dy = T.Broadcast(ys[j]) - y, square = T.MulAdd(dx, dx, dy * dy);
                T t = one - (square * overRadius2);
                T rest = Blob.Factor(square, overCore2) - EwaldSplit.Factor(t, overRadius2);
                T k = T.IfAtMost(t, default, default, rest * T.Broadcast(weights[j]));
                u = T.MulAdd(k, dy, u);
                v = T.MulAdd(k, dx, v);
            }
        }

        return new(u, v);
    }
}
