using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// Finds a point among the bodies, which serves as the origin when positions are rounded to floats. Along each axis it
/// is the median of the coordinates of the first, the middle and the last body.
/// </summary>
/// <remarks>
/// Unlike a mean, this point needs no pass over the bodies, and one distant body cannot drag it away. It depends on the
/// present state alone, so a run that is continued finds the same point as an unbroken run.
/// </remarks>
internal static unsafe class Centre
{
    public static double Median(double first, double middle, double last) =>
        Math.Max(Math.Min(first, middle), Math.Min(Math.Max(first, middle), last));

    public static Vec3<Scalar64> Of(Particles particles, double* planes)
    {
        return new(Along(planes), Along(planes + particles.Stride), Along(planes + (2 * particles.Stride)));

        double Along(double* x) => Median(x[0], x[particles.Count / 2], x[particles.Count - 1]);
    }
}
