using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// A square matrix in the processor's memory. Its subclasses give access to the rows. This class derives from them what
/// the solvers ask about the matrix's structure, and keeps the costly answers for the next question.
/// </summary>
internal abstract unsafe class HostMatrix
{
    /// <summary>
    /// A matrix is treated as dense if more than this share of its entries are not zero. Sparse factors of such a
    /// matrix would fill in almost completely. The share was chosen by trial.
    /// </summary>
    public const double DenseShare = 0.1;

    /// <summary>
    /// Mirrored entries that differ by less than this share, about a thousand roundings, count as equal.
    /// </summary>
    protected const double Rounding = 1e-13;

    // A diagonal entry below this counts as zero, since a residual divided by it could overflow.
    private const double LeastInvertible = 1e-250;

    // If the largest entry is outside this range, the matrix is rescaled, so that the solvers' products of several
    // entries neither overflow nor vanish.
    private const double LeastScale = 1e-50, LargestScale = 1e50;

    // In the search for the largest entry, a thread takes this many at once, which is enough to repay its start.
    private const int EntriesPerTask = 1 << 16;

    private double* diagonal;
    private RowSurvey? survey;
    private int? zeroOnDiagonal;
    private ZeroLines? zeroLines;

    /// <summary>
    /// Uses the values in place, unless they are very large or small. Those are copied, times a power of two.
    /// </summary>
    protected HostMatrix(Workspace workspace, int order, double* values, long count)
    {
        Workspace = workspace;
        Order = order;
        Entries = count;
        Values = values;
        MaxAbs = LargestMagnitude(workspace.Team, values, count);
        if (MaxAbs is (> LargestScale and <= double.MaxValue) or (> 0 and < LeastScale))
        {
            Power = Math.ILogB(MaxAbs);
            MaxAbs = Math.ScaleB(MaxAbs, -Power);
            Values = workspace.Arena.Alloc<double>(count);
            for (long k = 0; k < count; k++)
            {
                Values[k] = Math.ScaleB(values[k], -Power);
            }
        }
    }

    public Workspace Workspace { get; }

    public int Order { get; }

    /// <summary>The caller's matrix is this one times two to this power.</summary>
    public int Power { get; protected init; }

    /// <summary>The largest magnitude of an entry.</summary>
    public double MaxAbs { get; }

    public double* Diagonal
    {
        get
        {
            if (diagonal is null)
            {
                double* entries = Workspace.Arena.Alloc<double>(Order);
                ForRowBlocks((first, end) =>
                {
                    for (int row = first; row < end; row++)
                    {
                        entries[row] = At(row, row);
                    }
                });
                diagonal = entries;
            }

            return diagonal;
        }
    }

    /// <summary>The first row with a diagonal entry that cannot be inverted, or −1.</summary>
    public int ZeroOnDiagonal => zeroOnDiagonal ??= Survey.LeastDiagonal > LeastInvertible ? -1
        : Enumerable.Range(0, Order).FirstOrDefault(row => !(Math.Abs(At(row, row)) > LeastInvertible), -1);

    public ZeroLines ZeroLines => zeroLines ??= new(this);

    /// <summary>Whether the matrix equals its transpose, to within rounding.</summary>
    public abstract bool IsSymmetric { get; }

    public bool IsTridiagonal => AllRows((row, entries) =>
    {
        for (int k = 0; k < entries.Count; k++)
        {
            if (Math.Abs(entries.Column(k) - row) > 1 && entries.Values[k] != 0)
            {
                return false;
            }
        }

        return true;
    });

    /// <summary>
    /// Whether the matrix is stored in full, and more than the <see cref="DenseShare"/> of its entries are not zero.
    /// </summary>
    public virtual bool IsDense => false;

    public RowSurvey Survey => survey ??= RowSurvey.Of(this, null);

    /// <summary>The number of entries that are stored, which may include zeros.</summary>
    public long Entries { get; }

    /// <summary>The number of rows that a thread takes at once. It is a multiple of every vector's length.</summary>
    public abstract int Block { get; }

    protected double* Values { get; }

    public abstract Row RowAt(int row);

    public abstract double At(int row, int column);

    /// <summary>A copy that shares no memory with this one, and has its <see cref="Power"/>.</summary>
    public abstract HostMatrix Copy(bool transposed);

    /// <summary>A copy whose row i is multiplied by the ith factor.</summary>
    public abstract HostMatrix WithRowsTimes(double* factors);

    /// <summary>Returns the matrix in compressed rows, each of which is sorted by column.</summary>
    public abstract Csr AsCsr();

    /// <summary>Solves (D/ω + L) z = r, where L is the part below the diagonal, for a range of rows.</summary>
    public abstract void SolveLower(double* r, double omega, double* z, int first, int end);

    /// <summary>Writes r = b − A·x as if in twice the precision, by the Dot2 of Ogita, Rump and Oishi (2005).</summary>
    public void CompensatedResidual(double* b, double* x, double* r) => ForRowBlocks((first, end) =>
    {
        for (int row = first; row < end; row++)
        {
            Row entries = RowAt(row);
            CompensatedSum sum = default;
            sum.Add(b[row]);
            for (int k = 0; k < entries.Count; k++)
            {
                sum.AddProduct(-entries.Values[k], x[entries.Column(k)]);
            }

            r[row] = sum.Value;
        }
    });

    public void ForRowBlocks(Team.RangeBody body) => Workspace.Team.ForBlocks(Order, Block, body);

    /// <summary>Returns a copy of the values in which each row is multiplied by its factor.</summary>
    protected double* ValuesTimes(double* factors)
    {
        double* scaled = Workspace.Arena.Alloc<double>(Entries);
        ForRowBlocks((first, end) =>
        {
            for (int row = first; row < end; row++)
            {
                Row entries = RowAt(row);
                for (int k = 0; k < entries.Count; k++)
                {
                    scaled[entries.Values - Values + k] = entries.Values[k] * factors[row];
                }
            }
        });
        return scaled;
    }

    protected void RequireFinite()
    {
        // The largest magnitude is finite if all the entries are. Otherwise the first bad one is found, to be named.
        if (double.IsFinite(MaxAbs))
        {
            return;
        }

        for (int row = 0; row < Order; row++)
        {
            Row entries = RowAt(row);
            for (int k = 0; k < entries.Count; k++)
            {
                if (!double.IsFinite(entries.Values[k]))
                {
                    Require.Finite(entries.Values[k], $"A[{row}, {entries.Column(k)}]");
                }
            }
        }
    }

    protected bool AllRows(Func<int, Row, bool> holds)
    {
        bool all = true;
        ForRowBlocks((first, end) =>
        {
            for (int row = first; row < end && all; row++)
            {
                if (!holds(row, RowAt(row)))
                {
                    all = false;
                }
            }
        });
        return all;
    }

    private static double LargestMagnitude(Team team, double* values, long count)
    {
        double[] parts = new double[(count + EntriesPerTask - 1) / EntriesPerTask];
        team.For(parts.Length, (part, _) =>
        {
            long first = (long)part * EntriesPerTask;
            parts[part] = HostArray.MaxAbs(values + first, Math.Min(EntriesPerTask, count - first));
        });
        return parts.Aggregate(0.0, Math.Max);
    }

    /// <summary>
    /// A view of one row's entries. If its columns are null, the row is dense, and entry k is in column k.
    /// </summary>
    internal readonly struct Row(int count, int* columns, double* values)
    {
        public readonly int Count = count;
        public readonly double* Values = values;

        [MethodImpl(AggressiveInlining)]
        public int Column(int k) => columns is null ? k : columns[k];
    }
}
