using System.Numerics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.Linear;

/// <summary>
/// Gaussian elimination with partial pivoting, blocked and right-looking as in LAPACK's getrf. No entry's sums depend
/// on the threads.
/// </summary>
internal sealed unsafe class DenseLu<T, TReal> : Factors
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged, IFloatingPoint<TReal>
{
    // A tile is four rows by three vectors. The matrix is filled up with the identity to whole tiles of any width.
    private const int Grain = 24, Panel = 2 * Grain;

    private readonly Team team;
    private readonly int order, size, stride;
    private readonly double* lu, panel, strips, work;
    private readonly int* pivots;
    private readonly bool isReversed;

    /// <summary>The columns are eliminated from the first, or in reverse.</summary>
    public DenseLu(Workspace workspace, int order, bool isReversed)
    {
        (team, this.order, size, this.isReversed) = (workspace.Team, order, Simd.RoundUp(order, Grain), isReversed);

        // An odd number of cache lines keeps a column out of a single set of the cache.
        stride = size | 8;
        pivots = workspace.Arena.Alloc<int>(size);
        lu = workspace.Arena.Alloc<double>((long)size * stride);
        panel = workspace.Arena.Alloc<double>((long)Panel * stride);
        strips = workspace.Arena.Alloc<double>((long)Panel * Panel * team.Size);
        work = workspace.Arena.Alloc<double>(size);
    }

    /// <summary>False if a pivot is zero.</summary>
    public bool TryFactor(ScaledRows rows)
    {
        team.ForBlocks(size, Panel, (first, end) =>
        {
            for (int row = first; row < end; row++)
            {
                Span<double> entries = new(Row(row), size);
                entries.Clear();
                if (row < order)
                {
                    rows.WriteDense(row, entries);
                    entries[..(isReversed ? order : 0)].Reverse();
                }
                else
                {
                    entries[row] = 1;
                }
            }
        });
        for (int start = 0; start < size; start += Panel)
        {
            (int first, int end) = (start, Math.Min(start + Panel, size));
            if (!TryFactorPanel(first, end - first))
            {
                return false;
            }

            team.For((size + Panel - 1) / Panel, (turn, member) =>
            {
                // The strips left of the panel are quick, so both kinds are dealt out in turns.
                int count = (size + Panel - 1) / Panel, half = (count + 1) / 2;
                int column = Panel * (turn < half ? 2 * turn : (2 * (turn - half)) + 1);
                UpdateStrip(first, end, column, Math.Min(Panel, size - column), strips + (Panel * Panel * member));
            });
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
            x[row] = y[row] = (y[row] - Dot(Row(row), row + 1, order)) / Row(row)[row];
        }

        x[..(isReversed ? order : 0)].Reverse();
    }

    /// <summary>Takes the product of four rows of L and a strip of U from a tile.</summary>
    [MethodImpl(AggressiveOptimization | NoInlining)]
    private static void UpdateTile(double* l, T* u, double* tile, nint stride)
    {
        Vec3<T> a = default, b = default, c = default, d = default;
        for (double* end = l + Panel; l < end; l++, u += Panel / T.Count)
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

    /// <summary>y −= k·x.</summary>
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

    /// <summary>In a copy that is stored by columns, each of which takes its updates as its turn comes.</summary>
    [MethodImpl(AggressiveOptimization)]
    private bool TryFactorPanel(int first, int width)
    {
        for (int row = first; row < size; row++)
        {
            for (int j = 0; j < width; j++)
            {
                panel[((long)j * stride) + row] = Row(row)[first + j];
            }
        }

        for (int j = 0; j < width; j++)
        {
            double* column = panel + ((long)j * stride);
            for (int k = 0; k < j; k++)
            {
                Eliminate(column, column[first + k], panel + ((long)k * stride), first + k + 1, size);
            }

            int top = first + j, best = top;
            double largest = HostArray.MaxAbs(column + top, size - top);
            if (!double.IsFinite(largest + (1 / largest)))
            {
                return false;
            }

            while (Math.Abs(column[best]) != largest)
            {
                best++;
            }

            pivots[top] = best;
            for (double* each = panel; each < panel + ((long)width * stride); each += stride)
            {
                (each[top], each[best]) = (each[best], each[top]);
            }

            double inverse = 1 / column[top];
            for (int row = top + 1; row < size; row++)
            {
                column[row] *= inverse;
            }
        }

        for (int row = first; row < size; row++)
        {
            for (int j = 0; j < width; j++)
            {
                Row(row)[first + j] = panel[((long)j * stride) + row];
            }
        }

        return true;
    }

    /// <summary>Exchanges the rows of some columns. Right of the panel, it solves for U and updates the rest.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void UpdateStrip(int first, int end, int column, int width, double* u)
    {
        for (int row = first; row < end && column != first; row++)
        {
            for (T* a = (T*)(Row(row) + column), b = (T*)(Row(pivots[row]) + column), stop = a + (width / T.Count);
                a < stop;
                a++, b++)
            {
                (*a, *b) = (*b, *a);
            }
        }

        if (column <= first)
        {
            return;
        }

        for (int i = 0; i < Panel; i++)
        {
            Span<double> inMatrix = new(Row(first + i) + column, width), inStrip = new(u + (i * Panel), width);
            inMatrix.CopyTo(inStrip);
            for (int k = 0; k < i; k++)
            {
                Eliminate(u + (i * Panel), Row(first + i)[first + k], u + (k * Panel), 0, width);
            }

            inStrip.CopyTo(inMatrix);
        }

        for (int row = end; row < size; row += 4)
        {
            for (int j = 0; j < width; j += 3 * T.Count)
            {
                UpdateTile(Row(row) + first, (T*)(u + j), Row(row) + column + j, stride);
            }
        }
    }
}
