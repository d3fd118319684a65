using Motes.Lanes;

namespace Motes.ThreeBody;

/// <summary>A checked system and settings, from which any pixel's starting state follows.</summary>
internal sealed class PixelScene
{
    private readonly double[] parameters;
    private readonly double g;

    public PixelScene(ThreeBodySystem system, DivergenceSettings settings)
    {
        ArgumentNullException.ThrowIfNull(system);
        settings.Validate();
        (parameters, g, Settings) = (system.Parameters(), system.G, settings);
    }

    public DivergenceSettings Settings { get; }

    /// <summary>How many of the bodies have mass in any pixel.</summary>
    private int Massive => new[] { Axis.M1, Axis.M2, Axis.M3 }.Count(
        mass => parameters[(int)mass] > 0 || mass == Settings.XAxis || mass == Settings.YAxis);

    public TResult Kernel<T, TResult>(IKernelFactory<T, TResult> factory)
        where T : unmanaged, ILanes<T> => PixelKernels.Select(Settings, factory, Massive);

    public void CheckPoints(long count, Func<long, (double X, double Y)> point)
    {
        for (long i = 0; i < count; i++)
        {
            (double x, double y) = point(i);
            if (!Settings.XAxis.Allows(x) || !Settings.YAxis.Allows(y))
            {
                Settings.XAxis.Check(x, $"points[{i}]");
                Settings.YAxis.Check(y, $"points[{i}]");
            }
        }
    }

    public TwinStart<Scalar64> At((double X, double Y) point)
    {
        Span<double> own = stackalloc double[parameters.Length];
        parameters.CopyTo(own);
        own[(int)Settings.XAxis] = point.X;
        own[(int)Settings.YAxis] = point.Y;

        int body = Settings.Body - 1;
        Vec3<Scalar64> shift = new(Settings.Shift, Settings.Shift, Settings.Planar ? 0 : Settings.Shift);
        Frame frame = new(own, g, Settings.Dt, Math.Abs(Settings.Shift));
        Shape<Scalar64> twin = frame.Position + frame.Displacement(body, shift);

        // The twins' centres of mass move alike, so they stay as far apart as they start.
        double reach = Settings.Threshold / frame.Unit;
        (double weightA, double weightB) = frame.Weights(body);
        Separation<Scalar64> separation =
            new(frame.MassShare(body) / frame.Unit * shift, weightA, weightB, Math.Min(reach * reach, float.MaxValue));
        return new(frame.Masses, separation, frame.Position, twin, frame.Velocity);
    }
}
