using System.Collections.Concurrent;
using Motes.Compute;
using Motes.Lanes;
using Motes.Linear;

namespace Motes.Meshfree;

/// <summary>The sparse system that the stencils make of a problem's coefficients and conditions.</summary>
internal sealed unsafe class Equations
{
    private readonly Assembly assembly;
    private readonly ArenaArray<(double PerSource, double PerValue)> factors;
    private readonly double shift;

    /// <param name="workspace">The threads and the memory.</param>
    /// <param name="assembly">The stencils.</param>
    /// <param name="shift">Is added to c, in the cloud's unit. With none, the matrix overwrites the stencils.</param>
    public Equations(Workspace workspace, Assembly assembly, double? shift = null)
    {
        (this.assembly, this.shift, Jump) = (assembly, shift ?? 0, Materials.FindJump(assembly));
        Csr s = assembly.Stencils;
        Matrix = shift is null ? s : new(s.Rows, s.Rows, s.Offsets, s.Columns, workspace.Arena.Copy(s.Values, s.Count));
        factors = workspace.Arena.AllocArray<(double, double)>(s.Rows);
        ConcurrentBag<int> overflows = [];
        workspace.Team.ForBlocks(s.Rows, s.Block, (first, end) =>
        {
            for (int row = first; row < end; row++)
            {
                factors[row] = assembly.IsDirichlet(row) ? (0, 1) : Finish(row);
                if (!double.IsFinite(Right(row)))
                {
                    overflows.Add(assembly.Domain.PointOf(row));
                }
            }
        });
        PointErrors.Refuse(overflows, "the data overflow at {0}; choose other units");
    }

    /// <summary>With sorted rows, and mostly 1 on the diagonal.</summary>
    public Csr Matrix { get; }

    /// <inheritdoc cref="Materials.FindJump"/>
    public int? Jump { get; }

    /// <summary>What a source of 1, in the cloud's unit, adds to a row's right-hand side.</summary>
    public double PerSource(int row) => factors[row].PerSource;

    public double FromSource(int row) => PerSource(row) * assembly.Problem.F(assembly.Domain.PointOf(row));

    public double FromCondition(int row) => factors[row].PerValue * assembly.ConditionAt(row).G;

    public double Right(int row) => FromSource(row) + FromCondition(row);

    /// <summary>Puts Δu = (f − c·u)/k and ∂u/∂n = g − a·u into a stencil's row.</summary>
    [MethodImpl(AggressiveOptimization)]
    private (double PerSource, double PerValue) Finish(int row)
    {
        (Problem problem, Csr m, int point) = (assembly.Problem, Matrix, assembly.Domain.PointOf(row));
        (double own, RowSummary<Scalar64> summary) = (problem.K(point), assembly.RowInfos[row].Summary);
        (double perSource, double perValue) = (summary.PerLaplacian.Value / own, summary.PerFlux.Value);
        (double ofC, double ofA) = (perSource * (problem.C(point) + shift), perValue * assembly.ConditionAt(row).A);
        if (ofC == 0 && ofA == 0 && !problem.HasVariableK && assembly.Order == 2 && shift == 0)
        {
            return (perSource, perValue);
        }

        (nint diagonal, double sum) = (m.DiagonalOf(row), 0);
        Span<double> values = new(m.Values + m.Offsets[row], m.Offsets[row + 1] - m.Offsets[row]);
        m.Values[diagonal] = 0;
        for (int k = 0; k < values.Length; k++)
        {
            if (problem.HasVariableK)
            {
                double other = problem.K(assembly.Domain.PointOf(m.Columns[m.Offsets[row] + k]));
                values[k] *= Materials.MeanOverOwn(own, other, Jump is not null);
            }

            sum -= values[k];
        }

        double entry = m.Values[diagonal] = sum + ofC + ofA, size = Math.Abs(sum) + Math.Abs(ofC) + Math.Abs(ofA);
        double scale = double.IsFinite(size) ? 1 / Math.Max(Math.Abs(entry), 0.1 * size) : double.NaN;
        foreach (ref double value in values)
        {
            value *= scale;
        }

        return (perSource * scale, perValue * scale);
    }
}
