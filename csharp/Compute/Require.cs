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

    /// <summary>Names the first entry of a table that is not finite. A width of 1 means a plain array.</summary>
    public static unsafe void AllFinite(double* values, long rows, int width, string name)
    {
        bool finite = double.IsFinite(HostArray.MaxAbs(values, rows * width));
        for (long i = 0; i < rows * width && !finite; i++)
        {
            if (!double.IsFinite(values[i]))
            {
                Finite(values[i], width == 1 ? $"{name}[{i}]" : $"{name}[{i / width}, {i % width}]");
            }
        }
    }

    public static void Length<T>(ReadOnlySpan<T> values, long length, string name) =>
        That(values.Length == length, $"the length of {name}", $"{length}", values.Length);

    public static void Defined<TEnum>(TEnum value, string name)
        where TEnum : struct, Enum =>
        That(Enum.IsDefined(value), name, $"a known {typeof(TEnum).Name.ToLowerInvariant()}", value);
}
