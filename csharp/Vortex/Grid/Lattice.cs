using Motes.Compute;

namespace Motes.Vortex;

/// <summary>Nodes at (X + i·Dx, Y + j·Dy), for i up to Columns and j up to Rows, which count cells.</summary>
internal readonly record struct Lattice(double X, double Y, double Dx, double Dy, int Columns, int Rows)
{
    /// <summary>A cell's longer side.</summary>
    public double Cell => Math.Max(Dx, Dy);

    public static unsafe Lattice For(VortexSettings settings, in ParticleArrays given)
    {
        Domain box = settings.Domain ?? Fitted(settings, given);
        (double width, double height) = (box.XMax - box.XMin, box.YMax - box.YMin);
        if (settings.CellsY is int rows)
        {
            return new(box.XMin, box.YMin, width / settings.Cells, height / rows, settings.Cells, rows);
        }

        double side = Math.Max(width, height) / settings.Cells;
        return new(box.XMin, box.YMin, side, side, Cover(width), Cover(height));

        int Cover(double length) => Math.Max((int)Math.Ceiling((length / side) - 1e-9), 1);
    }

    /// <summary>The bounds of the particles with circulation. Tracers and targets must not change their flow.</summary>
    public static unsafe Domain SourceBounds(in ParticleArrays given)
    {
        Domain? found = null;
        for (int particle = 0; particle < given.Count; particle++)
        {
            if (given.Circulations[particle] != 0)
            {
                (double x, double y) = (given.Positions[2L * particle], given.Positions[(2L * particle) + 1]);
                found = found is Domain box
                    ? new(Math.Min(box.XMin, x), Math.Max(box.XMax, x), Math.Min(box.YMin, y), Math.Max(box.YMax, y))
                    : new(x, x, y, y);
            }
        }

        return found ?? default;
    }

    /// <summary>The sources' bounds, but no thinner than a quarter of their length, nor than the core.</summary>
    private static Domain Fitted(VortexSettings settings, in ParticleArrays given)
    {
        Domain box = SourceBounds(given);
        double least = Math.Max(box.Side / 4, settings.Core ?? 0) is double some and > 0 ? some
            : Math.Clamp(1e-6 * Math.Max(Math.Abs(box.XMin), Math.Abs(box.YMin)), 1, 1e99);
        Require.That(least is > 1e-100 and < 1e100, "the extent of positions", "from 1e-99 to 1e100", 4 * least);
        double wider = Math.Max(least - (box.XMax - box.XMin), 0) / 2;
        double higher = Math.Max(least - (box.YMax - box.YMin), 0) / 2;
        Domain fitted = new(box.XMin - wider, box.XMax + wider, box.YMin - higher, box.YMax + higher);
        bool resolved = fitted.XMax > fitted.XMin && fitted.YMax > fitted.YMin;
        Require.That(resolved, "positions", "near enough the origin for double precision to resolve a grid", box);
        return fitted;
    }
}
