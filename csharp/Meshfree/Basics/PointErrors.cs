using System.Globalization;

namespace Motes.Meshfree;

/// <summary>Throws errors that name the first few of the points at fault, by the caller's numbers.</summary>
internal static class PointErrors
{
    /// <summary>
    /// A search for faults may stop once it has found this many. A cloud that is wrong all over would be slow to
    /// finish, and any number well above those that a message names will do.
    /// </summary>
    public const int EnoughFailures = 20;

    // A message names at most this many points, so that it stays short enough to read.
    private const int MostNamed = 6;

    /// <summary>Throws if there are any points. Their names take the place of {0} in the message.</summary>
    public static void Refuse(IEnumerable<int> points, string message)
    {
        int[] first = [.. points.Order().Take(MostNamed + 1)];
        if (first.Length == 0)
        {
            return;
        }

        string names = first.Length switch
        {
            1 => $"point {first[0]}",
            > MostNamed => $"points {string.Join(", ", first[..MostNamed])} and more",
            _ => $"points {string.Join(", ", first[..^1])} and {first[^1]}",
        };
        throw new ArgumentException(string.Format(CultureInfo.InvariantCulture, message, names));
    }
}
