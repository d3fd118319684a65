using System.Globalization;

namespace Motes.Compute;

/// <summary>Argument checks whose messages name the argument, what is expected and what came.</summary>
internal static class Require
{
    public static void That(bool holds, string name, string expected, object? actual)
    {
        if (!holds)
        {
            throw new ArgumentException(
                string.Create(CultureInfo.InvariantCulture, $"{name} must be {expected}, got {actual ?? "null"}"));
        }
    }

    public static void Finite(double value, string name) => That(double.IsFinite(value), name, "finite", value);

    public static void Positive(double value, string name) =>
        That(double.IsFinite(value) && value > 0, name, "finite and above zero", value);

    public static void NonNegative(double value, string name) =>
        That(double.IsFinite(value) && value >= 0, name, "finite and not negative", value);

    public static void Defined<TEnum>(TEnum value, string name)
        where TEnum : struct, Enum =>
        That(Enum.IsDefined(value), name, $"a known {typeof(TEnum).Name.ToLowerInvariant()}", value);
}
