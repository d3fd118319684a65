namespace Motes.Integrators;

/// <summary>The caller's buffers for the states of a run, and the count of states in them.</summary>
internal readonly unsafe struct Snapshots(
    double* times, double* positions, double* velocities, long* count, Checkpoint? checkpoint = null)
{
    public readonly double* Times = times, Positions = positions, Velocities = velocities;
    public readonly long* Count = count;
    public readonly Checkpoint? Checkpoint = checkpoint;

    /// <summary>The time of the last state that has been kept.</summary>
    public double LastTime => Times[*Count - 1];

    /// <summary>Counts the state that was just written. Another thread that sees the count sees the state.</summary>
    public void Add(double time)
    {
        Times[*Count] = time;
        Volatile.Write(ref *Count, *Count + 1);
    }
}
