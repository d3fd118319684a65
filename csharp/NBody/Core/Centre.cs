using Motes.Lanes;

namespace Motes.NBody;

/// <summary>The origin for single precision.</summary>
internal static unsafe class Centre
{
    /// <summary>
    /// The median of the first, middle and last body's coordinates. It is among the bodies despite an outlier, and
    /// depends on the present state alone.
    /// </summary>
    public static double Median(double first, double middle, double last) =>
        Math.Max(Math.Min(first, middle), Math.Min(Math.Max(first, middle), last));

    public static Vec3<Scalar64> Of(Particles particles, double* planes)
    {
        return new(Along(planes), Along(planes + particles.Stride), Along(planes + (2 * particles.Stride)));

        double Along(double* x) => Median(x[0], x[particles.Count / 2], x[particles.Count - 1]);
    }
}
