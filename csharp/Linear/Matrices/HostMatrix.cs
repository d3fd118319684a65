using Motes.Compute;

namespace Motes.Linear;

/// <summary>A square matrix in the processor's memory, and what the solvers ask about its structure.</summary>
internal abstract unsafe class HostMatrix
{
    /// <summary>
    /// A matrix is treated as dense if more than this share of its entries are not zero. Sparse factors of such a
    /// matrix would fill in almost completely. The share was chosen by trial.
    /// </summary>
    public const double DenseShare = 0.1;

    /// <summary>Mirrored entries that differ by less than this share count as equal.</summary>
    protected const double Rounding = 1e-13;

    private const double LeastPivot = 1e-250;

    private double* diagonal;
    private RowSurvey? survey;
    private int? zeroOnDiagonal;
    private ZeroLines? zeroLines;

    /// <summary>Checks that the values are finite. Very large or small ones are copied, times a power of two.</summary>
    protected HostMatrix(Workspace workspace, int order, double* values, long count)
    {
        (Workspace, Order, Entries) = (workspace, order, count);
        Values = values;
        const int Block = 1 << 16;
        double[] parts = new double[(count + Block - 1) / Block];
        workspace.Team.For(parts.Length, (part, _) =>
            parts[part] =
                HostArray.MaxAbs(values + ((long)part * Block), Math.Min(Block, count - ((long)part * Block))));
        MaxAbs = parts.Aggregate(0.0, Math.Max);
        if (MaxAbs is > 1e50 and <= double.MaxValue or > 0 and < 1e-50)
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
    public int ZeroOnDiagonal => zeroOnDiagonal ??= Survey.LeastDiagonal > LeastPivot ? -1
        : Enumerable.Range(0, Order).FirstOrDefault(row => !(Math.Abs(At(row, row)) > LeastPivot), -1);

    public ZeroLines ZeroLines => zeroLines ??= new(this);

    /// <summary>To within rounding.</summary>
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

    /// <summary>Whether it is stored in full, and more than a tenth of its entries are not zero.</summary>
    public virtual bool IsDense => false;

    public RowSurvey Survey => survey ??= RowSurvey.Of(this, null);

    /// <summary>Stored ones.</summary>
    public long Entries { get; }

    /// <summary>The rows that a thread takes at once; a multiple of any vector.</summary>
    public abstract int Block { get; }

    protected double* Values { get; }

    public abstract Row RowAt(int row);

    public abstract double At(int row, int column);

    /// <summary>A copy that shares no memory with this one, and has its <see cref="Power"/>.</summary>
    public abstract HostMatrix Copy(bool transposed);

    /// <summary>A copy whose row i is multiplied by the ith factor.</summary>
    public abstract HostMatrix WithRowsTimes(double* factors);

    /// <summary>With sorted rows.</summary>
    public abstract Csr AsCsr();

    /// <summary>Solves (D/ω + L) z = r, where L is the part below the diagonal, for a range of rows.</summary>
    public abstract void SolveLower(double* r, double omega, double* z, int first, int end);

    /// <summary>b − Ax as if in twice the precision (Ogita, Rump and Oishi's Dot2).</summary>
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

    /// <summary>The values of <see cref="WithRowsTimes"/>.</summary>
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
        for (int row = 0; row < Order && !double.IsFinite(MaxAbs); row++)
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

    /// <summary>A row's entries. Without columns, it is dense.</summary>
    internal readonly struct Row(int count, int* columns, double* values)
    {
        public readonly int Count = count;
        public readonly double* Values = values;

        [MethodImpl(AggressiveInlining)]
        public int Column(int k) => columns is null ? k : columns[k];
    }
}
