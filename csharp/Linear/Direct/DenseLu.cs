using System.Numerics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.Linear;

/// <summary>
/// Factors a dense matrix by Gaussian elimination with partial pivoting, in blocks as LAPACK's getrf does. One thread
/// factors a panel of a few columns. All threads then bring the other columns up to date, each in strips of its own, so
/// no entry's sums depend on the number of threads. L and U overwrite a copy of the matrix.
/// </summary>
internal sealed unsafe class DenseLu<T, TReal> : Factors
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged, IFloatingPoint<TReal>
{
    // Most of the work is done on tiles of four rows by three vectors, whose twelve sums stay in registers.
    private const int TileRows = 4, TileVectors = 3;

    // With 512-bit vectors, a tile has this many columns. The matrix is filled up with the identity to a multiple of
    // that, so that it holds whole tiles for every width of vector.
    private const int WidestTile = 24;

    // A panel and a strip have this many columns. A strip's block of U then takes 18 kB, which fits the fastest cache.
    private const int PanelWidth = 2 * WidestTile;

    private const int DoublesPerCacheLine = 8;

    private readonly Team team;
    private readonly bool isReversed;

    // The size is the order after the matrix has been filled up, and the stride is the distance between two rows.
    private readonly int order, size, stride;
    private readonly double* lu;

    // This is a copy of the present panel, stored column by column.
    private readonly double* panel;

    // Each thread has a square block here, for the part of U in its present strip.
    private readonly double* strips;

    // A solve keeps its vector here.
    private readonly double* work;

    // In each step, the row of the step's number was exchanged with this one.
    private readonly int* pivots;

    /// <summary>
    /// Allocates the factors. If they are reversed, the columns are eliminated from the last to the first.
    /// </summary>
    public DenseLu(Workspace workspace, int order, bool isReversed)
    {
        team = workspace.Team;
        this.order = order;
        this.isReversed = isReversed;
        size = Simd.RoundUp(order, WidestTile);

        // An odd number of cache lines keeps a column out of a single set of the cache.
        stride = size | DoublesPerCacheLine;
        pivots = workspace.Arena.Alloc<int>(size);
        lu = workspace.Arena.Alloc<double>((long)size * stride);
        panel = workspace.Arena.Alloc<double>((long)PanelWidth * stride);
        strips = workspace.Arena.Alloc<double>((long)PanelWidth * PanelWidth * team.Size);
        work = workspace.Arena.Alloc<double>(size);
    }

    /// <summary>Computes the factors. Returns false if a pivot is zero.</summary>
    public bool TryFactor(ScaledRows rows)
    {
        team.ForBlocks(size, PanelWidth, (first, end) => CopyRows(rows, first, end));
        for (int first = 0; first < size; first += PanelWidth)
        {
            int end = Math.Min(first + PanelWidth, size);
            if (!TryFactorPanel(first, end - first))
            {
                return false;
            }

            UpdateStrips(first, end);
        }

        return true;
    }

    public override void Solve(Span<double> x)
    {
        Span<double> y = new(work, size);
        y.Clear();
        x.CopyTo(y);
        for (int row = 0; row < order; row++)
        {
            (y[row], y[pivots[row]]) = (y[pivots[row]], y[row]);
            y[row] -= Dot(Row(row), 0, row);
        }

        for (int row = order - 1; row >= 0; row--)
        {
            y[row] = (y[row] - Dot(Row(row), row + 1, order)) / Row(row)[row];
            x[row] = y[row];
        }

        if (isReversed)
        {
            x[..order].Reverse();
        }
    }

    /// <summary>Subtracts from a tile the product of its four rows of L and its three vectors' columns of U.</summary>
    [MethodImpl(AggressiveOptimization | NoInlining)]
    private static void UpdateTile(double* l, T* u, double* tile, nint stride)
    {
        Vec3<T> a = default, b = default, c = default, d = default;
        for (double* end = l + PanelWidth; l < end; l++, u += PanelWidth / T.Count)
        {
            Vec3<T> row = new(u[0], u[1], u[2]);
            a = Vec3<T>.MulAdd(T.Broadcast(l[0]), row, a);
            b = Vec3<T>.MulAdd(T.Broadcast(l[stride]), row, b);
            c = Vec3<T>.MulAdd(T.Broadcast(l[2 * stride]), row, c);
            d = Vec3<T>.MulAdd(T.Broadcast(l[3 * stride]), row, d);
        }

        *(Vec3<T>*)tile -= a;
        *(Vec3<T>*)(tile + stride) -= b;
        *(Vec3<T>*)(tile + (2 * stride)) -= c;
        *(Vec3<T>*)(tile + (3 * stride)) -= d;
    }

    /// <summary>Subtracts k·x from y, over a range that ends with a whole vector.</summary>
    [MethodImpl(AggressiveInlining)]
    private static void Eliminate(double* y, double k, double* x, nint first, nint end)
    {
        for (; first % T.Count != 0; first++)
        {
            y[first] = double.MultiplyAddEstimate(-k, x[first], y[first]);
        }

        for (T factor = T.Broadcast(-k); first < end; first += T.Count)
        {
            *(T*)(y + first) = T.MulAdd(factor, *(T*)(x + first), *(T*)(y + first));
        }
    }

    private double* Row(int row) => lu + ((long)row * stride);

    [MethodImpl(AggressiveInlining)]
    private double* PanelColumn(int j) => panel + ((long)j * stride);

    private void CopyRows(ScaledRows rows, int first, int end)
    {
        for (int row = first; row < end; row++)
        {
            Span<double> entries = new(Row(row), size);
            entries.Clear();
            if (row >= order)
            {
                entries[row] = 1;
                continue;
            }

            rows.WriteDense(row, entries);
            if (isReversed)
            {
                entries[..order].Reverse();
            }
        }
    }

    /// <summary>The inner product of a range of a row with the same range of the solve's vector.</summary>
    [MethodImpl(AggressiveOptimization)]
    private double Dot(double* row, nint first, nint end)
    {
        T lanes = default;
        for (; first + T.Count <= end; first += T.Count)
        {
            lanes = T.MulAdd(*(T*)(row + first), *(T*)(work + first), lanes);
        }

        return DenseProduct<T, TReal>.Finish(lanes, row, work, first, end);
    }

    /// <summary>
    /// Factors a panel in a copy that is stored by columns. Each column takes the updates of all the earlier ones when
    /// its turn comes. Returns false if a pivot is zero.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private bool TryFactorPanel(int first, int width)
    {
        for (int row = first; row < size; row++)
        {
            for (int j = 0; j < width; j++)
            {
                PanelColumn(j)[row] = Row(row)[first + j];
            }
        }

        for (int j = 0; j < width; j++)
        {
            double* column = PanelColumn(j);
            for (int k = 0; k < j; k++)
            {
                Eliminate(column, column[first + k], PanelColumn(k), first + k + 1, size);
            }

            if (!TryPivot(column, first + j, width))
            {
                return false;
            }
        }

        for (int row = first; row < size; row++)
        {
            for (int j = 0; j < width; j++)
            {
                Row(row)[first + j] = PanelColumn(j)[row];
            }
        }

        return true;
    }

    /// <summary>
    /// Brings a column's largest entry to the diagonal by exchanging two rows of the panel, and divides the entries
    /// below by it. Returns false if that entry or its reciprocal is not finite.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private bool TryPivot(double* column, int diagonal, int width)
    {
        double largest = HostArray.MaxAbs(column + diagonal, size - diagonal);
        if (!double.IsFinite(largest + (1 / largest)))
        {
            return false;
        }

        int best = diagonal;
        while (Math.Abs(column[best]) != largest)
        {
            best++;
        }

        pivots[diagonal] = best;
        for (double* each = panel; each < PanelColumn(width); each += stride)
        {
            (each[diagonal], each[best]) = (each[best], each[diagonal]);
        }

        double inverse = 1 / column[diagonal];
        for (int row = diagonal + 1; row < size; row++)
        {
            column[row] *= inverse;
        }

        return true;
    }

    /// <summary>
    /// Applies the steps of the panel from <paramref name="first"/> up to <paramref name="end"/> to all the other
    /// columns.
    /// </summary>
    private void UpdateStrips(int first, int end)
    {
        int count = (size + PanelWidth - 1) / PanelWidth;
        int evenCount = (count + 1) / 2;
        team.For(count, (turn, member) =>
        {
            // The strips left of the panel are quick. Taking the even strips before the odd ones spreads both kinds
            // over the threads.
            int strip = turn < evenCount ? 2 * turn : (2 * (turn - evenCount)) + 1;
            int column = PanelWidth * strip;
            int width = Math.Min(PanelWidth, size - column);
            if (column != first)
            {
                ExchangeRows(first, end, column, width);
            }

            if (column > first)
            {
                EliminateInStrip(first, end, column, width, strips + (PanelWidth * PanelWidth * member));
            }
        });
    }

    /// <summary>Repeats the panel's exchanges of rows within one strip.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void ExchangeRows(int first, int end, int column, int width)
    {
        for (int row = first; row < end; row++)
        {
            T* a = (T*)(Row(row) + column), b = (T*)(Row(pivots[row]) + column);
            for (T* stop = a + (width / T.Count); a < stop; a++, b++)
            {
                (*a, *b) = (*b, *a);
            }
        }
    }

    /// <summary>
    /// In a strip right of the panel, solves for the block of U in the panel's rows, and updates the rows below.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private void EliminateInStrip(int first, int end, int column, int width, double* u)
    {

        for (int i = 0; i < PanelWidth; i++)
        {
            Span<double> inMatrix = new(Row(first + i) + column, width);
            Span<double> inStrip = new(u + (i * PanelWidth), width);
            inMatrix.CopyTo(inStrip);
            for (int k = 0; k < i; k++)
            {
                Eliminate(u + (i * PanelWidth), Row(first + i)[first + k], u + (k * PanelWidth), 0, width);
            }

            inStrip.CopyTo(inMatrix);
        }

        for (int row = end; row < size; row += TileRows)
        {
            for (int j = 0; j < width; j += TileVectors * T.Count)
            {
                UpdateTile(Row(row) + first, (T*)(u + j), Row(row) + column + j, stride);
            }
        }
    }
}
