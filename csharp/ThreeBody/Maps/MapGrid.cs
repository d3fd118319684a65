using Motes.Compute;

namespace Motes.ThreeBody;

/// <summary>The pixels of a map. The upper edges are left out, so that neighbouring maps tile.</summary>
/// <param name="Nx">The number of columns.</param>
/// <param name="Ny">The number of rows.</param>
/// <param name="XMin">The first column's coordinate.</param>
/// <param name="XMax">The coordinate that a column after the last would have.</param>
/// <param name="YMin">The first row's coordinate.</param>
/// <param name="YMax">The coordinate that a row after the last would have.</param>
public sealed record MapGrid(
    int Nx = 300, int Ny = 300, double XMin = -20, double XMax = 20, double YMin = -20, double YMax = 20)
{
    internal long Pixels => (long)Nx * Ny;

    /// <summary>The first coordinate of the pixels in a column.</summary>
    public double X(int column) => Along(XMin, XMax, column, Nx);

    /// <summary>The second coordinate of the pixels in a row.</summary>
    public double Y(int row) => Along(YMin, YMax, row, Ny);

    internal (double X, double Y) Point(long pixel) => (X((int)(pixel % Nx)), Y((int)(pixel / Nx)));

    internal void Validate(DivergenceSettings settings)
    {
        Require.That(Nx > 0 && Ny > 0, "resolution", "at least 1 by 1", $"{Nx} by {Ny}");
        CheckRange(settings.XAxis, XMin, XMax);
        CheckRange(settings.YAxis, YMin, YMax);
    }

    private static void CheckRange(Axis axis, double min, double max)
    {
        axis.Check(min, "extent");
        axis.Check(max, "extent");
        Require.Finite(max - min, "the width of extent");
    }

    private static double Along(double min, double max, int i, int n) => min + ((max - min) * ((double)i / n));
}
