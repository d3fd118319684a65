using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.Accuracy;

/// <summary>Lengths of vectors in the caller's units, whose squares might overflow or underflow.</summary>
internal static class Lengths
{
    private const double LeastSafeSquare = 1e-280, MostSafeSquare = 1e280;

    public static double Length(this Vector vector)
    {
        double square = vector.LengthSquared.Value;
        return square is > LeastSafeSquare and < MostSafeSquare
            ? Math.Sqrt(square)
            : double.Hypot(double.Hypot(vector.X.Value, vector.Y.Value), vector.Z.Value);
    }

    /// <summary>The component along the axis with the number 0, 1 or 2.</summary>
    public static double Along(this Vector vector, int axis) =>
        axis switch { 0 => vector.X.Value, 1 => vector.Y.Value, _ => vector.Z.Value };
}
