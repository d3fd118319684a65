using Motes.Compute;
using Motes.Integrators;

namespace Motes.ThreeBody;

/// <summary>
/// How much work the check of a map may do. All work is counted in Taylor steps of one pixel, so the same pixels are
/// checked on any machine and with any number of threads.
/// </summary>
internal sealed class CheckBudget
{
    /// <summary>Work is costed for vectors of this many lanes, whatever the processor has.</summary>
    public const int Lanes = 4;

    // Any check may take this many steps, which is about a tenth of a second on one core.
    private const double Allowance = 250_000;

    // The frames of a zoom are many, so each is allowed only this share of that.
    private const double FrameShare = 1.0 / 16;

    // In a sample of this size, one pixel that is off is below the 2% at which Motes warns.
    private const int SmallestGoodSample = 64;

    // Until its sample is that large, a check may take the first share of the map's own work. From then on it may take
    // only the second, which stays small even if the map was computed on a GPU or a cluster a hundred times as fast.
    private const double EarlyShare = 0.05, LateShare = 0.0005;

    // One stage of a fixed step in double precision costs at least this share of a Taylor step.
    private const double StageCost = 0.0125;

    private readonly DivergenceSettings settings;
    private readonly long pixels;
    private readonly bool isFrame;
    private readonly double earlyShare;
    private readonly double meanCount;
    private double spent;
    private double measuredSteps;
    private int measuredPixels;

    /// <param name="settings">Those of the map.</param>
    /// <param name="sample">The pixels that may be checked.</param>
    /// <param name="pixels">How many pixels the whole map has.</param>
    /// <param name="isFrame">Whether the map is one of the many frames of a zoom.</param>
    /// <param name="devices">Those that computed the map.</param>
    public CheckBudget(
        DivergenceSettings settings, SampledPixel[] sample, long pixels, bool isFrame, IReadOnlyList<Device> devices)
    {
        this.settings = settings;
        this.pixels = pixels;
        this.isFrame = isFrame;
        bool hasGpu = devices.Any(device => device.Kind is not (DeviceKind.Cpu or DeviceKind.Emulator));
        earlyShare = hasGpu ? LateShare : EarlyShare;
        foreach (SampledPixel pixel in sample)
        {
            meanCount += (double)pixel.Count / sample.Length;
        }
    }

    /// <summary>The Taylor steps that a pixel has needed on average. Zero before any has been computed.</summary>
    public double MeanSteps => measuredSteps / Math.Max(measuredPixels, 1);

    // The map's own work is estimated from its counts, so it is the same for a map that was resumed.
    private double MapWork
    {
        get
        {
            // Twice as many pixels fit into a vector in single precision.
            double vectorCost = settings.Precision == Precision.Single ? 0.5 : 1;
            if (settings.Integrator != Integrator.Adaptive)
            {
                return pixels * vectorCost * meanCount * settings.Integrator.Stages() * StageCost;
            }

            // A Taylor step's length goes as the tolerance to the power of one over the order.
            double stepRatio = Math.Pow(MapCheck.FinestTolerance / settings.ToleranceOrDefault, 1.0 / Taylor.Order);
            return pixels * vectorCost * MeanSteps * stepRatio;
        }
    }

    /// <summary>The Taylor steps that may still be taken.</summary>
    /// <param name="judged">How many pixels have been found to be right or off.</param>
    /// <param name="off">How many of them are off.</param>
    public double Left(int judged, int off)
    {
        bool isSmall = judged < SmallestGoodSample;

        // A frame gets the full allowance until it has a result, and where one pixel would decide it by chance.
        bool isInDoubt = judged == 0 || (isSmall && off == 1);
        double allowance = isFrame && !isInDoubt ? FrameShare * Allowance : Allowance;
        return Math.Max(allowance, (isSmall ? earlyShare : LateShare) * MapWork) - spent;
    }

    /// <summary>Records the work of one batch of pixels.</summary>
    public void Spend(ReferenceCount[] counts)
    {
        double total = 0;
        double longest = 0;
        foreach (ReferenceCount count in counts)
        {
            total += count.TaylorSteps;
            longest = Math.Max(longest, count.TaylorSteps);
        }

        measuredSteps += total;
        measuredPixels += counts.Length;

        // A vector runs until its slowest pixel has finished, even if its other lanes are idle.
        spent += Math.Max(total, Lanes * longest);
    }
}
