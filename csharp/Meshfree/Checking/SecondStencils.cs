using System.Numerics;
using Motes.Compute;
using Motes.Lanes;
using Motes.Linear;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>
/// Fits every stencil a second time, to the same neighbours and with the same order, but with weights that fall more
/// slowly with the distance. Such a stencil is in effect wider, so its truncation error is larger by a factor that
/// depends on little but the order. The difference between the two stencils therefore gives the error of the first, as
/// in Richardson's extrapolation. This costs far less than a higher order would, and it needs no search.
/// </summary>
internal sealed unsafe class SecondStencils : IResidual
{
    public static double Env(string name, double value) => Environment.GetEnvironmentVariable(name) is string s ? double.Parse(s) : value;
    private static readonly double Steepness = Env("STEEP", 0.25), Mode = Env("MODE", 0), Curv = Env("CURV", 0.15), G2 = Env("G2", 1), G4 = Env("G4", 1.2), G6 = Env("G6", 1.4);

    // A second stencil with a larger Lebesgue constant than this is singular, and its row is left out.
    private const double MostLebesgue = 1e3;

    private readonly Workspace workspace;
    private readonly Assembly assembly;

    // These are the βⱼ in the pattern of the first stencils, with zeros on the diagonal.
    private readonly double* betas;
    private readonly ArenaArray<(double PerLaplacian, double PerFlux, double Gain)> factors;

    public SecondStencils(Workspace workspace, Assembly assembly)
    {
        this.workspace = workspace;
        this.assembly = assembly;
        betas = workspace.Arena.Alloc<double>(assembly.Stencils.Count);
        factors = workspace.Arena.AllocArray<(double, double, double)>(assembly.Count);
        factors.Span.Clear();
        for (int order = 2; order <= assembly.Order; order += 2)
        {
            FitRowsOfOrder(order);
        }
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
                residual[row] = factors[row].Gain == 0 ? 0 : ResidualAt(row, u, source);
            }
        });

    /// <summary>The first stencil's truncation error over the difference between those of the two.</summary>
    private static double GainOf(int order) => order == 2 ? G2 : order == 4 ? G4 : G6;

    [MethodImpl(AggressiveOptimization)]
    private double ResidualAt(int row, double* u, double* source)
    {
        Csr pattern = assembly.Stencils;
        bool hasVariableK = assembly.Problem.HasVariableK;
        double k = assembly.KAt(row);
        double own = u[row];
        double sum = 0;
        double curvature = 0;
        for (int entry = pattern.Offsets[row]; entry < pattern.Offsets[row + 1]; entry++)
        {
            int other = pattern.Columns[entry];
            double weight = hasVariableK ? Materials.MeanOverOwn(k, assembly.KAt(other), HasJump) : 1;
            sum += weight * betas[entry] * (own - u[other]);
            curvature += betas[entry] * (source[other] - source[row]);
        }

        (double perLaplacian, double perFlux, double gain) = factors[row];
        Condition condition = assembly.ConditionAt(row);
        double flux = condition.G - (condition.A * own);
        double ofSource = assembly.RowInfos[row].Order == 2 && !condition.IsFlux ? Curv * curvature : 0;
        return gain * (sum - (perLaplacian * (source[row] - ofSource) / k) - (perFlux * flux));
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
        RowInfo info = assembly.RowInfos[row];
        double radius = info.Radius / (assembly.MetricAt(row)?.Stretch ?? 1);
        if (second.Lebesgue.Value <= MostLebesgue)
        {
            // The two rows are compared at equal weights of the equation and the condition.
            double ratio = Mode == 1 ? 0.6 : SizeOf(info.Summary, radius) / SizeOf(second, radius);
            if (Mode == 2) { ratio = Math.Min(ratio, 1); }
            factors[row] = (second.PerLaplacian.Value, second.PerFlux.Value, GainOf(info.Order) * ratio);
        }

        static double SizeOf(in RowSummary<Scalar64> summary, double radius) =>
            Math.Abs(summary.PerLaplacian.Value) + (Math.Abs(summary.PerFlux.Value) * radius);
    }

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
                batch.SetNeighbours(lane, points, row, info.Radius, columns, metric);
                batch.LeaveOut(lane, columns.IndexOf(row));
            }

            batch.Weigh(Steepness);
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
