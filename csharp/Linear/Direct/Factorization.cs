using System.Numerics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.Linear;

/// <summary>
/// Applies a matrix's inverse, by the cheapest LU factors that pass a <see cref="FactorTrial"/>. It chooses between
/// dense and sparse factors by their cost, which it can also tell before it makes them. All work is counted in the unit
/// of <see cref="FillEstimate"/>.
/// </summary>
/// <remarks>
/// Factors that fail their trial are replaced. Static pivots give way to partial pivoting. Unstable factors give way to
/// dense ones with the columns in reverse. If a pivot is still zero, the last resort is to skip the dependent columns.
/// </remarks>
internal sealed unsafe class Factorization(HostMatrix matrix, double* columnFactors, NullSpace? nullSpace)
    : IPreconditioner
{
    // Above this condition number, a solution has about one correct digit at the most.
    private const double SingularCondition = 1e15;

    // The search for a singular matrix's dependent columns may take a few seconds, or a few times the work that found
    // it singular, since partial pivoting costs more than static pivots.
    private const double LeastWorkForRank = 2e9, RankOverFirstWork = 10;

    // Sparse factors are never made if they take more work than this, which is several hours, or have more entries.
    private const double MostSparseWork = 1e13, MostSparseEntries = 1e9;

    // Dense factors are made again in reverse only if they take less work than this, which is about twenty seconds.
    private const double MostWorkToReverse = 1e10;

    // The remaining constants were chosen by trial. If a step of refinement leaves this share of the error or more, the
    // matrix counts as singular.
    private const double SingularContraction = 0.3;

    // Static pivots are kept if refinement will gain four digits in a step, or if their backward error is rounding.
    private const double GoodStaticError = 1e-4, GoodStaticBackwardError = 1e-14;

    // Dense factors cost this much for each entry, to copy and to try them. Their elimination runs on vectors and on
    // all cores, so that it costs only the cube of the order over the second number.
    private const double DenseWorkPerEntry = 2, DenseEliminationDivisor = 200;

    // Finding an order for sparse factors costs the first number for each entry, and the second in any case.
    private const double OrderingWorkPerEntry = 30, LeastOrderingWork = 1e4;

    private readonly ScaledRows rows = new(matrix, columnFactors, nullSpace);
    private SparseLu? sparse;
    private Factors? factors;
    private NullVectors? nullVectors;

    // This is a lower bound on the condition number, or zero if none was needed.
    private double condition;
    private bool reversesColumns;

    /// <summary>About what each step of refinement multiplies the error by.</summary>
    public double Contraction { get; private set; }

    /// <summary>Whether the factors show the matrix to be singular, at least to working precision.</summary>
    public bool IsSingular => !(Contraction < SingularContraction && condition < SingularCondition);

    /// <summary>
    /// Whether the last sparse factors that were asked about took little enough work, but too much memory.
    /// </summary>
    public bool LacksMemory { get; private set; }

    /// <summary>The work of dense factors, which is infinite if they do not fit.</summary>
    private double DenseWork => FactorMemory.FitsDense(Order)
        ? (double)Order * Order * (DenseWorkPerEntry + (Order / DenseEliminationDivisor))
        : double.PositiveInfinity;

    private int Order => matrix.Order;

    private Workspace Workspace => matrix.Workspace;

    /// <summary>Whether the factors fit in memory, and take no more than this work.</summary>
    public bool CostsAtMost(double mostWork) =>
        factors is not null || DenseWork <= mostWork || SparseWork(mostWork) <= mostWork;

    /// <summary>
    /// Makes the factors, unless that has been done. Returns false if the matrix is singular, and no factors were found
    /// that solve for a b in its range.
    /// </summary>
    /// <exception cref="OutOfMemoryException">The factors do not fit.</exception>
    public bool TryFactor()
    {
        while (factors is null && !IsSingular)
        {
            if (!CostsAtMost(double.MaxValue))
            {
                throw new InsufficientMemoryException(FactorMemory.TooLarge);
            }

            FactorOnce();
        }

        return factors is not null;
    }

    public void Apply(DeviceArray r, DeviceArray z)
    {
        Span<double> x = new(z.Data, Order);
        for (int i = 0; i < x.Length; i++)
        {
            x[i] = r.Data[i] * rows.RowFactor(i);
        }

        factors!.Solve(x);
        for (int i = 0; i < x.Length; i++)
        {
            x[i] *= rows.ColumnFactor(i);
        }

        nullVectors?.RemoveFrom(x);
    }

    /// <summary>
    /// Makes the cheapest kind of factors that has not failed. It then keeps them, or rules that kind out.
    /// </summary>
    private void FactorOnce()
    {
        bool isSparse = !reversesColumns && SparseWork(DenseWork) < DenseWork;
        double work = isSparse ? SparseWork(DenseWork) : DenseWork;
        Factors? made =
            isSparse ? sparse!.Factor() : Simd.Select<double, Factors?>(Workspace.VectorBits, new DenseFactory(this));
        FactorTrial trial = FactorTrial.Of(rows, made);
        bool staticPivotsWillDo = trial.Error < GoodStaticError || trial.BackwardError < GoodStaticBackwardError;
        if (isSparse && sparse!.IsStatic && !staticPivotsWillDo)
        {
            SwitchToPartialPivoting();
            return;
        }

        // Partial pivoting can let the entries grow (Wilkinson, 1961), but hardly in two orders of columns.
        bool mayBeDueToGrowth = !trial.IsStable && (made is not null || !isSparse);
        if (mayBeDueToGrowth && !reversesColumns && DenseWork < MostWorkToReverse)
        {
            reversesColumns = true;
            return;
        }

        Contraction = trial.Error;
        if (made is null || !double.IsFinite(trial.Error))
        {
            factors = FactorIndependentColumns(Math.Max(LeastWorkForRank, RankOverFirstWork * work));
            return;
        }

        // A sparse matrix's columns may be scaled so poorly that its norms say little.
        factors = made;
        if (trial.SuggestsSingularity && !(isSparse && rows.ScalesColumns))
        {
            condition = FactorTrial.EstimateCondition(made, Order);
        }
    }

    private void SwitchToPartialPivoting()
    {
        sparse?.Dispose();
        sparse = Workspace.Own(new SparseLu(Workspace, rows, mayBeStatic: false));
    }

    /// <summary>
    /// Factors a matrix that has a zero pivot. These factors set the unknowns of dependent columns to zero, and so give
    /// one of the solutions if there are any. Returns null if they would take more work, or fail their trial.
    /// </summary>
    private LeftLookingLu? FactorIndependentColumns(double mostWork)
    {
        if (matrix.IsDense && Math.Pow(Order, 3) / 3 > mostWork)
        {
            return null;
        }

        if (sparse is null or { IsStatic: true })
        {
            SwitchToPartialPivoting();
        }

        FillEstimate cost = sparse!.Cost(mostWork);
        bool isAffordable = cost.Work <= mostWork && FactorMemory.FitsSparse(cost.Entries);
        LeftLookingLu? made = isAffordable ? sparse.Factor(skipsDependentColumns: true) : null;
        if (made is null || !FactorTrial.Of(rows, made).IsStable)
        {
            return null;
        }

        // Refinement cannot reduce an error in the null space.
        Contraction = 1;
        nullVectors = new(Workspace, rows, made);
        return made;
    }

    /// <summary>
    /// The work of sparse factors, which is infinite if they are ruled out. The count stops once it has passed the
    /// given limit.
    /// </summary>
    private double SparseWork(double mostWork)
    {
        double orderingWork = (matrix is SparseMatrix ? OrderingWorkPerEntry * matrix.Entries : 0) + LeastOrderingWork;
        if (matrix.IsDense || DenseWork < orderingWork)
        {
            return double.PositiveInfinity;
        }

        sparse ??= Workspace.Own(new SparseLu(Workspace, rows, mayBeStatic: true));
        FillEstimate cost = sparse.Cost(Math.Min(Math.Min(mostWork, DenseWork), MostSparseWork));
        bool fits = FactorMemory.FitsSparse(cost.Entries);
        LacksMemory = cost.Work <= mostWork && !fits && !double.IsFinite(DenseWork);
        bool isPossible = fits && cost.Entries < MostSparseEntries && cost.Work <= MostSparseWork;
        return isPossible ? cost.Work : double.PositiveInfinity;
    }

    /// <summary>Makes dense factors with the processor's width of vector, or null if a pivot is zero.</summary>
    private sealed class DenseFactory(Factorization owner) : ISimdFactory<Factors?>
    {
        public Factors? Create<T, TReal>()
            where T : unmanaged, ISimd<T, TReal>
            where TReal : unmanaged, IFloatingPoint<TReal>
        {
            DenseLu<T, TReal> dense = new(owner.Workspace, owner.Order, owner.reversesColumns);
            return dense.TryFactor(owner.rows) ? dense : null;
        }
    }
}
