namespace Motes.Accuracy;

/// <summary>What an error is the error of. A checkpoint holds these numbers.</summary>
internal enum Measure : long
{
    /// <summary>The separation of two bodies, relative to that separation.</summary>
    Separation = 0,

    /// <summary>The positions of the bulk of many bodies, relative to the size of the whole.</summary>
    Bulk = 1,

    /// <summary>The energy of bodies, or the angular impulse of vortices.</summary>
    Invariant = 2,

    /// <summary>The velocities of vortices at one time.</summary>
    Velocities = 3,

    /// <summary>The way that a few bodies have travelled together.</summary>
    Drift = 4,
}

/// <summary>
/// The likely cause of an error, which serves only to word the advice. A checkpoint holds these numbers.
/// </summary>
internal enum Cause : long
{
    /// <summary>The step is too long, or the tolerance too loose.</summary>
    Step = 0,

    /// <summary>The run has gone through a true collision of two points.</summary>
    Collision = 1,

    /// <summary>The default core of the vortices is too wide.</summary>
    Core = 2,

    /// <summary>The sum through a grid is too far from the direct one.</summary>
    Grid = 3,

    /// <summary>The bodies are so far from the origin that their positions are rounded too coarsely.</summary>
    Rounding = 4,
}

/// <summary>An error that has been measured, with all that a warning tells of it.</summary>
internal readonly record struct Finding(double Error, Measure Measure)
{
    /// <summary>A call warns if its error is above this.</summary>
    public const double MostQuietError = 0.02;

    /// <summary>The time of the run at which the error is reached.</summary>
    public double Time { get; init; }

    /// <summary>For a separation, this and <see cref="Second"/> are the two bodies.</summary>
    public int First { get; init; }

    public int Second { get; init; }

    public Cause Cause { get; init; }

    /// <summary>The pass that is most likely to blame. Its severity is zero if none is known.</summary>
    public Pass Pass { get; init; }

    public bool IsLoud => Error > MostQuietError;

    /// <summary>The size of the error in words, such as "about 7%".</summary>
    public string Size => Error < 1 ? Invariant($"about {100 * Error:0}%") : "100% or more";

    /// <summary>The same finding, for a stretch that has begun at this time of the run.</summary>
    public Finding Later(double began) =>
        this with { Time = Time + began, Pass = Pass with { Time = Pass.Time + began } };

    /// <summary>The one with the larger error, or this one if they are equal.</summary>
    public Finding OrWorse(Finding other) => other.Error > Error ? other : this;
}
