using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Solves a system to a digit or two by a few plain cycles of multigrid. A cycle's correction is about the error that
/// it removes, so the cycles can stop on the error itself. A Krylov method stops on the residual, which for a rough
/// right-hand side falls far later than the error does.
/// </summary>
internal sealed class MultigridCycles(Backend backend)
{
    // Multigrid that suits its matrix gains a digit in fewer cycles than this.
    private const int MostCycles = 4;

    private readonly DeviceArray correction = backend.NewArray();

    /// <summary>Writes the state's X from its B. Returns false if the cycles have not converged fast.</summary>
    public bool TrySolve(Iteration state, IPreconditioner cycle, double tolerance)
    {
        cycle.Apply(state.B, state.X);
        double lastChange = backend.Norm(state.X);
        for (int cycles = 1; cycles < MostCycles; cycles++)
        {
            state.RecomputeResidual();
            cycle.Apply(state.R, correction);
            double size = backend.Axpby(state.X, 1, state.X, 1, correction);
            double change = backend.Norm(correction);

            // The corrections shrink geometrically, so those that are still to come have a known sum.
            double rate = change / lastChange;
            if (!(rate < 1))
            {
                return change == 0;
            }

            if (change * rate / (1 - rate) <= tolerance * size)
            {
                return true;
            }

            lastChange = change;
        }

        return false;
    }
}
