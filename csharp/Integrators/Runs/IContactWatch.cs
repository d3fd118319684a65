using Motes.Compute;

namespace Motes.Integrators;

/// <summary>Finds where bodies touch within a step.</summary>
internal interface IContactWatch
{
    /// <summary>Whether the run ends at the first touch. If not, those that touch merge before the step.</summary>
    bool Stops { get; }

    /// <summary>Whether the last scan saw a pair pass so near that a truer path might touch.</summary>
    bool IsDoubtful { get; }

    /// <summary>The touches in a step, the earliest first.</summary>
    /// <param name="before">Positions and velocities.</param>
    /// <param name="after">Likewise. With positions alone, each path is a parabola, as under leapfrog.</param>
    /// <param name="dt">The step.</param>
    List<Touch> Scan(DeviceArray[] before, DeviceArray[] after, double dt);
}

/// <summary>Two bodies' slots, and when they touch: as a share of a step, or as a time.</summary>
internal readonly record struct Touch(double When, int First, int Second);

/// <summary>Ends a loop at a touch. Its state is that to keep or to merge.</summary>
/// <param name="time">Of the state.</param>
/// <param name="touches">With their times.</param>
/// <param name="numbers">With which a new loop goes on from the merged state.</param>
internal sealed class ContactException(double time, List<Touch> touches, double[] numbers) : Exception
{
    public double Time => time;

    public List<Touch> Touches => touches;

    public double[] Numbers => numbers;
}
