using Motes.Compute;

namespace Motes.ThreeBody;

/// <summary>A number of the starting state that a map can vary. The values are those of the C ABI.</summary>
public enum Axis
{
    /// <summary>Body 1's position along x.</summary>
    X1,

    /// <summary>Body 1's position along y.</summary>
    Y1,

    /// <summary>Body 1's position along z.</summary>
    Z1,

    /// <summary>Body 2's position along x.</summary>
    X2,

    /// <summary>Body 2's position along y.</summary>
    Y2,

    /// <summary>Body 2's position along z.</summary>
    Z2,

    /// <summary>Body 3's position along x.</summary>
    X3,

    /// <summary>Body 3's position along y.</summary>
    Y3,

    /// <summary>Body 3's position along z.</summary>
    Z3,

    /// <summary>Body 1's velocity along x.</summary>
    Vx1,

    /// <summary>Body 1's velocity along y.</summary>
    Vy1,

    /// <summary>Body 1's velocity along z.</summary>
    Vz1,

    /// <summary>Body 2's velocity along x.</summary>
    Vx2,

    /// <summary>Body 2's velocity along y.</summary>
    Vy2,

    /// <summary>Body 2's velocity along z.</summary>
    Vz2,

    /// <summary>Body 3's velocity along x.</summary>
    Vx3,

    /// <summary>Body 3's velocity along y.</summary>
    Vy3,

    /// <summary>Body 3's velocity along z.</summary>
    Vz3,

    /// <summary>Body 1's mass.</summary>
    M1,

    /// <summary>Body 2's mass.</summary>
    M2,

    /// <summary>Body 3's mass.</summary>
    M3,
}

internal static class AxisRules
{
    public static bool Allows(this Axis axis, double value) => double.IsFinite(value) && (axis < Axis.M1 || value >= 0);

    public static void Check(this Axis axis, double value, string source)
    {
        if (!axis.Allows(value))
        {
            string expected = axis < Axis.M1 ? "finite" : "finite and not negative";
            Require.That(false, $"{axis.ToString().ToLowerInvariant()} in {source}", expected, value);
        }
    }
}
