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

    /// <summary>A copy of a struct that has grown since a release. What that release lacks is zero.</summary>
    public static T Options<T>(void* pointer, string name, int earlierSize)
        where T : unmanaged
    {
        NotNull(pointer, name);
        if (*(long*)pointer != earlierSize)
        {
            return Options<T>(pointer, name);
        }

        T options = default;
        System.Buffer.MemoryCopy(pointer, &options, sizeof(T), earlierSize);
        return options;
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
