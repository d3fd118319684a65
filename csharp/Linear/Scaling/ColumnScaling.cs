using Motes.Compute;

namespace Motes.Linear;

/// <summary>Finds the units of the unknowns, as factors for the columns.</summary>
internal static unsafe class ColumnScaling
{
    private const double MostFactor = 1e45;

    /// <summary>Null if the columns are scaled well enough.</summary>
    public static double* Find(HostMatrix matrix)
    {
        RowSurvey survey = matrix.Survey;
        if (survey.LargestRatio <= 1.001)
        {
            return null;
        }

        double diagonalRange = survey.LargestDiagonal / survey.LeastDiagonal;
        bool isSuspect = survey.LargestRatio > 100 || diagonalRange > (survey.LargestRatio > 2 ? 1.5 : 1e4);
        bool mayBeMesh = !matrix.IsDense && matrix.ZeroOnDiagonal < 0 && matrix.Entries > 2L * matrix.Order;
        double* dominant = isSuspect && mayBeMesh ? ForDominance(matrix, diagonalRange) : null;
        return dominant is null && survey.LargestRatio > 100 && HasSmallColumn(matrix) ? BySinkhorn(matrix) : dominant;
    }

    /// <summary>
    /// Multigrid needs more than entries of one size: a constant must nearly solve A·x = 0, which shows as a dominant
    /// diagonal. Each candidate is exact for one way of spoiling that.
    /// </summary>
    private static double* ForDominance(HostMatrix matrix, double diagonalRange)
    {
        using Arena scratch = new();
        double* symmetrizer = scratch.Alloc<double>(matrix.Order), trial = scratch.Alloc<double>(matrix.Order);
        double* diagonal = matrix.Diagonal, best = null;
        Symmetrizer.Find(matrix, symmetrizer);
        Func<int, double>[] candidates =
        [
            // The columns of a matrix with a constant diagonal, and of a symmetric one; then its rows too.
            i => 1 / Math.Abs(diagonal[i]),
            i => 1 / symmetrizer[i],
            i => 1 / Math.Sqrt(Math.Abs(diagonal[i]) * symmetrizer[i]),
        ];

        // Strong convection also has a symmetric form, but with factors that grow exponentially along the flow.
        double mostRange = 16 * Math.Pow(diagonalRange * matrix.Survey.LargestRatio, 2);
        double excess = Math.Min(matrix.Survey.Excess / 2, 2);
        foreach (Func<int, double> candidate in candidates)
        {
            for (int i = 0; i < matrix.Order; i++)
            {
                trial[i] = candidate(i);
            }

            ScaleKnownUnknowns(matrix, trial);
            if (Centre(trial, matrix.Order) <= mostRange && RowSurvey.Of(matrix, trial).Excess is var found &&
                found < excess)
            {
                best = best is null ? matrix.Workspace.Arena.Alloc<double>(matrix.Order) : best;
                new Span<double>(trial, matrix.Order).CopyTo(new(best, matrix.Order));
                excess = found < 1e-9 ? 0 : found;
            }
        }

        return best;
    }

    /// <summary>
    /// A row with only a diagonal, as for a boundary value, says nothing of its unknown's unit. That is taken from the
    /// other rows, so that it fills what they lack of a sum of zero.
    /// </summary>
    private static void ScaleKnownUnknowns(HostMatrix matrix, double* factors)
    {
        using Arena scratch = new();
        Span<bool> isKnown = scratch.AllocArray<bool>(matrix.Order).Span;
        for (int row = 0; row < matrix.Order; row++)
        {
            HostMatrix.Row entries = matrix.RowAt(row);
            isKnown[row] = new Span<double>(entries.Values, entries.Count).Count(0.0) == entries.Count - 1;
        }

        Span<double> least = scratch.AllocArray<double>(isKnown.Contains(true) ? matrix.Order : 0).Span;
        least.Clear();
        for (int row = 0; row < least.Length; row++)
        {
            HostMatrix.Row entries = matrix.RowAt(row);
            double share = Math.Abs(matrix.Diagonal[row]) * factors[row] / Math.Max(entries.Count - 1, 1);
            for (int k = 0; k < entries.Count && !isKnown[row]; k++)
            {
                if (entries.Column(k) is var j && isKnown[j] && entries.Values[k] != 0)
                {
                    least[j] = Math.Min(least[j] > 0 ? least[j] : double.MaxValue, share / Math.Abs(entries.Values[k]));
                }
            }
        }

        for (int i = 0; i < least.Length; i++)
        {
            factors[i] = least[i] > 0 ? least[i] : factors[i];
        }
    }

    /// <summary>Whether some column has only entries that are small in their rows.</summary>
    private static bool HasSmallColumn(HostMatrix matrix)
    {
        using Arena scratch = new();
        double* largest = scratch.AllocZeroed<double>(matrix.Order);
        for (int row = 0; row < matrix.Order; row++)
        {
            HostMatrix.Row entries = matrix.RowAt(row);
            double scale = 1 / Math.Max(HostArray.MaxAbs(entries.Values, entries.Count), 1e-300);
            for (int k = 0; k < entries.Count; k++)
            {
                ref double own = ref largest[entries.Column(k)];
                own = double.MaxNative(own, Math.Abs(entries.Values[k]) * scale);
            }

            matrix.Workspace.Meter.Add(0);
        }

        return Enumerable.Range(0, matrix.Order).Any(column => largest[column] is > 0 and < 1e-4);
    }

    /// <summary>
    /// Makes the magnitudes in each row and column sum to 1 (Sinkhorn and Knopp, 1967), which no earlier scaling
    /// changes. That is slow where entries differ by decades, so it is done first for their logarithms and for a low
    /// power.
    /// </summary>
    private static double* BySinkhorn(HostMatrix matrix)
    {
        using Arena scratch = new();
        (Csr a, int order) = (matrix.AsCsr(), matrix.Order);
        double* logs = scratch.Alloc<double>(a.Count), result = matrix.Workspace.Arena.AllocZeroed<double>(order);
        Csr powers = new(order, order, a.Offsets, a.Columns, scratch.Alloc<double>(a.Count));
        double* factors = scratch.Alloc<double>(order), sums = scratch.Alloc<double>(order);
        for (int k = 0; k < a.Count; k++)
        {
            logs[k] = Math.Log(Math.Abs(a.Values[k]));
        }

        LevelLogarithms(new(order, order, a.Offsets, a.Columns, logs), result, sums, factors);
        for (double power = 0.25; power <= 1; power *= 4)
        {
            for (int row = 0; row < order; row++)
            {
                double top = -1e4;
                for (int k = a.Offsets[row]; k < a.Offsets[row + 1]; k++)
                {
                    top = double.MaxNative(top, powers.Values[k] = logs[k] + result[a.Columns[k]]);
                }

                for (int k = a.Offsets[row]; k < a.Offsets[row + 1]; k++)
                {
                    powers.Values[k] = Math.Exp(Math.Max(power * (powers.Values[k] - top), -300));
                }
            }

            new Span<double>(factors, order).Fill(1);
            for (int sweep = 0; sweep < 5; sweep++)
            {
                Sweep(powers, factors, sums);
                matrix.Workspace.Meter.Add(0);
            }

            for (int i = 0; i < order; i++)
            {
                result[i] += Math.Log(factors[i]) / power;
            }
        }

        for (int i = 0; i < order; i++)
        {
            result[i] = Math.Exp(Math.Clamp(result[i], -300, 300));
        }

        Centre(result, order);
        return result;
    }

    /// <summary>
    /// Sweeps towards the least squares of the logarithms (Curtis and Reid, 1972). Entries that are negligible in their
    /// rows under any likely scaling have no say.
    /// </summary>
    private static void LevelLogarithms(Csr logs, double* shifts, double* sums, double* counts)
    {
        for (int sweep = 0; sweep < 6; sweep++)
        {
            double negligible = sweep < 2 ? 80 : 40;
            new Span<double>(sums, logs.Rows).Clear();
            new Span<double>(counts, logs.Rows).Clear();
            for (int row = 0; row < logs.Rows; row++)
            {
                (int first, int end) = (logs.Offsets[row], logs.Offsets[row + 1]);
                double top = -1e4, sum = 0, count = 0;
                for (int k = first; k < end; k++)
                {
                    top = double.MaxNative(top, logs.Values[k] + shifts[logs.Columns[k]]);
                }

                for (int k = first; k < end; k++)
                {
                    double scaled = logs.Values[k] + shifts[logs.Columns[k]];
                    (sum, count) = scaled > top - negligible ? (sum + scaled, count + 1) : (sum, count);
                }

                for (int k = first; k < end; k++)
                {
                    if (logs.Values[k] + shifts[logs.Columns[k]] > top - negligible)
                    {
                        sums[logs.Columns[k]] += (sum / count) - logs.Values[k];
                        counts[logs.Columns[k]]++;
                    }
                }
            }

            for (int i = 0; i < logs.Rows; i++)
            {
                shifts[i] = counts[i] > 0 ? sums[i] / counts[i] : shifts[i] + negligible;
            }
        }
    }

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
            factors[i] = sums[i] > 0 ? Math.Clamp(1 / sums[i], 1e-100, 1e100) : 1;
        }
    }

    /// <summary>Brings the factors near 1, and returns their range.</summary>
    private static double Centre(double* factors, int count)
    {
        (double least, double greatest) = HostArray.Range(factors, count);
        double unit = Math.ScaleB(1, -Math.ILogB(Math.Sqrt(least) * Math.Sqrt(greatest)));
        foreach (ref double factor in new Span<double>(factors, count))
        {
            factor = Math.Clamp(factor * unit, 1 / MostFactor, MostFactor);
        }

        return greatest / least;
    }
}
