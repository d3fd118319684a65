using Motes.Compute;
using Motes.Linear;

namespace Motes.Heat;

/// <summary>A rod for u_t = κ u_xx, and how its steps are solved.</summary>
/// <param name="Dx">The spacing of the nodes.</param>
public sealed record HeatSettings(double Dx)
{
    /// <summary>The diffusivity.</summary>
    public double Kappa { get; init; } = 1;

    /// <summary>The scheme.</summary>
    public HeatScheme Scheme { get; init; }

    /// <summary>The value one spacing before the first node; null for an insulated end.</summary>
    public double? Left { get; init; } = 0;

    /// <summary>Likewise after the last node.</summary>
    public double? Right { get; init; } = 0;

    /// <summary>An iterative method's tolerance is relative to u, or to the step's change where that is less.</summary>
    public SolverSettings Solver { get; init; } = new() { Method = SolverMethod.Thomas, Rtol = 1e-10 };

    /// <summary>A time in units of the time that heat takes to cross one spacing: κ·t/dx².</summary>
    internal double FourierNumber(double time) => Kappa * (time / Dx) / Dx;

    internal void Validate()
    {
        Require.Positive(Dx, "dx");
        Require.NonNegative(Kappa, "kappa");
        Require.Defined(Scheme, "scheme");
        Require.Finite(Left ?? 0, "boundary[0]");
        Require.Finite(Right ?? 0, "boundary[1]");
        ArgumentNullException.ThrowIfNull(Solver);
        Solver.Validate();
    }
}

/// <summary>A scheme for the heat equation. The values are those of the C ABI.</summary>
public enum HeatScheme
{
    /// <summary>Backward in time, centred in space. First order in time, and never oscillates.</summary>
    Btcs = 0,

    /// <summary>The trapezoidal rule. Second order in time.</summary>
    CrankNicolson = 1,
}
