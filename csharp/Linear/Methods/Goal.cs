using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// What an automatic or direct solve must meet beside the scaled residual, on which it iterates: the plain residual,
/// and a bound on the estimated error of x. Where either is missed, the target is lowered and the method goes on.
/// </summary>
internal sealed unsafe class Goal
{
    // The error may be this many times the tolerance. A multigrid solve of a Laplacian meets that as it is.
    private const double ErrorOverTolerance = 100;

    private readonly Backend backend;
    private readonly DeviceArray? overRows, overColumns;
    private readonly bool mayWaivePlain, isDominant;
    private DeviceArray? earlier;
    private bool hasEarlier;
    private long estimatedAt;

    /// <param name="backend">Of the matrix with its rows scaled.</param>
    /// <param name="scaling">Of the caller's matrix.</param>
    /// <param name="rowRange">Likewise.</param>
    /// <param name="isElliptic">Multigrid is trusted as if the diagonal were dominant.</param>
    public Goal(Backend backend, Equilibration scaling, double rowRange, bool isElliptic)
    {
        (this.backend, mayWaivePlain) = (backend, rowRange > 1e4);
        isDominant = isElliptic || scaling.Survey.IsDominant;
        (overRows, overColumns) = (Inverse(scaling.Rows), Inverse(scaling.Columns));
        Magnitude = scaling.Rows is null ? backend.Matrix.MaxAbs : 2;

        DeviceArray? Inverse(double* factors)
        {
            DeviceArray? array = factors is null ? null : backend.NewArray();
            array?.Fill(backend.Workspace.Team, i => 1 / factors[i]);
            return array;
        }
    }

    /// <summary>Of the largest entry of the scaled matrix.</summary>
    public double Magnitude { get; }

    /// <summary>What undoes the scaling of a residual; null if there is none.</summary>
    public DeviceArray? OverRows => overRows;

    public bool ScalesColumns => overColumns is not null;

    /// <summary>Relative to b, for both residuals.</summary>
    public double Tolerance { get; private set; }

    /// <summary>The last estimate of x's relative error.</summary>
    public double Error { get; private set; }

    /// <summary>The relative error of x at which a solve may end.</summary>
    public double AllowedError => ErrorOverTolerance * Tolerance;

    private double PlainTarget { get; set; }

    private double ScaledTarget { get; set; }

    /// <summary>Starts a solve, and returns the target of the scaled residual.</summary>
    public double Begin(Iteration it, double plainTarget, double plainNorm)
    {
        (PlainTarget, Tolerance, Error, estimatedAt) = (plainTarget, plainNorm > 0 ? plainTarget / plainNorm : 0, 0, 0);
        hasEarlier = false;
        return ScaledTarget = overRows is null ? plainTarget : Tolerance * backend.Norm(it.B);
    }

    /// <summary>The norm of the unknowns in their scaled units.</summary>
    public double Size(DeviceArray x) => overColumns is null ? backend.Norm(x) : backend.WeightedNorm(overColumns, x);

    /// <summary>The larger of the ratios in the caller's units and in the scaled ones.</summary>
    public double RelativeSize(DeviceArray change, DeviceArray x) =>
        Math.Max(backend.Norm(change) / backend.Norm(x), overColumns is null ? 0 : Size(change) / Size(x));

    /// <summary>For a method that knows its error better than the steps tell it.</summary>
    public void SetError(Iteration it, double error) => (Error, estimatedAt) = (error, it.Count);

    /// <summary>
    /// Lowers the target of an iteration that has met it, if need be, but not into the rounding errors.
    /// </summary>
    public void Tighten(Iteration it)
    {
        double excess = it.PlainNorm > PlainTarget ? 2 * it.PlainNorm / PlainTarget : 1, errorExcess = 1;
        if (estimatedAt != it.Count)
        {
            bool isDoubtful = it.IsSlow || (!isDominant && Tolerance > 2e-10 && !it.IsExact);
            errorExcess = isDoubtful ? JudgeOverDecades(it) : JudgeByLastStep(it);
        }

        if (excess > 1 || errorExcess > 1)
        {
            double floor = 1.5 * DoubleLimits.UnitRoundoff * Magnitude * Size(it.X);
            double forPlain = excess > 1 ? Math.Max(it.Norm / excess, mayWaivePlain ? floor : 0) : it.Target;
            double forError = errorExcess > 1 ? Math.Max(it.Norm / errorExcess, floor) : it.Target;
            it.Target = Math.Min(it.Target, Math.Min(forPlain, forError));
        }
    }

    /// <summary>
    /// Whether an iterate that can get no better will do. Among rows of very different sizes, rounding in the largest
    /// may keep the plain residual from any tolerance.
    /// </summary>
    public bool Accepts(Iteration it, bool isAtFloor) =>
        it.PlainNorm <= PlainTarget || (mayWaivePlain && isAtFloor && it.Norm <= ScaledTarget);

    /// <summary>The error is the sum of all steps to come, taken as a geometric series. Returns the excess.</summary>
    private double JudgeByLastStep(Iteration it)
    {
        (DeviceArray? before, double tail) = it.LastStep;
        SetError(it, before is null ? Error : tail * Change(before, it.X));
        double allowed = AllowedError;
        return before is null ? 1.1 : Error > allowed ? Math.Min(2 * Error / allowed, 100) : 1;
    }

    /// <summary>
    /// A slow method has plateaus, on which its steps say nothing, and without a dominant diagonal multigrid may be
    /// blind to some modes. So it goes on until x has stood still while the residual fell a hundredfold.
    /// </summary>
    private double JudgeOverDecades(Iteration it)
    {
        bool isFirst = !hasEarlier;
        double change = isFirst ? 0 : Change(earlier!, it.X);
        JudgeByLastStep(it);
        SetError(it, Math.Max(Error, change / 10));
        (earlier ??= backend.NewArray()).CopyFrom(it.X);
        hasEarlier = true;
        return isFirst || Error > AllowedError ? 100 : 1;
    }

    private double Change(DeviceArray before, DeviceArray x)
    {
        (double change2, double size2) = backend.Run<Distance>(0, 0, x, before);
        (double scaledChange2, double scaledSize2) =
            overColumns is null ? (0, 1) : backend.Run<WeightedDistance>(0, 0, x, before, overColumns);
        return size2 > 0 ? Math.Sqrt(Math.Max(change2 / size2, scaledChange2 / scaledSize2)) : 0;
    }
}
