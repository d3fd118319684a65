using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Says how a linear system is to be solved. It counts as solved when ‖b − A·x‖ ≤ max(Rtol·‖b‖, Atol). The automatic
/// and the direct method also judge the residual of the equilibrated rows, and an estimate of x's error.
/// </summary>
public sealed record SolverSettings
{
    /// <summary>The method.</summary>
    public SolverMethod Method { get; init; }

    /// <summary>The preconditioner.</summary>
    public Preconditioner Preconditioner { get; init; }

    /// <summary>The tolerance relative to b.</summary>
    public double Rtol { get; init; } = 1e-8;

    /// <summary>The absolute tolerance.</summary>
    public double Atol { get; init; }

    /// <summary>
    /// The most iterations of all methods tried. Null allows a million, but gives up when they stall.
    /// </summary>
    public long? MaxIterations { get; init; }

    /// <summary>The relaxation factor of SOR, between 0 and 2. Null means 1.5.</summary>
    public double? Omega { get; init; }

    /// <summary>The iterations between GMRES's restarts. Null starts at 30, and doubles where that is slow.</summary>
    public int? Restart { get; init; }

    /// <summary>The matrix is known to suit multigrid, so the automatic method begins with that.</summary>
    internal bool IsElliptic { get; init; }

    /// <summary>Whether the method has an approximate inverse of its own, and so takes no preconditioner.</summary>
    internal static bool HasOwnInverse(SolverMethod method) =>
        method is SolverMethod.Jacobi or SolverMethod.GaussSeidel or SolverMethod.Sor
            or SolverMethod.Thomas or SolverMethod.Direct;

    /// <summary>Spells a method or a preconditioner as Python does, such as gauss_seidel for GaussSeidel.</summary>
    internal static string Name<TEnum>(TEnum value)
        where TEnum : struct, Enum =>
        string.Concat(
            value.ToString().Select((c, i) => char.IsUpper(c) && i > 0 ? $"_{c}" : $"{c}")).ToLowerInvariant();

    internal void Validate()
    {
        Require.Defined(Method, "method");
        Require.Defined(Preconditioner, "preconditioner");
        Require.NonNegative(Rtol, "rtol");
        Require.NonNegative(Atol, "atol");
        Require.That(MaxIterations is null or >= 0, "maxiter", "zero or more", MaxIterations);
        Require.That(Omega is null or (> 0 and < 2), "omega", "between 0 and 2", Omega);
        Require.That(Omega is null || Method == SolverMethod.Sor, "omega", "left out with any method but 'sor'", Omega);
        Require.That(Restart is null or > 0, "restart", "at least 1", Restart);
        bool takesRestart = Method == SolverMethod.Gmres;
        Require.That(Restart is null || takesRestart, "restart", "left out with any method but 'gmres'", Restart);
        if (HasOwnInverse(Method) && Preconditioner > Preconditioner.None)
        {
            Require.That(false, "preconditioner", $"None with '{Name(Method)}'", $"'{Name(Preconditioner)}'");
        }
    }
}

/// <summary>A method for A·x = b. The values are those of the C ABI.</summary>
public enum SolverMethod
{
    /// <summary>Chooses a method from the matrix's structure, and tries more reliable ones if that stalls.</summary>
    Auto = 0,

    /// <summary>Jacobi's iteration, for diagonally dominant matrices.</summary>
    Jacobi = 1,

    /// <summary>The iteration of Gauss and Seidel, for diagonally dominant or definite matrices, on the CPU.</summary>
    GaussSeidel = 2,

    /// <summary>Successive over-relaxation, on the CPU.</summary>
    Sor = 3,

    /// <summary>Steepest descent, for symmetric definite matrices.</summary>
    GradientDescent = 4,

    /// <summary>Conjugate gradients, for symmetric definite matrices.</summary>
    Cg = 5,

    /// <summary>Van der Vorst's Bi-CGSTAB, for any matrix.</summary>
    Bicgstab = 6,

    /// <summary>Restarted GMRES, for any matrix.</summary>
    Gmres = 7,

    /// <summary>Elimination with pivoting, for tridiagonal matrices, on the CPU.</summary>
    Thomas = 8,

    /// <summary>Sparse or dense LU factors with iterative refinement, for any matrix, on the CPU.</summary>
    Direct = 9,
}

/// <summary>
/// A preconditioner for gradient descent, CG, Bi-CGSTAB and GMRES. The values are those of the C ABI.
/// </summary>
public enum Preconditioner
{
    /// <summary>Chosen along with an automatic method, and none with a named one.</summary>
    Auto = 0,

    /// <summary>None.</summary>
    None = 1,

    /// <summary>The diagonal.</summary>
    Jacobi = 2,

    /// <summary>Algebraic multigrid, on the CPU.</summary>
    Amg = 3,
}
