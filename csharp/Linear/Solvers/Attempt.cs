namespace Motes.Linear;

/// <summary>An attempt is one method with its preconditioner, neither of which is automatic.</summary>
/// <param name="Method">The method.</param>
/// <param name="Preconditioner">The preconditioner.</param>
/// <param name="MostWork">
/// A direct attempt is passed over if its factors cost more than this, in the unit of <see cref="FillEstimate"/>.
/// </param>
internal readonly record struct Attempt(
    SolverMethod Method, Preconditioner Preconditioner, double MostWork = double.PositiveInfinity)
{
    public bool IsDirect => Method == SolverMethod.Direct;

    public override string ToString() => SolverSettings.Name(Method) +
        (Preconditioner == Preconditioner.None ? "" : $" with {SolverSettings.Name(Preconditioner)}");
}

/// <summary>An attempt that was given up, with the reason.</summary>
internal readonly record struct FailedAttempt(Attempt Attempt, StopReason Reason);
