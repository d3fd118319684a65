using System.Collections.Concurrent;
using Motes.Compute;
using Motes.Lanes;
using Motes.Linear;

namespace Motes.Meshfree;

/// <summary>
/// Turns the stencils into the sparse system of a problem. A stencil says Σ βⱼ(u − uⱼ) = p·Δu + q·∂u/∂n. Putting in
/// Δu = (f − c·u)/k and ∂u/∂n = g − a·u moves c and a to the diagonal, and leaves a right-hand side that is linear in f
/// and g. Only their two factors are stored, so new values of f and g need no new system.
/// </summary>
internal sealed unsafe class Equations
{
    // A row is divided by its diagonal, but by no less than this share of the diagonal's terms, which may cancel where
    // c is positive. The share was chosen by trial, to keep the rows alike in size.
    private const double LeastDiagonal = 0.1;

    private readonly Assembly assembly;
    private readonly ArenaArray<(double PerSource, double PerValue, double Scale)> factors;

    /// <param name="workspace">The threads and the memory.</param>
    /// <param name="assembly">The stencils.</param>
    /// <param name="shift">
    /// A number to add to c, in the cloud's unit, as a step in time does. Without one, the stencils will not be needed
    /// again, and the matrix overwrites them.
    /// </param>
    public Equations(Workspace workspace, Assembly assembly, double? shift = null)
    {
        this.assembly = assembly;
        Shift = shift ?? 0;
        JumpPoint = assembly.JumpPoint;
        Matrix = shift is null ? assembly.Stencils : WithOwnValues(assembly.Stencils, workspace.Arena);
        factors = workspace.Arena.AllocArray<(double, double, double)>(Matrix.Rows);
        ConcurrentBag<int> overflows = [];
        workspace.Team.ForBlocks(Matrix.Rows, Matrix.Block, (first, end) =>
        {
            for (int row = first; row < end; row++)
            {
                factors[row] = assembly.IsDirichlet(row) ? (PerSource: 0, PerValue: 1, Scale: 1) : FinishRow(row);
                if (!double.IsFinite(Right(row)))
                {
                    overflows.Add(assembly.Domain.PointOf(row));
                }
            }
        });
        PointErrors.Refuse(overflows, "the data overflow at {0}; choose other units");
    }

    /// <summary>The system's matrix. Each row's columns are in rising order, and most diagonal entries are 1.</summary>
    public Csr Matrix { get; }

    /// <summary>The number that has been added to c, in the cloud's unit.</summary>
    public double Shift { get; }

    /// <inheritdoc cref="Materials.FindJump"/>
    public int? JumpPoint { get; }

    /// <summary>What a source of 1, in the cloud's unit, adds to a row's right-hand side.</summary>
    public double PerSource(int row) => factors[row].PerSource;

    /// <summary>What a condition's value of 1, in the cloud's unit, adds to a row's right-hand side.</summary>
    public double PerValue(int row) => factors[row].PerValue;

    /// <summary>The factor by which a stencil has been multiplied to give its row.</summary>
    public double ScaleOf(int row) => factors[row].Scale;

    /// <summary>The part of a row's right-hand side that comes from f.</summary>
    public double FromSource(int row) => PerSource(row) * assembly.Problem.F(assembly.Domain.PointOf(row));

    /// <summary>The part of a row's right-hand side that comes from g.</summary>
    public double FromCondition(int row) => PerValue(row) * assembly.ConditionAt(row).G;

    public double Right(int row) => FromSource(row) + FromCondition(row);

    private static Csr WithOwnValues(Csr matrix, Arena arena) =>
        new(matrix.Rows, matrix.Rows, matrix.Offsets, matrix.Columns, arena.Copy(matrix.Values, matrix.Count));

    /// <summary>Turns a stencil into the system's row, and returns its factors of f and g, and its scale.</summary>
    [MethodImpl(AggressiveOptimization)]
    private (double PerSource, double PerValue, double Scale) FinishRow(int row)
    {
        Problem problem = assembly.Problem;
        int point = assembly.Domain.PointOf(row);
        RowSummary<Scalar64> summary = assembly.RowInfos[row].Summary;
        double perSource = summary.PerLaplacian.Value / problem.K(point);
        double perValue = summary.PerFlux.Value;
        double termOfC = perSource * (problem.C(point) + Shift);
        double termOfA = perValue * assembly.ConditionAt(row).A;

        // In the plainest case the βⱼ add up to 1, and the stencil is the row already.
        if (termOfC == 0 && termOfA == 0 && !problem.HasVariableK && assembly.Order == 2 && Shift == 0)
        {
            return (perSource, perValue, 1);
        }

        if (problem.HasVariableK && assembly.Elements is null)
        {
            WeightByK(row);
        }

        double scale = SetDiagonalAndScale(row, termOfC, termOfA);
        return (perSource * scale, perValue * scale, scale);
    }

    [MethodImpl(AggressiveOptimization)]
    private void WeightByK(int row)
    {
        Csr matrix = Matrix;
        double own = assembly.KAt(row);
        for (int entry = matrix.Offsets[row]; entry < matrix.Offsets[row + 1]; entry++)
        {
            double other = assembly.KAt(matrix.Columns[entry]);
            matrix.Values[entry] *= Materials.MeanOverOwn(own, other, hasJump: JumpPoint is not null);
        }
    }

    /// <summary>Sets the diagonal to Σ βⱼ plus two terms, normalises the row, and returns the scale.</summary>
    [MethodImpl(AggressiveOptimization)]
    private double SetDiagonalAndScale(int row, double termOfC, double termOfA)
    {
        Csr matrix = Matrix;
        Span<double> values = new(matrix.Values + matrix.Offsets[row], matrix.Offsets[row + 1] - matrix.Offsets[row]);
        ref double diagonal = ref matrix.Values[matrix.DiagonalOf(row)];
        diagonal = 0;
        double sumOfBetas = 0;
        foreach (double value in values)
        {
            sumOfBetas -= value;
        }

        diagonal = sumOfBetas + termOfC + termOfA;

        // A scale of NaN carries an overflow on to the right-hand side, where it is reported.
        double size = Math.Abs(sumOfBetas) + Math.Abs(termOfC) + Math.Abs(termOfA);
        double scale = double.IsFinite(size) ? 1 / Math.Max(Math.Abs(diagonal), LeastDiagonal * size) : double.NaN;
        foreach (ref double value in values)
        {
            value *= scale;
        }

        return scale;
    }
}
