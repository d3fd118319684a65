using System.Numerics;
using Motes.Compute;
using Motes.Lanes;
using Motes.Linear;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>
/// Fits every stencil a second time, to the same neighbours and with the same order, but with more weight on the
/// farther ones. Such a stencil is in effect wider, so its truncation error is larger by a factor that depends on
/// little but the order. The difference between the two stencils therefore gives the error of the first, as in
/// Richardson's extrapolation. This costs far less than a higher order would, and it needs no search for neighbours.
/// </summary>
/// <remarks>
/// A stencil that already spans a thin part cannot become wider, and a source that changes within one spacing escapes
/// both stencils alike. So the residual has a second term, from the curvature of the source.
/// </remarks>
internal sealed unsafe class SecondStencils : IResidual
{
    // The first stencil's truncation error is about this many times the difference between those of the two, at order 2
    // and at the higher orders. These and the next three numbers were chosen by the trial of the errors.
    private const double GainAtOrder2 = 1.45, GainAtHighOrders = 1.6;

    // Where u is harmonic, only the part of the error is left that depends on the direction. That part grows faster
    // with a stencil's width, so the gain is only this share.
    private const double ShareIfHarmonic = 0.6;

    // A stencil of order 2 errs as if its source were off by this share of the source's second difference. On a line it
    // is a sixth, a part of which the difference of the stencils has seen already.
    private const double ShareOfCurvature = 0.11;

    // A higher order errs in that way only where the second difference is above this share of the source and of its
    // first differences.
    private const double RoughSource = 0.6;

    // A second stencil whose Σ|βⱼ| is larger than this is singular, and its row is left out.
    private const double MostLebesgue = 1e3;

    private readonly Workspace workspace;
    private readonly Assembly assembly;

    // These are the βⱼ in the pattern of the first stencils, with zeros on the diagonal.
    private readonly double* betas;
    private readonly ArenaArray<Factors> factors;
    private readonly ArenaArray<SourceKind> kinds;

    public SecondStencils(Workspace workspace, Assembly assembly)
    {
        this.workspace = workspace;
        this.assembly = assembly;
        betas = workspace.Arena.Alloc<double>(assembly.Stencils.Count);
        factors = workspace.Arena.AllocArray<Factors>(assembly.Count);
        factors.Span.Clear();
        kinds = workspace.Arena.AllocArray<SourceKind>(assembly.Count);
        kinds.Span.Clear();
        for (int order = 2; order <= assembly.Order; order += 2)
        {
            FitRowsOfOrder(order);
        }
    }

    /// <summary>What the source is like within a stencil. That of a row with a flux counts as smooth.</summary>
    private enum SourceKind : byte
    {
        Smooth,
        Zero,
        Rough,
    }

    private interface IFitter
    {
        void FitBlock(int first, int end);
    }

    /// <summary>Whether k has a jump, which changes the mean of k between two points.</summary>
    public bool HasJump { get; set; }

    public void Write(double* u, double* source, double* residual) =>
        workspace.Team.ForBlocks(assembly.Count, assembly.Stencils.Block, (first, end) =>
        {
            for (int row = first; row < end; row++)
            {
                residual[row] = factors[row].Scale == 0 ? 0 : ResidualAt(row, u, source);
            }
        });

    /// <summary>Whether the source last given to <see cref="Write"/> jumps or peaks within a stencil.</summary>
    public bool HasRoughSource(int row) => kinds[row] == SourceKind.Rough;

    /// <summary>
    /// The residual that <see cref="Write"/> would have given a row, if the true solution had been a known function.
    /// </summary>
    /// <param name="row">The row.</param>
    /// <param name="values">The function, by rows.</param>
    /// <param name="source">Its div(k·∇u), in the cloud's unit.</param>
    /// <param name="flux">Its derivative along the normal of the row's condition.</param>
    /// <param name="defect">By how much it misses the first stencil. A computed solution would not.</param>
    public double EstimateFor(int row, double* values, double* source, double flux, double defect)
    {
        double scale = factors[row].Scale;
        return scale == 0 ? 0 : GainAt(row) * ((scale * MissAt(row, values, source, flux).Miss) - defect);
    }

    [MethodImpl(AggressiveInlining)]
    private double GainAt(int row) =>
        (factors[row].IsOfOrder2 ? GainAtOrder2 : GainAtHighOrders) *
        (kinds[row] == SourceKind.Zero ? ShareIfHarmonic : 1);

    /// <summary>
    /// The second row errs in the same sense as the first, and by more. So what the computed u leaves in it has the
    /// sign of what the true u would leave in the first.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private double ResidualAt(int row, double* u, double* source)
    {
        double flux = 0;
        if (factors[row].PerFlux != 0)
        {
            Condition condition = assembly.ConditionAt(row);
            flux = condition.G - (condition.A * u[row]);
        }

        (double miss, kinds[row]) = MissAt(row, u, source, flux);
        return GainAt(row) * factors[row].Scale * miss;
    }

    /// <summary>By how much a function misses the second stencil, and what its source is like there.</summary>
    [MethodImpl(AggressiveOptimization)]
    private (double Miss, SourceKind Kind) MissAt(int row, double* u, double* source, double flux)
    {
        Csr pattern = assembly.Stencils;
        bool hasVariableK = assembly.Problem.HasVariableK;
        double k = assembly.KAt(row);
        double ownU = u[row];
        double ownSource = source[row];
        double sum = 0;
        double curvature = 0;
        double variation = 0;
        for (int entry = pattern.Offsets[row], end = pattern.Offsets[row + 1]; entry < end; entry++)
        {
            int other = pattern.Columns[entry];
            double meanOfK = hasVariableK ? Materials.MeanOverOwn(k, assembly.KAt(other), HasJump) : 1;
            sum += meanOfK * betas[entry] * (ownU - u[other]);
            double changeOfSource = betas[entry] * (source[other] - ownSource);
            curvature += changeOfSource;
            variation += Math.Abs(changeOfSource);
        }

        Factors own = factors[row];
        SourceKind kind = own.PerFlux != 0 ? SourceKind.Smooth : KindOf(ownSource, curvature, variation);
        if (own.PerFlux == 0 && (own.IsOfOrder2 || kind == SourceKind.Rough))
        {
            // In a layer that is much thinner than the spacing, the source's peak at the wall does not reach this
            // point. Both p and an absorbing c are negative.
            double absorption = own.PerLaplacian * assembly.Problem.C(assembly.Domain.PointOf(row)) / k;
            ownSource -= ShareOfCurvature * curvature / (1 + (ShareOfCurvature * Math.Max(absorption, 0)));
        }

        return (sum - (own.PerFlux * flux) - (own.PerLaplacian * ownSource / k), kind);
    }

    [MethodImpl(AggressiveInlining)]
    private static SourceKind KindOf(double source, double curvature, double variation)
    {
        if (source == 0 && variation == 0)
        {
            return SourceKind.Zero;
        }

        bool isRough = Math.Abs(curvature) > RoughSource * Math.Max(Math.Abs(source), variation);
        return isRough ? SourceKind.Rough : SourceKind.Smooth;
    }

    private void FitRowsOfOrder(int order)
    {
        IFitter?[] ofThread = new IFitter[workspace.Team.Size];
        FitterFactory factory = new(this, order);
        int block = assembly.Stencils.Block;
        workspace.Team.For((int)((assembly.Count + (long)block - 1) / block), (task, thread) =>
        {
            ofThread[thread] ??= Simd.Select<double, IFitter>(workspace.VectorBits, factory);
            ofThread[thread]!.FitBlock(task * block, (int)Math.Min((task + 1L) * block, assembly.Count));
        });
    }

    private void Keep(int row, in RowSummary<Scalar64> second)
    {
        ref RowInfo info = ref assembly.RowInfos[row];
        if (second.Lebesgue.Value <= MostLebesgue)
        {
            // The second row is scaled down to the first one's weights of the equation and the condition.
            double radius = info.Radius / (assembly.MetricAt(row)?.Stretch ?? 1);
            double scale = Math.Min(SizeOf(info.Summary, radius) / SizeOf(second, radius), 1);
            factors[row] = new(second.PerLaplacian.Value, second.PerFlux.Value, scale, info.Order == 2);
        }

        static double SizeOf(in RowSummary<Scalar64> summary, double radius) =>
            Math.Abs(summary.PerLaplacian.Value) + (Math.Abs(summary.PerFlux.Value) * radius);
    }

    /// <summary>
    /// A second row's weights p of the Laplacian and q of the flux, and its scale, which is zero for a row
    /// that is left out.
    /// </summary>
    private readonly record struct Factors(double PerLaplacian, double PerFlux, double Scale, bool IsOfOrder2);

    /// <summary>Fits one thread's rows of one order, as many at a time as a vector has lanes.</summary>
    private sealed class Fitter<T, TBasis>(SecondStencils owner, int order, TBasis basis) : IFitter
        where T : unmanaged, ILanes<T>
        where TBasis : struct, IBasis<T>
    {
        private readonly Assembly assembly = owner.assembly;
        private readonly HostPoints points = owner.assembly.Domain.List.Points;
        private readonly LaneBatch<T> batch = new(owner.workspace.Arena);

        public void FitBlock(int first, int end)
        {
            Span<int> rows = stackalloc int[T.Count];
            int count = 0;
            for (int row = first; row < end; row++)
            {
                if (assembly.RowInfos[row].Order == order && !assembly.IsDirichlet(row))
                {
                    rows[count] = row;
                    count++;
                }

                if (count == T.Count || (row == end - 1 && count > 0))
                {
                    Fit(rows[..count]);
                    count = 0;
                }
            }
        }

        [MethodImpl(AggressiveOptimization)]
        private void Fit(ReadOnlySpan<int> rows)
        {
            Csr pattern = assembly.Stencils;
            int longest = 0;
            foreach (int row in rows)
            {
                longest = Math.Max(longest, assembly.RowInfos[row].Length);
            }

            batch.ClearNeighbours(longest);
            for (int lane = 0; lane < rows.Length; lane++)
            {
                int row = rows[lane];
                ref RowInfo info = ref assembly.RowInfos[row];
                Metric? metric = assembly.MetricAt(row);
                ReadOnlySpan<int> columns = new(pattern.Columns + pattern.Offsets[row], info.Length);
                batch.SetData(lane, assembly.DataAt(row), metric);
                batch.SetNeighbours(lane, points, row, info.Radius, columns, metric, isWide: true);
                batch.LeaveOut(lane, columns.IndexOf(row));
            }

            batch.Weigh(isWide: true);
            batch.FitRows(new Fit<T, TBasis>(basis, assembly.Dimensions), leastPivot: double.Epsilon);
            for (int lane = 0; lane < rows.Length; lane++)
            {
                int row = rows[lane];
                double* betas = owner.betas + pattern.Offsets[row];
                for (int k = 0, length = assembly.RowInfos[row].Length; k < length; k++)
                {
                    betas[k] = batch.Beta(lane, k);
                }

                owner.Keep(row, batch.SummaryOf(lane));
            }
        }
    }

    private sealed class FitterFactory(SecondStencils owner, int order) : ISimdFactory<IFitter>
    {
        public IFitter Create<T, TReal>()
            where T : unmanaged, ISimd<T, TReal>
            where TReal : unmanaged, IFloatingPoint<TReal> => order == 2
            ? new Fitter<T, Quadratic<T, HostScratch<T>>>(owner, 2, new(new(owner.workspace.Arena)))
            : new Fitter<T, Polynomial<T>>(owner, order, new(owner.workspace.Arena, owner.assembly.Dimensions, order));
    }
}
