using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.Accuracy;

/// <summary>How a second computation has ended.</summary>
internal enum Ending
{
    /// <summary>It has reached the end of its schedule, or has stopped where two bodies touch.</summary>
    Complete,

    /// <summary>It has used up the work that it was allowed.</summary>
    OutOfWork,

    /// <summary>It could not go on, as when two points collide.</summary>
    Failed,
}

/// <summary>The states of a small system at some times. The first is the start, at time zero.</summary>
internal sealed class SampledPath(SystemState start)
{
    public List<double> Times { get; } = [0];

    public List<SystemState> States { get; } = [start];

    public Ending Ending { get; set; }

    /// <summary>The work that it has taken to compute, in the unit of <see cref="Work"/>.</summary>
    public double Cost { get; set; }

    /// <summary>
    /// For each body, the most severe pass that it has had on this path. It is empty if none were sought.
    /// </summary>
    public Pass[] Passes { get; set; } = [];

    public int Count => Times.Count;

    /// <summary>Appends a state of the same bodies. Velocities that are left out are not known.</summary>
    public void Add(double time, Vector[] positions, Vector[]? velocities = null)
    {
        Times.Add(time);
        States.Add(start with { Positions = positions, Velocities = velocities ?? start.Velocities });
    }
}
