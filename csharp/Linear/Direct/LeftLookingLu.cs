using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Computes sparse LU factors one column at a time (Gilbert and Peierls, 1988). Each column is updated by the columns
/// of L to its left, and a depth-first search first finds which of those matter, so that no time is spent on zeros. The
/// factors lie in an arena, since the managed heap is small under a limit on the address space.
/// </summary>
/// <remarks>
/// Step k eliminates column ordering[k]. The rows are numbered in the same order, so row k is that step's diagonal. A
/// column's entries in rows that have been pivots go to U. Its other entries are the candidates for its own pivot, and
/// go to L.
/// </remarks>
internal sealed unsafe class LeftLookingLu : Factors, IDisposable
{
    private const int None = -1;

    // The factors grow by blocks of 12 MB, so little memory is left unused and nothing is ever copied.
    private const int EntriesPerBlock = 1 << 20;

    // This many multiplications take about a millisecond.
    private const long WorkBetweenPolls = 1 << 20;

    private readonly Arena arena = new();
    private readonly int order, blockLength;
    private readonly int* ordering;
    private readonly Step* steps;

    // This holds the step in which each row was the pivot, or None.
    private readonly int* stepOfRow;

    // This holds the column that is being eliminated, in full. Between the steps it holds zeros.
    private readonly double* dense;

    // This is the part of the present block that no column uses yet.
    private SparseColumn spare;

    /// <param name="ordering">The columns, in the order of their elimination.</param>
    /// <param name="expectedEntries">The expected size of L and U together. The factors may grow beyond it.</param>
    public LeftLookingLu(ArenaArray<int> ordering, double expectedEntries)
    {
        order = ordering.Length;
        this.ordering = ordering.Pointer;
        blockLength = (int)Math.Min(expectedEntries, EntriesPerBlock);
        try
        {
            steps = arena.AllocZeroed<Step>(order);
            dense = arena.AllocZeroed<double>(order);
            stepOfRow = arena.Alloc<int>(order);
        }
        catch (OutOfMemoryException)
        {
            arena.Dispose();
            throw;
        }

        new Span<int>(stepOfRow, order).Fill(None);
    }

    /// <summary>
    /// The diagonal entry is the pivot if it is at least this share of the largest candidate. Otherwise that
    /// candidate is the pivot.
    /// </summary>
    public required double PivotThreshold { get; init; }

    /// <summary>
    /// A column whose candidates are all at most this share of its largest entry is taken to depend on the earlier
    /// ones. It gets no pivot, and its unknown is zero in every solution. If this is null, every column needs a pivot.
    /// </summary>
    public double? DependenceThreshold { get; init; }

    /// <summary>The entries that L and U have room for.</summary>
    public long EntryCount { get; private set; }

    /// <summary>The columns that got no pivot.</summary>
    public IEnumerable<int> DependentColumns() =>
        Enumerable.Range(0, order).Where(step => steps[step].PivotRow == None).Select(step => ordering[step]);

    /// <summary>
    /// Eliminates the columns, which are the rows of the given transpose. Returns false if a pivot is zero.
    /// </summary>
    /// <exception cref="OutOfMemoryException">The factors do not fit.</exception>
    public bool TryFactor(ProgressMeter meter, Csr transpose)
    {
        using Arena scratch = new();
        Search search = new(scratch, this);
        int* numberOf = scratch.Alloc<int>(order);
        for (int step = 0; step < order; step++)
        {
            numberOf[ordering[step]] = step;
        }

        long work = 0;
        for (int step = 0; step < order; step++)
        {
            search.Begin();
            for (int k = transpose.Offsets[ordering[step]]; k < transpose.Offsets[ordering[step] + 1]; k++)
            {
                int row = numberOf[transpose.Columns[k]];
                dense[row] = transpose.Values[k];
                search.Visit(row);
            }

            work += ApplyEarlierSteps(search.PivotRows) + search.Candidates.Length + 1;
            int pivotRow = ChoosePivot(step, search.PivotRows, search.Candidates);
            if (pivotRow == None && DependenceThreshold is null)
            {
                return false;
            }

            Store(step, pivotRow, search.PivotRows, search.Candidates);
            if (work > WorkBetweenPolls)
            {
                meter.Add(0);
                work = 0;
            }
        }

        return true;
    }

    [MethodImpl(AggressiveOptimization)]
    public override void Solve(Span<double> x)
    {
        for (int row = 0; row < order; row++)
        {
            dense[row] = x[ordering[row]];
        }

        for (Step* step = steps; step < steps + order; step++)
        {
            if (step->PivotRow != None)
            {
                Subtract(dense[step->PivotRow], step->Lower);
            }
        }

        for (int k = order - 1; k >= 0; k--)
        {
            double unknown = steps[k].PivotRow == None ? 0 : dense[steps[k].PivotRow] / steps[k].Pivot;
            Subtract(unknown, steps[k].Upper);
            x[ordering[k]] = unknown;
        }
    }

    public void Dispose() => arena.Dispose();

    /// <summary>Takes a multiple of a column of L or U from the dense column.</summary>
    [MethodImpl(AggressiveInlining)]
    private void Subtract(double multiple, SparseColumn column)
    {
        double* target = dense;
        for (nint k = 0; k < column.Count; k++)
        {
            double* entry = target + column.Rows[k];
            *entry = double.MultiplyAddEstimate(-multiple, column.Values[k], *entry);
        }
    }

    /// <summary>Solves with the part of L that is known, and returns the number of multiplications.</summary>
    [MethodImpl(AggressiveOptimization | NoInlining)]
    private long ApplyEarlierSteps(ReadOnlySpan<int> pivotRows)
    {
        long work = 0;
        foreach (int row in pivotRows)
        {
            SparseColumn lower = steps[stepOfRow[row]].Lower;
            Subtract(dense[row], lower);
            work += lower.Count;
        }

        return work;
    }

    /// <summary>Returns the row of the step's pivot, or None if the column has no pivot.</summary>
    private int ChoosePivot(int step, ReadOnlySpan<int> pivotRows, ReadOnlySpan<int> candidates)
    {
        int best = LargestOf(candidates);
        if (best == None)
        {
            return None;
        }

        double largest = Math.Abs(dense[best]);
        if (DependenceThreshold is double threshold)
        {
            int largestInU = LargestOf(pivotRows);
            if (largestInU != None && largest <= threshold * Math.Abs(dense[largestInU]))
            {
                return None;
            }
        }

        bool diagonalWillDo = stepOfRow[step] == None && Math.Abs(dense[step]) > PivotThreshold * largest;
        return diagonalWillDo ? step : best;
    }

    /// <summary>The row with the largest entry of the dense column, or None if they all hold zero.</summary>
    private int LargestOf(ReadOnlySpan<int> rows)
    {
        int best = None;
        double largest = 0;
        foreach (int row in rows)
        {
            if (Math.Abs(dense[row]) > largest)
            {
                largest = Math.Abs(dense[row]);
                best = row;
            }
        }

        return best;
    }

    /// <summary>Moves the dense column into the factors, unless it has no pivot, and leaves zeros behind.</summary>
    private void Store(int step, int pivotRow, ReadOnlySpan<int> pivotRows, ReadOnlySpan<int> candidates)
    {
        Step* own = steps + step;
        own->PivotRow = pivotRow;
        if (pivotRow != None)
        {
            stepOfRow[pivotRow] = step;
            own->Pivot = dense[pivotRow];
            own->Upper = Gather(pivotRows, leftOut: None, divisor: 1);
            own->Lower = Gather(candidates, leftOut: pivotRow, divisor: own->Pivot);
            own->RowsToSearch = own->Lower.Count;
        }

        foreach (int row in pivotRows)
        {
            dense[row] = 0;
            if (pivotRow != None)
            {
                Prune(steps + stepOfRow[row], pivotRow);
            }
        }

        foreach (int row in candidates)
        {
            dense[row] = 0;
        }
    }

    /// <summary>Copies some rows of the dense column, each over the divisor, into a new column of L or U.</summary>
    private SparseColumn Gather(ReadOnlySpan<int> rows, int leftOut, double divisor)
    {
        if (spare.Count < rows.Length)
        {
            AddBlock(Math.Max(rows.Length, blockLength));
        }

        SparseColumn column = spare with { Count = 0 };
        foreach (int row in rows)
        {
            if (row != leftOut)
            {
                column.Rows[column.Count] = row;
                column.Values[column.Count] = dense[row] / divisor;
                column.Count++;
            }
        }

        spare.Rows += column.Count;
        spare.Values += column.Count;
        spare.Count -= column.Count;
        return column;
    }

    private void AddBlock(int length)
    {
        // Exchanges of rows can fill the factors far beyond what was expected.
        EntryCount += length;
        if (!FactorMemory.FitsSparse(EntryCount))
        {
            throw new InsufficientMemoryException(FactorMemory.TooLarge);
        }

        spare = new() { Rows = arena.Alloc<int>(length), Values = arena.Alloc<double>(length), Count = length };
    }

    /// <summary>
    /// If an earlier column of L that has updated the new one also holds the new pivot row, a search reaches all its
    /// remaining candidates through the new column. So they move to its end, and are not searched again (Eisenstat and
    /// Liu, 1993).
    /// </summary>
    private void Prune(Step* earlier, int pivotRow)
    {
        SparseColumn lower = earlier->Lower;
        if (earlier->IsPruned || !new ReadOnlySpan<int>(lower.Rows, lower.Count).Contains(pivotRow))
        {
            return;
        }

        int kept = 0;
        for (int k = 0; k < lower.Count; k++)
        {
            if (stepOfRow[lower.Rows[k]] != None)
            {
                (lower.Rows[kept], lower.Rows[k]) = (lower.Rows[k], lower.Rows[kept]);
                (lower.Values[kept], lower.Values[k]) = (lower.Values[k], lower.Values[kept]);
                kept++;
            }
        }

        earlier->RowsToSearch = kept;
        earlier->IsPruned = true;
    }

    /// <summary>A column of L or of U, without its diagonal.</summary>
    private struct SparseColumn
    {
        public int* Rows;
        public double* Values;
        public int Count;
    }

    /// <summary>What the elimination of one column leaves.</summary>
    private struct Step
    {
        public SparseColumn Lower, Upper;
        public double Pivot;
        public int PivotRow;

        /// <summary>A search follows only this many rows, from the start of <see cref="Lower"/>.</summary>
        public int RowsToSearch;

        public bool IsPruned;
    }

    /// <summary>Finds the rows that will not be zero in a column once the earlier steps have updated it.</summary>
    private sealed class Search(Arena arena, LeftLookingLu lu)
    {
        // This holds the number of the last search that found each row.
        private readonly int* foundIn = arena.AllocZeroed<int>(lu.order);

        // The candidates fill this from its start, and the pivot rows from its end.
        private readonly int* found = arena.Alloc<int>(lu.order);

        // These hold the rows from the search's root to the present one, and how many rows of its column each has
        // followed.
        private readonly int* path = arena.Alloc<int>(lu.order), followed = arena.Alloc<int>(lu.order);
        private int number, candidates, firstPivotRow;

        /// <summary>The rows that have not been pivots yet.</summary>
        public ReadOnlySpan<int> Candidates => new(found, candidates);

        /// <summary>The rows that have been pivots. Each comes before all the rows that its step updates.</summary>
        public ReadOnlySpan<int> PivotRows => new(found + firstPivotRow, lu.order - firstPivotRow);

        /// <summary>Starts on the next column.</summary>
        public void Begin()
        {
            number++;
            candidates = 0;
            firstPivotRow = lu.order;
        }

        /// <summary>Adds a row, and all the rows that it updates directly or through others.</summary>
        [MethodImpl(AggressiveOptimization)]
        public void Visit(int root)
        {
            int depth = Enter(root, 0) ? 0 : -1;
            while (depth >= 0)
            {
                Step* step = lu.steps + lu.stepOfRow[path[depth]];
                int next = followed[depth];
                bool descends = false;
                while (!descends && next < step->RowsToSearch)
                {
                    descends = Enter(step->Lower.Rows[next], depth + 1);
                    next++;
                }

                if (descends)
                {
                    followed[depth] = next;
                    depth++;
                }
                else
                {
                    firstPivotRow--;
                    found[firstPivotRow] = path[depth];
                    depth--;
                }
            }
        }

        /// <summary>
        /// Marks a row as found. Returns true if it is a new pivot row, which is then put on the path.
        /// </summary>
        [MethodImpl(AggressiveInlining)]
        private bool Enter(int row, int depth)
        {
            if (foundIn[row] == number)
            {
                return false;
            }

            foundIn[row] = number;
            if (lu.stepOfRow[row] == None)
            {
                found[candidates] = row;
                candidates++;
                return false;
            }

            path[depth] = row;
            followed[depth] = 0;
            return true;
        }
    }
}
