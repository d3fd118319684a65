using System.Runtime.Intrinsics;

namespace Motes.Vortex;

/// <summary>
/// A window of a lattice, with node 0 at the given one of the lattice. A point's place in it is taken from the
/// lattice's own origin, so the window's position changes no weight.
/// </summary>
internal readonly record struct Window(double X, double Y, double OverDx, double OverDy, double Left, double Bottom)
{
    /// <summary>Moved so that its first cells hold the box, and how many cells that is along each axis.</summary>
    public (Window Window, double Columns, double Rows) Around(in Domain box, int before)
    {
        (double left, double right) = (Math.Floor((box.XMin - X) * OverDx), Math.Floor((box.XMax - X) * OverDx));
        (double bottom, double top) = (Math.Floor((box.YMin - Y) * OverDy), Math.Floor((box.YMax - Y) * OverDy));
        return (this with { Left = left - before, Bottom = bottom - before }, right - left + 1, top - bottom + 1);
    }
}

/// <summary>The cells of a batch of points in a window, and how far across and up its cell each lies.</summary>
internal unsafe struct CellPositions
{
    public const int Most = 128;

    public fixed int Columns[Most], Rows[Most];
    public fixed double Across[Most], Up[Most];

    /// <summary>Reads up to a vector past the last point.</summary>
    [MethodImpl(AggressiveInlining)]
    public void Find(in Window window, double* x, double* y, nint count)
    {
        fixed (CellPositions* own = &this)
        {
            Locate(x, count, window.X, window.OverDx, window.Left, own->Columns, own->Across);
            Locate(y, count, window.Y, window.OverDy, window.Bottom, own->Rows, own->Up);
        }
    }

    [MethodImpl(AggressiveInlining)]
    private static void Locate(
        double* x, nint count, double origin, double over, double first, int* cells, double* shares)
    {
        // Added to 2⁵², a whole number stands in the low bits.
        Vector256<double> lift = Vector256.Create((double)(1L << 52) - first);
        for (nint i = 0; i < count; i += 4)
        {
            Vector256<double> place = (Vector256.Load(x + i) - Vector256.Create(origin)) * over;
            Vector256<double> cell = Vector256.Floor(place);
            (place - cell).Store(shares + i);
            Vector256<long> bits = (cell + lift).AsInt64();
            Vector128.Narrow(bits.GetLower(), bits.GetUpper()).Store(cells + i);
        }
    }
}
