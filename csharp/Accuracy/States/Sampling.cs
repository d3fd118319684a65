namespace Motes.Accuracy;

/// <summary>Draws samples that depend on nothing but their input, so that every run draws the same.</summary>
internal static class Sampling
{
    // The multiples of this number have fractional parts that are spread evenly, and that follow no short cycle. So a
    // sample cannot fall in step with the rows of a lattice.
    private const double GoldenShare = 0.6180339887498949;

    /// <summary>A number from 0 to 1 for each draw.</summary>
    public static double Share(long draw) => draw * GoldenShare % 1;

    /// <summary>All of the items if they are few enough, and otherwise one from each of so many equal parts.</summary>
    public static int[] Evenly(int[] items, int most)
    {
        if (items.Length <= most)
        {
            return items;
        }

        double part = (double)items.Length / most;
        return [.. Enumerable.Range(0, most).Select(draw => items[(int)((draw + Share(draw)) * part)])];
    }

    /// <summary>
    /// All of the items if they are few enough, and otherwise a sample in proportion to the sizes of their weights.
    /// Each item comes with the weight that it stands for.
    /// </summary>
    public static Dictionary<int, double> ByWeight(int[] items, double[] weights, int most)
    {
        if (items.Length <= most)
        {
            return items.ToDictionary(item => item, item => Math.Abs(weights[item]));
        }

        Dictionary<int, double> drawn = [];
        double part = 0, passed = 0;
        foreach (int item in items)
        {
            part += Math.Abs(weights[item]);
        }

        part /= most;
        int draw = 0;
        double next = 0;
        foreach (int item in items)
        {
            passed += Math.Abs(weights[item]);
            while (passed >= next && draw < most)
            {
                drawn[item] = drawn.GetValueOrDefault(item) + part;
                draw++;
                next = (draw + Share(draw)) * part;
            }
        }

        return drawn;
    }

    /// <summary>The value below which a given share of the values lies. It is zero if there are none.</summary>
    public static double Quantile(IEnumerable<double> values, double share)
    {
        double[] sorted = [.. values];
        Array.Sort(sorted);
        return sorted.Length == 0 ? 0 : sorted[(int)(share * sorted.Length)];
    }
}
