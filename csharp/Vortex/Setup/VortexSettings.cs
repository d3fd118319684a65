using Motes.Compute;

namespace Motes.Vortex;

/// <summary>The grid, the particles' core, and the method. The flow itself is unbounded.</summary>
public sealed record VortexSettings
{
    /// <summary>The method.</summary>
    public VortexMethod Method { get; init; }

    /// <summary>The cells along x; or along the longer side, and square, if <see cref="CellsY"/> is null.</summary>
    public int Cells { get; init; } = 128;

    /// <summary>The cells along y.</summary>
    public int? CellsY { get; init; }

    /// <summary>
    /// What the grid covers, which no particle may leave except under the direct sum. Null fits it to the particles
    /// with circulation, and follows them.
    /// </summary>
    public Domain? Domain { get; init; } = new(0, 1, 0, 1);

    /// <summary>
    /// The radius over which a particle is smoothed; null means one cell. The direct sum allows 0, for point vortices.
    /// </summary>
    public double? Core { get; init; }

    /// <summary>For P3M, the RMS relative difference from the direct sum; null means 1e-4.</summary>
    public double? Tolerance { get; init; }

    internal void Validate()
    {
        Require.Defined(Method, "method");
        Require.That(Cells is >= 1 and <= 1 << 16, "grid", "from 1 to 65536", Cells);
        Require.That(CellsY is null or (>= 1 and <= 1 << 16), "grid", "from 1 to 65536", CellsY);
        bool points = Core == 0 && Method == VortexMethod.Direct;
        Require.That(
            points || Core is null or (> 1e-100 and < 1e100), "core", "from 1e-100 to 1e100, or 0 with 'direct'", Core);
        Require.That(Tolerance is null or (>= 1e-10 and <= 0.1), "tol", "from 1e-10 to 0.1", Tolerance);
        Require.That(
            Tolerance is null || Method == VortexMethod.P3m, "tol", "left out with any method but 'p3m'", Tolerance);
        if (Domain is Domain box)
        {
            bool valid = box.XMax - box.XMin is > 1e-90 and < 1e90 && box.YMax - box.YMin is > 1e-90 and < 1e90;
            Require.That(valid, "domain", "from 1e-90 to 1e90 wide and high", box);
        }
    }
}

/// <summary>How the velocities of vortex particles are summed. The values are those of the C ABI.</summary>
public enum VortexMethod
{
    /// <summary>Particle in cell: through a grid, to second order in its spacing. On the CPU.</summary>
    Pic = 0,

    /// <summary>Over all pairs.</summary>
    Direct = 1,

    /// <summary>The direct sum to a tolerance: far pairs through a mesh, and near ones directly. On the CPU.</summary>
    P3m = 2,
}

/// <summary>A rectangle.</summary>
/// <param name="XMin">Its left edge.</param>
/// <param name="XMax">Its right edge.</param>
/// <param name="YMin">Its lower edge.</param>
/// <param name="YMax">Its upper edge.</param>
public readonly record struct Domain(double XMin, double XMax, double YMin, double YMax)
{
    /// <summary>The longer one.</summary>
    internal double Side => Math.Max(XMax - XMin, YMax - YMin);

    internal bool Holds(double x, double y) => x >= XMin && x <= XMax && y >= YMin && y <= YMax;
}
