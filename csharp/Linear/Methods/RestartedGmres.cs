using System.Runtime.InteropServices;
using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Solves a general system by restarted GMRES (Saad and Schultz, 1986). A cycle builds an orthonormal basis of the
/// Krylov space by Arnoldi's process with modified Gram-Schmidt, and then takes the step in that space which leaves the
/// least residual. The preconditioner is applied from the right. Unless the caller has fixed the length of a cycle,
/// that length doubles whenever a cycle fails to halve the residual.
/// </summary>
internal sealed class RestartedGmres(Backend backend, IPreconditioner? preconditioner, int? restart)
    : IIterativeMethod
{
    // This is the customary length of a cycle, and PETSc's default.
    private const int FirstLength = 30;

    // A cycle's work grows as the order times the square of its length. An automatic length may grow until that product
    // is the first number, which takes about a second, and in any case to the second number.
    private const double MostCycleWork = 4e9;
    private const int LengthAlwaysAllowed = 60;

    // The method has stalled if its longest cycle leaves more than this share of the residual. A length that the caller
    // chose is given up less readily. Both shares were chosen by trial.
    private const double StalledShare = 0.95, StalledShareAtFixedLength = 0.9999;

    // What is left of a vector after orthogonalisation is mere rounding if it is below this share of the vector.
    private const double RoundingShare = 1e-15;

    private readonly List<DeviceArray> basis = [];
    private readonly DeviceArray preconditioned = backend.NewArray(), step = backend.NewArray();
    private readonly int longest = Math.Min(restart ?? LongestAutomatic(backend.Matrix.Order), backend.Matrix.Order);

    public void Run(Iteration state)
    {
        int length = Math.Min(restart ?? FirstLength, longest);
        double stalledShare = restart is null ? StalledShare : StalledShareAtFixedLength;
        while (state.GoesOn)
        {
            double normBefore = state.Norm;
            bool spaceCanGrow = RunCycle(state, length);
            bool seemedConverged = state.Norm <= state.Target;
            state.SetTrueNorm(state.RecomputeResidual());
            if (seemedConverged)
            {
                return;
            }

            bool longerCycleMayHelp = length < longest && spaceCanGrow;
            if (state.GoesOn && !longerCycleMayHelp && !(state.Norm < stalledShare * normBefore))
            {
                state.StopReason = StopReason.Stalled;
            }

            if (state.Norm > normBefore / 2)
            {
                length = (int)Math.Min(2L * length, longest);
            }
        }
    }

    private static int LongestAutomatic(int order) =>
        Math.Max((int)Math.Sqrt(MostCycleWork / order), LengthAlwaysAllowed);

    /// <summary>Returns a vector of the basis, whose array is allocated when it is first needed.</summary>
    private DeviceArray BasisVector(int index)
    {
        while (basis.Count <= index)
        {
            basis.Add(backend.NewArray());
        }

        return basis[index];
    }

    /// <summary>Runs one cycle, and moves x. Returns false if the Krylov space could not be enlarged.</summary>
    private bool RunCycle(Iteration state, int length)
    {
        HessenbergLeastSquares problem = new(state.Norm);
        backend.Axpby(BasisVector(0), 1 / state.Norm, state.R, 0, state.R);
        bool canGrow = true;
        for (int j = 0; j < length && canGrow && state.GoesOn; j++)
        {
            canGrow = TakeArnoldiStep(state, problem, j);
        }

        MoveIterate(state, problem.Solve());
        return canGrow;
    }

    /// <summary>Makes basis vector j + 1 from vector j. Returns false if the product has no new direction.</summary>
    private bool TakeArnoldiStep(Iteration state, HessenbergLeastSquares problem, int j)
    {
        DeviceArray next = BasisVector(j + 1);
        preconditioner?.Apply(basis[j], preconditioned);
        (double alongFirst, double size2) =
            backend.Multiply(preconditioner is null ? basis[j] : preconditioned, next, basis[0]);
        double size = Math.Sqrt(size2);
        if (!double.IsFinite(size))
        {
            return false;
        }

        double[] column = new double[j + 2];
        column[0] = alongFirst;
        double remainder = Math.Sqrt(backend.Orthogonalise(next, CollectionsMarshal.AsSpan(basis)[..(j + 1)], column));
        if (!problem.TryAddColumn(column, remainder, leastPivot: RoundingShare * size))
        {
            return false;
        }

        state.Record(problem.ResidualNorm, isOfX: false);
        bool isNewDirection = remainder > RoundingShare * size;
        backend.Apply<Axpby>(isNewDirection ? 1 / remainder : 0, 0, next, next, next, next);
        return isNewDirection;
    }

    private void MoveIterate(Iteration state, double[] coefficients)
    {
        step.Clear();
        for (int j = coefficients.Length - 1; j >= 0; j--)
        {
            step.Axpy(step, double.IsFinite(coefficients[j]) ? coefficients[j] : 0, basis[j]);
        }

        preconditioner?.Apply(step, preconditioned);
        DeviceArray x = state.NextIterate();
        state.X.Axpy(x, 1, preconditioner is null ? step : preconditioned);
    }
}
