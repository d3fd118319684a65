using System.Numerics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.Linear;

/// <summary>
/// A matrix's inverse by the cheapest factors that prove good enough on a trial: dense, sparse with static pivots, or
/// sparse with partial pivoting. Work is counted as in <see cref="FillEstimate"/>.
/// </summary>
internal sealed unsafe class Factorization : IPreconditioner
{
    public const string TooLarge = "the factors of A would not fit in memory; use an iterative method";

    // An entry of sparse factors is a value and the number of its row.
    private const double SparseBytesPerEntry = sizeof(double) + sizeof(int);

    // The rest is left for the matrix, the vectors and the caller.
    private const double MostShareOfMemory = 0.7;

    // Stable factors leave a backward error far below this in a trial.
    private const double GoodResidual = 1e-10;

    // The search for a singular matrix's dependent columns may take a few seconds, or a few times the work that found
    // it singular, since partial pivoting costs more than static pivots.
    private const double LeastWorkForRank = 2e9, RankOverFirstWork = 10;

    private readonly HostMatrix matrix;
    private readonly ScaledRows rows;
    private SparseLu? sparse;
    private Factors? factors;
    private NullVectors? nullVectors;
    private double condition;
    private bool isReversed;

    public Factorization(HostMatrix matrix, double* columns, NullSpace? nullSpace) =>
        (this.matrix, rows) = (matrix, new(matrix, columns, nullSpace));

    /// <summary>About what each step of refinement multiplies the error by.</summary>
    public double Contraction { get; private set; }

    /// <summary>Whether the factors show the matrix to be singular, at least to working precision.</summary>
    public bool IsSingular => !(Contraction < 0.3 && condition < 1e15);

    /// <summary>
    /// Whether the last sparse factors that were asked about took little enough work, but too much memory.
    /// </summary>
    public bool LacksMemory { get; private set; }

    private double DenseWork => 8.0 * Order * Order > MostShareOfMemory * Arena.Limit ? double.PositiveInfinity
        : (double)Order * Order * (2 + (Order / 200.0));

    private int Order => matrix.Order;

    private Workspace Workspace => matrix.Workspace;

    /// <summary>Whether sparse factors with so many entries may fit in memory.</summary>
    public static bool Fits(double entries) => entries * SparseBytesPerEntry < MostShareOfMemory * Arena.Limit;

    /// <summary>Whether the factors fit in memory, and take no more than this work.</summary>
    public bool CostsAtMost(double mostWork) =>
        factors is not null || DenseWork <= mostWork || SparseWork(mostWork) <= mostWork;

    /// <summary>False if the matrix is singular, and no factors were found that solve for a b in its range.</summary>
    /// <exception cref="OutOfMemoryException">The factors do not fit.</exception>
    public bool TryFactor()
    {
        while (factors is null && !IsSingular)
        {
            if (!CostsAtMost(double.MaxValue))
            {
                throw new InsufficientMemoryException(TooLarge);
            }

            SparseLu? chosen = !isReversed && SparseWork(DenseWork) < DenseWork ? sparse : null;
            double work = chosen is null ? DenseWork : SparseWork(DenseWork);
            Factors? made = chosen is null ? Simd.Select<double, Factors?>(Workspace.VectorBits, new Factory(this))
                : chosen.Factor();
            (double error, double residual, bool isDoubtful) =
                made is null ? (double.NaN, double.NaN, true) : Trial(made);
            if (chosen is { IsStatic: true } && !(error < 1e-4 || residual < 1e-14))
            {
                chosen.Dispose();
                sparse = Workspace.Own(new SparseLu(Workspace, rows, mayBeStatic: false));
            }
            else if (!isReversed && !(residual < GoodResidual) && (made is not null || chosen is null) &&
                DenseWork < 1e10)
            {
                // Partial pivoting can let the entries grow (Wilkinson, 1961), but hardly in two orders of columns.
                isReversed = true;
            }
            else
            {
                (factors, Contraction) = (double.IsFinite(error) ? made : null, error);

                // A sparse matrix's columns may be scaled so poorly that its norms say little.
                bool normsTell = chosen is null || !rows.ScalesColumns;
                condition = factors is not null && isDoubtful && normsTell ? Condition(factors) : 0;
                factors ??= FactorIndependentColumns(Math.Max(LeastWorkForRank, RankOverFirstWork * work));
            }
        }

        return factors is not null;
    }

    public void Apply(DeviceArray r, DeviceArray z)
    {
        Span<double> x = new(z.Data, Order);
        for (int i = 0; i < Order; i++)
        {
            x[i] = r.Data[i] * rows.RowFactor(i);
        }

        factors!.Solve(x);
        for (int i = 0; i < Order; i++)
        {
            x[i] *= rows.ColumnFactor(i);
        }

        nullVectors?.RemoveFrom(x);
    }

    private static double MaxAbs(ArenaArray<double> values) => HostArray.MaxAbs(values.Pointer, values.Length);

    /// <summary>
    /// For a matrix with a zero pivot: factors that set the unknowns of dependent columns to zero, and so give one of
    /// the solutions if there are any. Null if they would take more work, or fail their trial.
    /// </summary>
    private LeftLookingLu? FactorIndependentColumns(double mostWork)
    {
        if (matrix.IsDense && Math.Pow(Order, 3) / 3 > mostWork)
        {
            return null;
        }

        if (sparse is null or { IsStatic: true })
        {
            sparse?.Dispose();
            sparse = Workspace.Own(new SparseLu(Workspace, rows, mayBeStatic: false));
        }

        FillEstimate cost = sparse.Cost(mostWork);
        LeftLookingLu? made =
            cost.Work <= mostWork && Fits(cost.Entries) ? sparse.Factor(skipsDependentColumns: true) : null;
        if (made is null || !(Trial(made).Residual < GoodResidual))
        {
            return null;
        }

        // Refinement cannot reduce an error in the null space.
        Contraction = 1;
        nullVectors = new(Workspace, rows, made);
        return made;
    }

    private double SparseWork(double mostWork)
    {
        // Ordering alone would take longer than dense factors.
        if (matrix.IsDense || DenseWork < (matrix is SparseMatrix ? 30.0 * matrix.Entries : 0) + 1e4)
        {
            return double.PositiveInfinity;
        }

        sparse ??= Workspace.Own(new SparseLu(Workspace, rows, mayBeStatic: true));
        FillEstimate cost = sparse.Cost(Math.Min(Math.Min(mostWork, DenseWork), 1e13));
        bool fits = Fits(cost.Entries) && cost.Entries < 1e9 && cost.Work <= 1e13;
        LacksMemory = cost.Work <= mostWork && !Fits(cost.Entries) && !double.IsFinite(DenseWork);
        return fits ? cost.Work : double.PositiveInfinity;
    }

    /// <summary>
    /// Solves a system with a known solution, and returns the relative error and the backward error. A large error is
    /// taken as the next known solution, since one in a null space would come back whole.
    /// </summary>
    private (double Error, double Residual, bool IsDoubtful) Trial(Factors made)
    {
        using Arena scratch = new();
        ArenaArray<double> known = RandomVector(scratch), found = scratch.AllocArray<double>(Order);
        ArenaArray<double> right = scratch.AllocArray<double>(Order), product = scratch.AllocArray<double>(Order);
        (double error, double residual) = Solve();
        return (error > 1e-6 ? Solve().Error : error, residual, error > 1e-6);

        (double Error, double Residual) Solve()
        {
            rows.Multiply(known, right);
            right.Span.CopyTo(found.Span);
            made.Solve(found.Span);
            rows.Multiply(found, product);
            double size = MaxAbs(known);
            for (int i = 0; i < Order; i++)
            {
                (known[i], product[i]) = (known[i] - found[i], right[i] - product[i]);
            }

            return (MaxAbs(known) / size, MaxAbs(product) / MaxAbs(found));
        }
    }

    /// <summary>A lower bound on the condition number, since the scaled matrix has norm 1.</summary>
    private double Condition(Factors made)
    {
        using Arena scratch = new();
        ArenaArray<double> x = RandomVector(scratch);
        made.Solve(x.Span);
        double size = MaxAbs(x);
        made.Solve(x.Span);
        return Math.Max(size, MaxAbs(x) / size);
    }

    private ArenaArray<double> RandomVector(Arena arena)
    {
        ArenaArray<double> vector = arena.AllocArray<double>(Order);
        for (int i = 0; i < Order; i++)
        {
            vector[i] = PseudoRandom.Entry((ulong)i + 1);
        }

        return vector;
    }

    private sealed class Factory(Factorization owner) : ISimdFactory<Factors?>
    {
        public Factors? Create<T, TReal>()
            where T : unmanaged, ISimd<T, TReal>
            where TReal : unmanaged, IFloatingPoint<TReal>
        {
            DenseLu<T, TReal> dense = new(owner.Workspace, owner.Order, owner.isReversed);
            return dense.TryFactor(owner.rows) ? dense : null;
        }
    }
}
