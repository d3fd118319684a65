using Motes.Expressions;

namespace Motes.Ode;

/// <summary>
/// The kernels of one problem, each of which is built when it is first needed. The most recent problems are kept, so
/// that a call with other states, times or parameters compiles nothing.
/// </summary>
internal sealed class CompiledProblem
{
    /// <summary>This many problems are kept. The code of any other is unloaded.</summary>
    public const int MostKept = 16;

    // Above the first number of operations in a step, Taylor's method outgrows the processor's caches, and DOP853 is
    // the faster. Above the second it would take too long to compile.
    private const int MostOperationsWorthwhile = 20_000, MostOperations = 400_000;

    // The most recently used problem comes last.
    private static readonly List<CompiledProblem> Kept = [];

    private readonly OdeProblem problem;
    private readonly Lock gate = new();
    private OdeKernel? worthwhileTaylor, largeTaylor, dop853;
    private bool hasTriedTaylor;

    private CompiledProblem(OdeProblem problem)
    {
        this.problem = problem;
        Equations = new(problem.Nodes, problem.Shape);
    }

    public OdeEquations Equations { get; }

    public static CompiledProblem For(OdeProblem problem)
    {
        lock (Kept)
        {
            CompiledProblem compiled = Kept.Find(each => each.problem == problem) ?? new(problem);
            Kept.Remove(compiled);
            Kept.Add(compiled);
            if (Kept.Count > MostKept)
            {
                Kept.RemoveAt(0);
            }

            return compiled;
        }
    }

    /// <summary>Returns null if DOP853 suits the equations better, unless the caller demands Taylor's method.</summary>
    public OdeKernel? Taylor(bool isDemanded)
    {
        if (!isDemanded && !Equations.IsSmooth)
        {
            return null;
        }

        lock (gate)
        {
            if (!hasTriedTaylor)
            {
                worthwhileTaylor = BuildTaylor(MostOperationsWorthwhile);
                hasTriedTaylor = true;
            }

            if (worthwhileTaylor is not null || !isDemanded)
            {
                return worthwhileTaylor;
            }

            return largeTaylor ??= BuildTaylor(MostOperations) ?? throw new ArgumentException(
                $"a step of Taylor's method would take over {MostOperations} operations; use integrator=\"dop853\"");
        }
    }

    public OdeKernel Dop853()
    {
        lock (gate)
        {
            return dop853 ??= Dop853Method.Build(Equations, problem.Tolerance, problem.HasDenseOutput);
        }
    }

    private OdeKernel? BuildTaylor(int mostOperations) =>
        TaylorMethod.Build(Equations, problem.Tolerance, problem.HasDenseOutput, mostOperations);
}

/// <summary>Everything that the emitted code depends on.</summary>
internal sealed record OdeProblem(NodeList Nodes, OdeShape Shape, double Tolerance, bool HasDenseOutput);
