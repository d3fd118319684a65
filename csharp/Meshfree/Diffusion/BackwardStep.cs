using Motes.Compute;
using Motes.Integrators;
using Motes.Linear;

namespace Motes.Meshfree;

/// <summary>
/// Takes backward Euler steps of one length τ, by solving u − τ·div(k·∇u) = v + τ·s for u. That is Poisson's equation
/// with c = −1/τ and f = −s − v/τ. The system and its solver are set up once, for the k and the a that hold at that
/// time. The states u and v are in the caller's order of points, and all other vectors are in the order of the rows.
/// </summary>
internal sealed unsafe class BackwardStep : IDisposable
{
    // Each pass solves for the correction to a guess, to this relative residual, and there are at most so many passes.
    // Both were chosen by trial: one pass mostly suffices, and five reach the level of rounding.
    private const double PassTolerance = 1e-3;
    private const int MostPasses = 5;

    // A residual or an error below these shares of the solution's size is rounding. A residual below the last number
    // is too near to underflow to be solved for.
    private const double ResidualRounding = 1e-15, ErrorRounding = 1e-14, LeastResidual = 1e-250;

    // Beyond this k·τ in the cloud's unit, rounding would soon move the mean of an insulated part, so such parts are
    // pinned. The limit was chosen by trial. A pinned system is solved in one pass, to Poisson's default tolerance.
    private const double LongStep = 100, PinnedTolerance = 1e-10;

    // These limits on k·τ and on the right-hand side leave the solver room below the largest double.
    private const double ShortestStep = 1e-100, LongestStep = 1e100, LargestRight = 1e280;

    // One thread's task has this many rows. The number was chosen by trial, and affects only the speed.
    private const int RowsPerTask = 4096;

    private readonly Workspace workspace;
    private readonly Assembly assembly;
    private readonly PinnedSystem system;
    private readonly ArenaArray<double> right, x, change;
    private readonly ArenaArray<(double K, double A)> madeWith;

    // This is null unless some parts are pinned.
    private readonly FloatingParts? floating;

    public BackwardStep(Workspace outer, Assembly assembly, double length)
    {
        this.assembly = assembly;
        Length = length;
        double unit = assembly.Problem.Cloud.Unit;
        double shift = -unit / length * unit;

        // A run may need many set-ups in turn, so each has a workspace of its own, which frees its memory.
        workspace = outer.Nested();
        try
        {
            right = workspace.Arena.AllocArray<double>(assembly.Count);
            x = workspace.Arena.AllocArray<double>(assembly.Count);
            change = workspace.Arena.AllocArray<double>(assembly.Count);
            madeWith = workspace.Arena.AllocArray<(double, double)>(assembly.Count);
            double largestKTau = 0;
            for (int row = 0; row < assembly.Count; row++)
            {
                madeWith[row] = CoefficientsAt(row);
                largestKTau = Math.Max(largestKTau, madeWith[row].K / -shift);
            }

            Require.That(
                largestKTau is > ShortestStep and < LongestStep,
                "k * dt over the cloud's size squared",
                "from 1e-100 to 1e100",
                largestKTau);
            Equations = new(workspace, assembly, shift);
            Parts = new(assembly);
            floating = Parts.Count > 0 && largestKTau > LongStep ? Parts : null;
            double tolerance = floating is null ? PassTolerance : PinnedTolerance;
            system = new(workspace, Equations, floating, new() { Rtol = tolerance, IsElliptic = true });
        }
        catch
        {
            workspace.Dispose();
            throw;
        }
    }

    /// <summary>The step's length τ.</summary>
    public double Length { get; }

    public Equations Equations { get; }

    /// <summary>The insulated parts, whether or not they are pinned.</summary>
    public FloatingParts Parts { get; }

    /// <summary>This is −1/τ, in the cloud's unit.</summary>
    public double Shift => Equations.Shift;

    /// <summary>Whether the problem's k and a are still those that the system was set up for.</summary>
    public bool IsCurrent()
    {
        for (int row = 0; row < assembly.Count; row++)
        {
            if (madeWith[row] != CoefficientsAt(row))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>Writes the load: what the present source and conditions add to each row's right-hand side.</summary>
    public void ReadLoad(ArenaArray<double> load) =>
        ForRows(row => load[row] = Equations.FromCondition(row) - Equations.FromSource(row));

    /// <summary>Takes one step, and returns the number of the solver's iterations.</summary>
    /// <param name="load">A load as <see cref="ReadLoad"/> writes it.</param>
    /// <param name="v">The state to step from.</param>
    /// <param name="u">A guess of the new state, which the solution replaces. It may be the same array as v.</param>
    /// <param name="tolerance">The error allowed, as a share of the range of u.</param>
    public long Solve(ArenaArray<double> load, double* v, double* u, double tolerance)
    {
        ForRows(row =>
        {
            int point = assembly.Domain.PointOf(row);
            right[row] = load[row] + (Equations.PerSource(row) * Shift * v[point]);
            x[row] = assembly.IsDirichlet(row) ? load[row] : u[point];
        });
        if (!(HostArray.MaxAbs(right.Pointer, right.Length) < LargestRight))
        {
            throw new StepException("u overflows; check the signs of a and b in Robin conditions");
        }

        long iterations = floating is null ? CorrectGuess(tolerance) : SolvePinned(floating);
        ForRows(row => u[assembly.Domain.PointOf(row)] = assembly.IsDirichlet(row) ? load[row] : x[row]);
        return iterations;
    }

    /// <summary>
    /// Takes the step roughly, as an estimate of the error needs. This changes no later step. Unlike those of
    /// <see cref="Solve"/>, all three arrays are by rows. If the data have overflowed, u becomes infinite.
    /// </summary>
    /// <param name="load">What the source and the conditions add to each row's right-hand side.</param>
    /// <param name="v">The state to step from.</param>
    /// <param name="u">A guess of the new state, which the solution replaces.</param>
    /// <param name="tolerance">The error allowed, as a share of the correction to the guess.</param>
    public void Approximate(double* load, double* v, double* u, double tolerance)
    {
        Csr matrix = Equations.Matrix;
        ForRows(row =>
        {
            u[row] = floating is null ? u[row] : 0;
            right[row] = load[row] + (Equations.PerSource(row) * Shift * v[row]);
        });
        ForRows(row => change[row] = right[row] - matrix.RowTimes(row, u));
        if (!(HostArray.MaxAbs(change.Pointer, change.Length) < LargestRight))
        {
            new Span<double>(u, assembly.Count).Fill(double.PositiveInfinity);
            return;
        }

        double[] subtracted = new double[floating?.Count ?? 0];
        system.Approximate(change.Pointer, change.Pointer, subtracted, tolerance, trustsMultigrid: true);
        ForRows(row => u[row] += change[row] + ((floating?.ValueAt(row, subtracted) ?? 0) / Shift));
    }

    public void Dispose() => workspace.Dispose();

    private (double K, double A) CoefficientsAt(int row) => (assembly.KAt(row), assembly.ConditionAt(row).A);

    private long SolvePinned(FloatingParts parts)
    {
        double[] subtracted = new double[parts.Count];
        long iterations = system.SolvePinned(right.Pointer, x.Pointer, subtracted, work: 0);

        // A constant source in an insulated part only shifts u there, by that constant over c. So this puts back what
        // the pinned solve has subtracted.
        ForRows(row => x[row] += parts.ValueAt(row, subtracted) / Shift);
        return iterations;
    }

    /// <summary>Improves the guess in x by iterative refinement, and returns the number of iterations.</summary>
    private long CorrectGuess(double tolerance)
    {
        Csr matrix = Equations.Matrix;
        long iterations = 0;
        for (int pass = 0; pass < MostPasses; pass++)
        {
            ForRows(row => change[row] = right[row] - matrix.RowTimes(row, x.Pointer));
            double size = HostArray.MaxAbs(x.Pointer, x.Length);
            if (HostArray.MaxAbs(change.Pointer, change.Length) <= Math.Max(ResidualRounding * size, LeastResidual))
            {
                break;
            }

            iterations += system.Solve(change.Pointer, null, change.Pointer, work: 0).Iterations;
            ForRows(row => x[row] += change[row]);
            (double least, double greatest) = HostArray.Range(x.Pointer, x.Length);
            double errorLeft = PassTolerance * HostArray.MaxAbs(change.Pointer, change.Length);
            if (errorLeft <= (tolerance * (greatest - least)) + (ErrorRounding * size))
            {
                break;
            }
        }

        return iterations;
    }

    private void ForRows(Action<int> body) => workspace.Team.ForBlocks(assembly.Count, RowsPerTask, (first, end) =>
    {
        for (int row = first; row < end; row++)
        {
            body(row);
        }
    });
}
