using Motes.Compute;

namespace Motes.Vortex;

/// <summary>Nodes at (X + i·Dx, Y + j·Dy), for i up to Columns and j up to Rows, which count cells.</summary>
internal readonly record struct Lattice(double X, double Y, double Dx, double Dy, int Columns, int Rows)
{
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

    /// <summary>The particles' bounds, but no thinner than a quarter of their length, nor than the core.</summary>
    private static unsafe Domain Fitted(VortexSettings settings, in ParticleArrays given)
    {
        double* first = given.Positions;
        Domain box = given.Count == 0 ? default : new(first[0], first[0], first[1], first[1]);
        box = Widened(box, first, given.Count);
        if (box.XMin == box.XMax && box.YMin == box.YMax)
        {
            // One spot has no size to go by.
            box = Widened(box, given.Targets, given.TargetCount ?? 0);
        }

        (double width, double height) = (box.XMax - box.XMin, box.YMax - box.YMin);
        double least = Math.Max(Math.Max(width, height) / 4, settings.Core ?? 0) is double some and > 0 ? some : 1;
        Require.That(least is > 1e-100 and < 1e100, "the extent of positions", "from 1e-99 to 1e100", 4 * least);
        (double wider, double higher) = (Math.Max(least - width, 0) / 2, Math.Max(least - height, 0) / 2);
        Domain fitted = new(box.XMin - wider, box.XMax + wider, box.YMin - higher, box.YMax + higher);
        bool resolved = fitted.XMax > fitted.XMin && fitted.YMax > fitted.YMin;
        Require.That(resolved, "positions", "near enough the origin for double precision to resolve a grid", box);
        return fitted;
    }

    private static unsafe Domain Widened(Domain box, double* rows, int count)
    {
        for (double* row = rows; row < rows + (2L * count); row += 2)
        {
            box = box with { XMin = Math.Min(box.XMin, row[0]), XMax = Math.Max(box.XMax, row[0]) };
            box = box with { YMin = Math.Min(box.YMin, row[1]), YMax = Math.Max(box.YMax, row[1]) };
        }

        return box;
    }
}
