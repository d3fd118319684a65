using Motes.Compute;

namespace Motes.Native;

/// <summary>Checks on what C callers pass.</summary>
internal static unsafe class Abi
{
    /// <summary>The caller's struct of options, whose first field is its size.</summary>
    public static ref T Options<T>(void* pointer, string name)
        where T : unmanaged
    {
        NotNull(pointer, name);
        Require.That(*(long*)pointer == sizeof(T), $"{name}.size", $"{sizeof(T)}, the struct's size", *(long*)pointer);
        return ref *(T*)pointer;
    }

    public static void NotNull(void* pointer, string name) =>
        Require.That(pointer is not null, name, "a pointer", "NULL");

    /// <summary>A buffer of <paramref name="count"/> items, which may be NULL only if it is empty.</summary>
    public static void Buffer(void* pointer, long count, string name)
    {
        Require.That(count is >= 0 and < 1L << 56, $"the length of {name}", "from 0 to 2^56", count);
        if (count > 0)
        {
            NotNull(pointer, name);
        }
    }

    public static double? NullIfZero(double value) => value == 0 ? null : value;

    public static int Int32(long value, string name)
    {
        Require.That(value is >= 0 and <= int.MaxValue, name, $"from 0 to {int.MaxValue}", value);
        return (int)value;
    }
}
