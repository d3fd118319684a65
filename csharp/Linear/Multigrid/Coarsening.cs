using Motes.Compute;

namespace Motes.Linear.Multigrid;

/// <summary>The C/F splitting of Ruge and Stüben (1987): which unknowns the next level keeps.</summary>
internal static unsafe class Coarsening
{
    /// <summary>An unknown that is interpolated from others.</summary>
    public const int Fine = -1;

    /// <summary>An unknown with no strong coupling, which smoothing alone settles.</summary>
    public const int Isolated = -2;

    private const int Undecided = -3;
    private const double Threshold = 0.25;

    /// <summary>
    /// The pattern of strong couplings: those of the sign opposite to the diagonal's, and near the largest such.
    /// </summary>
    public static Csr StrongCouplings(CsrBuilder builder, Arena arena, Csr a, int* diagonal) =>
        builder.Build(arena, a.Rows, a.Rows, hasValues: false, write: (first, end, writer) =>
        {
            for (int row = first; row < end; row++)
            {
                nint start = a.Offsets[row], stop = a.Offsets[row + 1];
                double pivot = a.Values[diagonal[row]], sign = pivot > 0 ? -1 : 1, most = 0, all = 0;
                for (nint k = start; k < stop; k++)
                {
                    most = double.MaxNative(most, sign * a.Values[k]);
                    all += Math.Abs(a.Values[k]);
                }

                double least = most > 0 && all > 1.1 * Math.Abs(pivot) ? Threshold * most : double.PositiveInfinity;
                writer.Reserve((int)(stop - start));
                int* columns = writer.Columns;
                int length = 0;
                for (nint k = start; k < stop; k++)
                {
                    columns[length] = a.Columns[k];
                    length += sign * a.Values[k] > least ? 1 : 0;
                }

                writer.EndRow(length);
            }
        });

    /// <summary>Writes each unknown's number on the next level, or its label, and returns how many are kept.</summary>
    public static int Split(Arena scratch, ProgressMeter meter, Csr strong, int* splitting) =>
        SplitInOrder(strong, splitting) ?? SplitByWeight(scratch, meter, strong, splitting);

    /// <summary>
    /// Keeps each unknown that depends strongly on no earlier one that is kept. Where neighbours have near numbers,
    /// this packs as well as the weights do, at a fraction of their cost. Null if they have not, or if too many are
    /// kept.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private static int? SplitInOrder(Csr strong, int* splitting)
    {
        (int count, double reach) = (0, 0);
        for (int row = 0; row < strong.Rows; row++)
        {
            nint k = strong.Offsets[row], end = strong.Offsets[row + 1];
            int label = k == end ? Isolated : count;
            reach += k == end ? 0 : Math.Abs(row - strong.Columns[k]);
            for (; k < end && strong.Columns[k] < row && label >= 0; k++)
            {
                label = splitting[strong.Columns[k]] >= 0 ? Fine : label;
            }

            splitting[row] = label;
            count += label >= 0 ? 1 : 0;
        }

        return count < 0.6 * strong.Rows && reach / strong.Rows < strong.Rows / 16.0 ? count : null;
    }

    /// <summary>The unknown that influences most others is kept next, and those that it influences are not.</summary>
    [MethodImpl(AggressiveOptimization)]
    private static int SplitByWeight(Arena scratch, ProgressMeter meter, Csr strong, int* splitting)
    {
        Csr influence = strong.Transposed(scratch);
        int rows = strong.Rows, most = 0, count = 0;
        for (int row = 0; row < rows; row++)
        {
            most = Math.Max(most, influence.Offsets[row + 1] - influence.Offsets[row]);
        }

        Buckets undecided = new(scratch, rows, 2 * most);
        for (int row = 0; row < rows; row++)
        {
            splitting[row] = strong.Offsets[row] == strong.Offsets[row + 1] ? Isolated : Undecided;
            if (splitting[row] == Undecided)
            {
                undecided.Add(row, influence.Offsets[row + 1] - influence.Offsets[row]);
            }
        }

        for (int kept; (kept = undecided.TakeBest()) >= 0;)
        {
            splitting[kept] = 0;
            for (nint k = influence.Offsets[kept], end = influence.Offsets[kept + 1]; k < end; k++)
            {
                int row = influence.Columns[k];
                if (splitting[row] == Undecided)
                {
                    splitting[row] = Fine;
                    undecided.Remove(row);
                    Reweigh(ref undecided, strong, row, splitting, 1);
                }
            }

            Reweigh(ref undecided, strong, kept, splitting, -1);
            if (++count % 4096 == 0)
            {
                meter.Add(0);
            }
        }

        for (int row = 0, number = 0; row < rows; row++)
        {
            splitting[row] = splitting[row] == 0 ? number++ : splitting[row];
        }

        return count;
    }

    [MethodImpl(AggressiveInlining)]
    private static void Reweigh(ref Buckets undecided, in Csr strong, int row, int* splitting, int change)
    {
        for (nint k = strong.Offsets[row], end = strong.Offsets[row + 1]; k < end; k++)
        {
            int other = strong.Columns[k];
            if (splitting[other] == Undecided)
            {
                undecided.Add(other, undecided.Remove(other) + change);
            }
        }
    }

    /// <summary>A queue for each weight, as rings through a head that follows the rows.</summary>
    private struct Buckets
    {
        private readonly Link* links;
        private readonly int rows;
        private int top;

        public Buckets(Arena arena, int rows, int heaviest)
        {
            this.rows = rows;
            links = arena.Alloc<Link>(rows + heaviest + 1L);
            for (int head = rows; head <= rows + heaviest; head++)
            {
                links[head] = new() { Before = head, After = head };
            }
        }

        [MethodImpl(AggressiveInlining)]
        public void Add(int row, int weight)
        {
            int head = rows + weight, last = links[head].Before;
            links[row] = new() { Before = last, After = head, Weight = weight };
            links[last].After = links[head].Before = row;
            top = Math.Max(top, weight);
        }

        /// <summary>Returns the row's weight.</summary>
        [MethodImpl(AggressiveInlining)]
        public readonly int Remove(int row)
        {
            Link link = links[row];
            links[link.Before].After = link.After;
            links[link.After].Before = link.Before;
            return link.Weight;
        }

        /// <summary>The first of the heaviest, or −1.</summary>
        public int TakeBest()
        {
            for (; top >= 0; top--)
            {
                int row = links[rows + top].After;
                if (row < rows)
                {
                    Remove(row);
                    return row;
                }
            }

            return -1;
        }

        private struct Link
        {
            public int Before, After, Weight;
        }
    }
}
