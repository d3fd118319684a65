using Motes.Compute;

namespace Motes.Linear.Multigrid;

/// <summary>Ruge and Stüben's choice of the unknowns that the next level keeps.</summary>
internal static unsafe class Coarsening
{
    /// <summary>An unknown that is interpolated from others.</summary>
    public const int Fine = -1;

    /// <summary>An unknown that leans on no other, so that smoothing alone settles it.</summary>
    public const int Settled = -2;

    private const int Open = -3;
    private const double Threshold = 0.25;

    /// <summary>
    /// The pattern of strong couplings: those of the sign opposite to the diagonal's, and near the largest such.
    /// </summary>
    public static Csr Strong(CsrBuilder builder, Arena arena, Csr a, int* diagonal) =>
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

    /// <summary>Writes each unknown's number on the next level, or its fate, and returns how many are kept.</summary>
    public static int Split(Arena scratch, ProgressMeter meter, Csr strong, int* fates) =>
        SplitInOrder(strong, fates) ?? SplitByWeight(scratch, meter, strong, fates);

    /// <summary>
    /// Keeps each unknown that leans on no earlier one that is kept. Where neighbours have near numbers, this packs as
    /// well as the weights do, at a fraction of their cost. Null if they have not, or if too many are kept.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private static int? SplitInOrder(Csr strong, int* fates)
    {
        (int count, double reach) = (0, 0);
        for (int row = 0; row < strong.Rows; row++)
        {
            nint k = strong.Offsets[row], end = strong.Offsets[row + 1];
            int fate = k == end ? Settled : count;
            reach += k == end ? 0 : Math.Abs(row - strong.Columns[k]);
            for (; k < end && strong.Columns[k] < row && fate >= 0; k++)
            {
                fate = fates[strong.Columns[k]] >= 0 ? Fine : fate;
            }

            fates[row] = fate;
            count += fate >= 0 ? 1 : 0;
        }

        return count < 0.6 * strong.Rows && reach / strong.Rows < strong.Rows / 16.0 ? count : null;
    }

    /// <summary>The unknown that most others lean on is kept next, and those that lean on it are not.</summary>
    [MethodImpl(AggressiveOptimization)]
    private static int SplitByWeight(Arena scratch, ProgressMeter meter, Csr strong, int* fates)
    {
        Csr leaning = strong.Transposed(scratch);
        int rows = strong.Rows, most = 0, count = 0;
        for (int row = 0; row < rows; row++)
        {
            most = Math.Max(most, leaning.Offsets[row + 1] - leaning.Offsets[row]);
        }

        Buckets open = new(scratch, rows, 2 * most);
        for (int row = 0; row < rows; row++)
        {
            fates[row] = strong.Offsets[row] == strong.Offsets[row + 1] ? Settled : Open;
            if (fates[row] == Open)
            {
                open.Add(row, leaning.Offsets[row + 1] - leaning.Offsets[row]);
            }
        }

        for (int kept; (kept = open.TakeBest()) >= 0;)
        {
            fates[kept] = 0;
            for (nint k = leaning.Offsets[kept], end = leaning.Offsets[kept + 1]; k < end; k++)
            {
                int row = leaning.Columns[k];
                if (fates[row] == Open)
                {
                    fates[row] = Fine;
                    open.Remove(row);
                    Reweigh(ref open, strong, row, fates, 1);
                }
            }

            Reweigh(ref open, strong, kept, fates, -1);
            if (++count % 4096 == 0)
            {
                meter.Add(0);
            }
        }

        for (int row = 0, number = 0; row < rows; row++)
        {
            fates[row] = fates[row] == 0 ? number++ : fates[row];
        }

        return count;
    }

    [MethodImpl(AggressiveInlining)]
    private static void Reweigh(ref Buckets open, in Csr strong, int row, int* fates, int change)
    {
        for (nint k = strong.Offsets[row], end = strong.Offsets[row + 1]; k < end; k++)
        {
            int other = strong.Columns[k];
            if (fates[other] == Open)
            {
                open.Add(other, open.Remove(other) + change);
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
            links = arena.Take<Link>(rows + heaviest + 1L);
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
