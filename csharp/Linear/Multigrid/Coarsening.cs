using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Chooses the unknowns that the next level keeps, by the coarse/fine splitting of Ruge and Stüben (1987). An unknown
/// depends strongly on a neighbour if their coupling is among the largest of its row. Few unknowns are to be kept, but
/// each of the others must depend strongly on a kept one, from which it can be interpolated.
/// </summary>
internal static unsafe class Coarsening
{
    /// <summary>An unknown that is interpolated from others.</summary>
    public const int Fine = -1;

    /// <summary>An unknown with no strong coupling, which smoothing alone settles.</summary>
    public const int Isolated = -2;

    // These two labels are used only while the splitting is being found.
    private const int Undecided = -3, Kept = 0;

    // A coupling is strong above this share of its row's largest. This is Ruge and Stüben's value.
    private const double StrongShare = 0.25;

    // A row whose magnitudes sum to no more than this times its diagonal has no strong coupling, since smoothing alone
    // solves it quickly. The value was chosen by trial.
    private const double LeastRowOverDiagonal = 1.1;

    // The quick splitting is rejected if it keeps this share of the unknowns or more. A grid keeps a half or fewer. The
    // share was chosen by trial.
    private const double MostKeptInOrder = 0.6;

    // A cancelled call is noticed after this many unknowns have been kept.
    private const int KeptBetweenPolls = 4096;

    /// <summary>
    /// Returns the pattern of the strong couplings, all of which have the sign opposite to their diagonal's.
    /// </summary>
    public static Csr StrongCouplings(CsrBuilder builder, Arena arena, Csr a, int* diagonal) =>
        builder.Build(arena, a.Rows, a.Rows, hasValues: false, write: (first, end, writer) =>
        {
            for (int row = first; row < end; row++)
            {
                nint start = a.Offsets[row], stop = a.Offsets[row + 1];
                double pivot = a.Values[diagonal[row]];
                double sign = pivot > 0 ? -1 : 1;
                double largest = 0, magnitudes = 0;
                for (nint k = start; k < stop; k++)
                {
                    largest = double.MaxNative(largest, sign * a.Values[k]);
                    magnitudes += Math.Abs(a.Values[k]);
                }

                bool hasStrong = largest > 0 && magnitudes > LeastRowOverDiagonal * Math.Abs(pivot);
                double threshold = hasStrong ? StrongShare * largest : double.PositiveInfinity;
                writer.Reserve((int)(stop - start));
                int* columns = writer.Columns;
                int length = 0;
                for (nint k = start; k < stop; k++)
                {
                    // Every column is written, and the next overwrites a weak one, which spares a branch.
                    columns[length] = a.Columns[k];
                    length += sign * a.Values[k] > threshold ? 1 : 0;
                }

                writer.EndRow(length);
            }
        });

    /// <summary>Writes each unknown's number on the next level, or its label, and returns how many are kept.</summary>
    public static int Split(Arena scratch, ProgressMeter meter, Csr strong, int* splitting) =>
        SplitInOrder(strong, splitting) ?? SplitByWeight(scratch, meter, strong, splitting);

    /// <summary>
    /// Keeps each unknown that depends strongly on no earlier one that is kept. Where neighbours have near numbers,
    /// this is as good as <see cref="SplitByWeight"/>, at a fraction of its cost. Returns null if they have not, or if
    /// too many unknowns are kept.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private static int? SplitInOrder(Csr strong, int* splitting)
    {
        int count = 0;
        double totalDistance = 0;
        for (int row = 0; row < strong.Rows; row++)
        {
            nint k = strong.Offsets[row], end = strong.Offsets[row + 1];
            int label = k == end ? Isolated : count;
            totalDistance += k == end ? 0 : Math.Abs(row - strong.Columns[k]);
            for (; k < end && strong.Columns[k] < row && label >= 0; k++)
            {
                label = splitting[strong.Columns[k]] >= 0 ? Fine : label;
            }

            splitting[row] = label;
            count += label >= 0 ? 1 : 0;
        }

        bool hasNearNeighbours = totalDistance / strong.Rows < RowSurvey.NarrowBandShare * strong.Rows;
        return count < MostKeptInOrder * strong.Rows && hasNearNeighbours ? count : null;
    }

    /// <summary>
    /// Keeps the heaviest undecided unknown, makes those that depend on it fine, and repeats. An unknown's weight
    /// counts the undecided unknowns that depend on it once, and the fine ones twice.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private static int SplitByWeight(Arena scratch, ProgressMeter meter, Csr strong, int* splitting)
    {
        Csr dependants = strong.Transposed(scratch);
        BucketQueue undecided = QueueUndecided(scratch, strong, dependants, splitting);
        int count = 0;
        for (int kept = undecided.TakeHeaviest(); kept >= 0; kept = undecided.TakeHeaviest())
        {
            splitting[kept] = Kept;
            for (nint k = dependants.Offsets[kept], end = dependants.Offsets[kept + 1]; k < end; k++)
            {
                int row = dependants.Columns[k];
                if (splitting[row] == Undecided)
                {
                    splitting[row] = Fine;
                    undecided.Remove(row);
                    ChangeWeights(ref undecided, strong, row, splitting, 1);
                }
            }

            ChangeWeights(ref undecided, strong, kept, splitting, -1);
            count++;
            if (count % KeptBetweenPolls == 0)
            {
                meter.Add(0);
            }
        }

        for (int row = 0, number = 0; row < strong.Rows; row++)
        {
            if (splitting[row] == Kept)
            {
                splitting[row] = number;
                number++;
            }
        }

        return count;
    }

    /// <summary>Labels each unknown as isolated or undecided, and returns a queue of the undecided ones.</summary>
    [MethodImpl(AggressiveOptimization)]
    private static BucketQueue QueueUndecided(Arena scratch, Csr strong, Csr dependants, int* splitting)
    {
        int mostDependants = 0;
        for (int row = 0; row < strong.Rows; row++)
        {
            mostDependants = Math.Max(mostDependants, dependants.Offsets[row + 1] - dependants.Offsets[row]);
        }

        BucketQueue undecided = new(scratch, strong.Rows, heaviest: 2 * mostDependants);
        for (int row = 0; row < strong.Rows; row++)
        {
            splitting[row] = strong.Offsets[row] == strong.Offsets[row + 1] ? Isolated : Undecided;
            if (splitting[row] == Undecided)
            {
                undecided.Add(row, dependants.Offsets[row + 1] - dependants.Offsets[row]);
            }
        }

        return undecided;
    }

    /// <summary>Changes the weight of each undecided unknown that a row depends on.</summary>
    [MethodImpl(AggressiveInlining)]
    private static void ChangeWeights(ref BucketQueue undecided, in Csr strong, int row, int* splitting, int change)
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
}
