using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Finds factors for the columns with which the magnitudes in each row and each column can be made to sum to 1. The
/// result does not depend on how the matrix was scaled before. The method normalises the rows and the columns in turn
/// (Sinkhorn and Knopp, 1967).
/// </summary>
/// <remarks>
/// That is slow where entries differ by decades, so there are three stages. The first balances the logarithms of the
/// magnitudes, the second a low power of them, and the third the magnitudes themselves. Between the stages each factor
/// is kept as its logarithm, which is called the column's shift.
/// </remarks>
internal static unsafe class SinkhornScaling
{
    // A rough scaling is enough. These numbers were chosen by trial, and trade its quality against its time.
    private const int LogarithmSweeps = 6, SweepsPerPower = 5;
    private const double LowPower = 0.25;

    // An entry is negligible if its logarithm is this far below the largest of its row. The first sweeps allow a wider
    // gap, since they know little of the scaling. These numbers were chosen by trial too.
    private const int EarlySweeps = 2;
    private const double EarlyNegligibleGap = 80, NegligibleGap = 40;

    // This is below the logarithm of any double but zero.
    private const double BelowAnyLogarithm = -1e4;

    // These bounds on an exponent and on a factor keep the product of any two of them within the range of a double.
    private const double LargestExponent = 300, LeastFactor = 1e-100, LargestFactor = 1e100;

    public static double* Find(HostMatrix matrix)
    {
        using Arena scratch = new();
        Csr a = matrix.AsCsr();
        int order = matrix.Order;
        Csr logs = new(order, order, a.Offsets, a.Columns, scratch.Alloc<double>(a.Count));
        Csr powers = new(order, order, a.Offsets, a.Columns, scratch.Alloc<double>(a.Count));
        double* shifts = matrix.Workspace.Arena.AllocZeroed<double>(order);
        double* factors = scratch.Alloc<double>(order), sums = scratch.Alloc<double>(order);
        for (int k = 0; k < a.Count; k++)
        {
            logs.Values[k] = Math.Log(Math.Abs(a.Values[k]));
        }

        for (int sweep = 0; sweep < LogarithmSweeps; sweep++)
        {
            double gap = sweep < EarlySweeps ? EarlyNegligibleGap : NegligibleGap;
            SweepLogarithms(logs, gap, shifts, sums, counts: factors);
        }

        foreach (double power in (ReadOnlySpan<double>)[LowPower, 1])
        {
            WritePowers(logs, shifts, power, powers);
            new Span<double>(factors, order).Fill(1);
            for (int sweep = 0; sweep < SweepsPerPower; sweep++)
            {
                Sweep(powers, factors, sums);
                matrix.Workspace.Meter.Add(0);
            }

            for (int i = 0; i < order; i++)
            {
                shifts[i] += Math.Log(factors[i]) / power;
            }
        }

        return Exponentiate(shifts, order);
    }

    /// <summary>Turns the shifts into factors, in place, and returns their array.</summary>
    private static double* Exponentiate(double* shifts, int order)
    {
        for (int i = 0; i < order; i++)
        {
            shifts[i] = Math.Exp(Math.Clamp(shifts[i], -LargestExponent, LargestExponent));
        }

        return shifts;
    }

    [MethodImpl(AggressiveInlining)]
    private static double ShiftedLog(in Csr logs, int k, double* shifts) => logs.Values[k] + shifts[logs.Columns[k]];

    [MethodImpl(AggressiveInlining)]
    private static double LargestShiftedLog(in Csr logs, int row, double* shifts)
    {
        double largest = BelowAnyLogarithm;
        for (int k = logs.Offsets[row]; k < logs.Offsets[row + 1]; k++)
        {
            largest = double.MaxNative(largest, ShiftedLog(logs, k, shifts));
        }

        return largest;
    }

    /// <summary>
    /// Takes one sweep towards the least squares of the logarithms (Curtis and Reid, 1972). Each column gets the shift
    /// that brings its entries nearest to the means of their rows. Negligible entries are left out.
    /// </summary>
    private static void SweepLogarithms(Csr logs, double negligibleGap, double* shifts, double* sums, double* counts)
    {
        new Span<double>(sums, logs.Rows).Clear();
        new Span<double>(counts, logs.Rows).Clear();
        for (int row = 0; row < logs.Rows; row++)
        {
            double cutoff = LargestShiftedLog(logs, row, shifts) - negligibleGap;
            double mean = MeanShiftedLog(logs, row, shifts, cutoff);
            for (int k = logs.Offsets[row]; k < logs.Offsets[row + 1]; k++)
            {
                if (ShiftedLog(logs, k, shifts) > cutoff)
                {
                    sums[logs.Columns[k]] += mean - logs.Values[k];
                    counts[logs.Columns[k]]++;
                }
            }
        }

        // A column whose entries were all negligible is raised, so that a later sweep takes it into account.
        for (int i = 0; i < logs.Rows; i++)
        {
            shifts[i] = counts[i] > 0 ? sums[i] / counts[i] : shifts[i] + negligibleGap;
        }
    }

    /// <summary>The mean of those of a row's shifted logarithms that are above the cutoff.</summary>
    [MethodImpl(AggressiveInlining)]
    private static double MeanShiftedLog(in Csr logs, int row, double* shifts, double cutoff)
    {
        double sum = 0, count = 0;
        for (int k = logs.Offsets[row]; k < logs.Offsets[row + 1]; k++)
        {
            double shifted = ShiftedLog(logs, k, shifts);
            if (shifted > cutoff)
            {
                sum += shifted;
                count++;
            }
        }

        return sum / count;
    }

    /// <summary>Writes a power of each scaled magnitude, relative to the largest in its row.</summary>
    private static void WritePowers(Csr logs, double* shifts, double power, Csr powers)
    {
        for (int row = 0; row < logs.Rows; row++)
        {
            double largest = LargestShiftedLog(logs, row, shifts);
            for (int k = logs.Offsets[row]; k < logs.Offsets[row + 1]; k++)
            {
                double exponent = power * (ShiftedLog(logs, k, shifts) - largest);
                powers.Values[k] = Math.Exp(Math.Max(exponent, -LargestExponent));
            }
        }
    }

    /// <summary>Makes each row sum to 1, and then finds the factors that make each column do so.</summary>
    private static void Sweep(Csr a, double* factors, double* sums)
    {
        new Span<double>(sums, a.Rows).Clear();
        for (int row = 0; row < a.Rows; row++)
        {
            double scale = 1 / a.RowTimes(row, factors);
            for (int k = a.Offsets[row]; k < a.Offsets[row + 1]; k++)
            {
                sums[a.Columns[k]] += a.Values[k] * scale;
            }
        }

        for (int i = 0; i < a.Rows; i++)
        {
            factors[i] = sums[i] > 0 ? Math.Clamp(1 / sums[i], LeastFactor, LargestFactor) : 1;
        }
    }
}
