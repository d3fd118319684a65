using Motes.Compute;
using Motes.Linear;

namespace Motes.Meshfree;

/// <summary>
/// Carries out one solve of Poisson's equation. The constructor fits the stencils, builds the system and prepares its
/// solver, and <see cref="Run"/> solves it. In a floating part, which has only Neumann conditions and c = 0, a constant
/// is first subtracted from f so that a solution exists, and the solution of zero mean is returned. With finite
/// elements on a small mesh, the right-hand side gets a <see cref="DeferredCorrection"/>.
/// </summary>
internal sealed unsafe class PoissonSolve
{
    // The reported progress is split between the fitting and the solving in roughly the ratio of their times, which
    // docs/performance.md lists.
    private const double FittingWork = 0.3, SolvingWork = 0.7;

    // A solver that is told that the system is elliptic trusts multigrid, and checks its error less. So it is told only
    // if the tolerance is at most this, which is twice the default.
    private const double TightTolerance = 2e-10;

    // The method's own error makes compatible data seem incompatible, by a share that falls as the spacing squared. For
    // n points in d dimensions, a share of 20/n^(2/d) is put down to it, within these limits. All were chosen by trial.
    private const double ExplainedFactor = 20, LeastExplained = 0.005, MostExplained = 0.3;

    // The error is solved for to about this share of itself.
    private const double ErrorTolerance = 0.1;

    // A slow mode hardly shows in the residual, so where there may be one, the residual must fall by this factor.
    private const double ToleranceForSlowModes = 1e-4;

    // Multigrid does not reach every mode if the solve has needed more iterations than this.
    private const int MostIterationsOfSoundMultigrid = 14;

    private readonly Workspace workspace;
    private readonly Assembly assembly;
    private readonly Equations equations;
    private readonly FloatingParts floating;
    private readonly ArenaArray<double> right, x;
    private readonly PinnedSystem solver;

    // For each floating part, this is the constant that is subtracted from f, in the cloud's unit.
    private readonly double[] subtracted;
    private readonly double tolerance;
    private DeferredCorrection? correction;
    private long iterationsPerSolve;

    public PoissonSolve(Workspace workspace, Problem problem, SolverSettings settings)
    {
        this.workspace = workspace;
        tolerance = settings.Rtol;
        assembly = new(workspace, problem, Timer, FittingWork);
        equations = new(workspace, assembly);
        floating = new(assembly);
        subtracted = new double[floating.Count];
        InputWarnings.Issue(workspace, assembly, floating);
        right = workspace.Arena.AllocArray<double>(assembly.Count);
        x = workspace.Arena.AllocArray<double>(assembly.Count);
        x.Span.Clear();
        solver = new(workspace, equations, floating, settings with { IsElliptic = settings.Rtol <= TightTolerance });
        Timer.Lap(Phase.Preparing);
    }

    public PhaseTimer Timer { get; } = new();

    /// <summary>
    /// The largest share of a floating part's data that has no solution, if that is more than the method's own error
    /// explains. Otherwise this is 0.
    /// </summary>
    public double Incompatibility { get; private set; }

    /// <summary>
    /// Writes for each point u, its stencil's radius, and the constant that was subtracted from its f. If the solver
    /// fails, they are written all the same, with the best iterate for u.
    /// </summary>
    public Solution Run(double* u, double* radii, double* shifts)
    {
        try
        {
            if (DeferredCorrection.Suits(assembly))
            {
                correction = new(workspace, assembly, equations, floating, tolerance);
            }

            long earlierIterations = floating.Count > 0 ? MakeCompatible() : 0;
            for (int row = 0; row < assembly.Count; row++)
            {
                right[row] = CorrectedRight(row) - (floating.ValueAt(row, subtracted) * equations.PerSource(row));
                if (assembly.IsDirichlet(row))
                {
                    x[row] = right[row];
                }
            }

            // With floating parts, x is nearly the solution already, and the progress has been counted.
            double work = floating.Count > 0 ? 0 : SolvingWork;
            Solution solution = solver.Solve(right.Pointer, x.Pointer, x.Pointer, work);
            iterationsPerSolve = floating.Count > 0 ? earlierIterations / 2 : solution.Iterations;
            return solution with { Iterations = solution.Iterations + earlierIterations };
        }
        finally
        {
            if (floating.Count > 0)
            {
                SubtractMeans(x);
            }

            WriteResults(u, radii, shifts);
            Timer.Lap(Phase.Iterating);
        }
    }

    /// <summary>
    /// After <see cref="Run"/>, estimates the error and reports it, unless the caller wants no check.
    /// </summary>
    public void Check(CheckRequest request)
    {
        try
        {
            if (workspace.Options.Check)
            {
                EstimateError(request);
            }
        }
        catch (OutOfMemoryException)
        {
            workspace.Warn("there was no memory left to estimate the error; pass check=False to do without it");
        }
    }

    private double CorrectedRight(int row) => equations.Right(row) + (correction?.At(row) ?? 0);

    private void EstimateError(CheckRequest request)
    {
        ArenaArray<double> error = workspace.Arena.AllocArray<double>(assembly.Count);
        ArenaArray<double> ofSpacing = workspace.Arena.AllocArray<double>(assembly.Count);
        using Defects defects = new(workspace, assembly, request, ofSpacing);
        defects.Hidden.Sample(request.Functions, time: 0);
        defects.Hidden.SampleLayers();
        defects.Hidden.SampleArrays();
        if (correction is null)
        {
            MeasureSpacing(defects);
        }
        else
        {
            correction.WriteResiduals(x, ofSpacing.Span);
        }

        defects.Write(equations, x.Pointer, signOfSource: 1, error.Pointer);
        SolveForError(error);

        Span<double> blames = stackalloc double[FieldError.Faults];
        defects.Blame(equations, error.Pointer, blames);
        SeparateHiddenError(defects, error);
        double largestU = HostArray.MaxAbs(x.Pointer, x.Length);
        FieldError.Report(workspace.Options, assembly, request, error.Span, largestU, FieldError.Worst(blames));
    }

    /// <summary>
    /// A few samples tell the size of the error that rough data cause, but hardly its sign. So that part must not
    /// cancel the rest of the error, and the two are combined as independent errors are.
    /// </summary>
    private void SeparateHiddenError(Defects defects, ArenaArray<double> error)
    {
        // The right-hand side has served its purpose.
        ArenaArray<double> ofHidden = right;
        if (defects.TryWriteHidden(ofHidden.Span))
        {
            SolveForError(ofHidden);
            for (int row = 0; row < assembly.Count; row++)
            {
                error[row] = double.Hypot(ofHidden[row], error[row] - ofHidden[row]);
            }
        }
    }

    /// <summary>Overwrites the defects with the error that they cause.</summary>
    private void SolveForError(ArenaArray<double> error)
    {
        if (double.IsFinite(HostArray.MaxAbs(error.Pointer, error.Length)))
        {
            bool trustsMultigrid = !MayHaveSlowModes();
            double tolerance = trustsMultigrid ? ErrorTolerance : ToleranceForSlowModes;
            double[] constants = new double[floating.Count];
            solver.Approximate(error.Pointer, error.Pointer, constants, tolerance, trustsMultigrid);
        }

        if (floating.Count > 0)
        {
            SubtractMeans(error);
        }
    }

    /// <summary>
    /// Whether multigrid may miss a few modes that carry much of the error: one near a resonance, the level of a
    /// material between two jumps of k, or the one that a pin holds. The solve itself removes those in a few more
    /// iterations, so the number of its iterations need not show them.
    /// </summary>
    private bool MayHaveSlowModes() =>
        iterationsPerSolve > MostIterationsOfSoundMultigrid || floating.Count > 0 || equations.JumpPoint is not null ||
        Enumerable.Range(0, assembly.Count).Any(point => assembly.Problem.C(point) > 0);

    private void MeasureSpacing(Defects defects)
    {
        Problem problem = assembly.Problem;
        for (int row = 0; row < assembly.Count; row++)
        {
            // The right-hand side has served its purpose, and now takes the values that div(k·∇u) should have.
            int point = assembly.Domain.PointOf(row);
            right[row] = problem.F(point) - floating.ValueAt(row, subtracted) - (problem.C(point) * x[row]);
        }

        defects.MeasureSpacing(equations, x.Pointer, right.Pointer);
        defects.SharpenSpacing(equations, x.Pointer, right.Pointer);
    }

    /// <summary>
    /// Finds the constant to subtract from f in each floating part so that a solution exists, and leaves that solution
    /// in x. Even exact data need such a constant, of the size of the method's error. Returns the number of iterations.
    /// </summary>
    private long MakeCompatible()
    {
        for (int row = 0; row < assembly.Count; row++)
        {
            right[row] = CorrectedRight(row);
        }

        long iterations = solver.SolvePinned(right.Pointer, x.Pointer, subtracted, SolvingWork);
        Incompatibility = MeasureIncompatibility();
        return iterations;
    }

    /// <summary>Compares what each part's constant adds to the right-hand side with what its f and g add.</summary>
    private double MeasureIncompatibility()
    {
        double[] sizeOfData = new double[floating.Count];
        double[] sizeOfUnitSource = new double[floating.Count];
        int[] points = new int[floating.Count];
        for (int row = 0; row < assembly.Count; row++)
        {
            int part = floating.PartOf(row);
            if (part != FloatingParts.None)
            {
                double k = assembly.KAt(row);
                sizeOfData[part] += k * (Math.Abs(equations.FromSource(row)) + Math.Abs(equations.FromCondition(row)));
                sizeOfUnitSource[part] += k * Math.Abs(equations.PerSource(row));
                points[part]++;
            }
        }

        double largest = 0;
        for (int part = 0; part < floating.Count; part++)
        {
            double sizeOfConstant = Math.Abs(subtracted[part]) * sizeOfUnitSource[part];
            double share = sizeOfData[part] == 0 ? 0 : Math.Min(sizeOfConstant / sizeOfData[part], 1);
            double spacing2 = Math.Pow(points[part], -2.0 / assembly.Dimensions);
            if (share > Math.Clamp(ExplainedFactor * spacing2, LeastExplained, MostExplained))
            {
                largest = Math.Max(largest, share);
            }
        }

        return largest;
    }

    /// <summary>Shifts the solution in each floating part so that its mean over the part's points is zero.</summary>
    private void SubtractMeans(ArenaArray<double> values)
    {
        double[] sums = new double[floating.Count];
        int[] points = new int[floating.Count];
        for (int row = 0; row < assembly.Count; row++)
        {
            int part = floating.PartOf(row);
            if (part != FloatingParts.None)
            {
                sums[part] += values[row];
                points[part]++;
            }
        }

        double[] means = [.. sums.Zip(points, (sum, count) => sum / count)];
        for (int row = 0; row < assembly.Count; row++)
        {
            values[row] -= floating.ValueAt(row, means);
        }
    }

    private void WriteResults(double* u, double* radii, double* shifts)
    {
        double unit = assembly.Problem.Cloud.Unit;
        for (int row = 0; row < assembly.Count; row++)
        {
            // A Dirichlet value is returned exactly, whatever the solver has made of it.
            int point = assembly.Domain.PointOf(row);
            u[point] = assembly.IsDirichlet(row) ? equations.Right(row) : x[row];
            radii[point] = assembly.RadiusAt(row);
            shifts[point] = floating.ValueAt(row, subtracted) / unit / unit;
        }
    }
}
