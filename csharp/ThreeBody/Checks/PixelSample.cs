using Motes.Compute;

namespace Motes.ThreeBody;

/// <summary>Chooses the pixels that are checked. The choice depends on the number of pixels alone.</summary>
internal static class PixelSample
{
    /// <summary>
    /// Enough to find a share of 2% to a quarter of itself. Python's `_check.py` makes the same choice, so that it need
    /// not send a whole map to a worker.
    /// </summary>
    public const int MostPixels = 1024;

    // 2^32 over the golden ratio. Its multiples, taken modulo 2^32, are spread more evenly than any other number's.
    private const uint GoldenStride = 2_654_435_769;

    /// <summary>
    /// Takes one pixel from each of many equal runs of pixels. They are shuffled, so that the first few are a fair
    /// sample too.
    /// </summary>
    public static unsafe SampledPixel[] Of(long count, Func<long, (double X, double Y)> point, int* steps)
    {
        var sample = new SampledPixel[Math.Min(count, MostPixels)];
        for (int run = 0; run < sample.Length; run++)
        {
            long first = (long)((Int128)count * run / sample.Length);
            long end = (long)((Int128)count * (run + 1) / sample.Length);
            uint fraction = unchecked((uint)run * GoldenStride);
            long pixel = first + (long)(((Int128)(end - first) * fraction) >> 32);
            Require.That(steps[pixel] >= 0, "steps", "the counts of a finished map", steps[pixel]);
            sample[run] = new(point(pixel), steps[pixel]);
        }

        // A generator with a seed gives the same numbers in every release of .NET.
#pragma warning disable CA5394 // The order must be repeatable, and guards nothing.
        new Random(0).Shuffle(sample);
#pragma warning restore CA5394
        return sample;
    }
}
