namespace Motes.Integrators;

/// <summary>The caller's buffers for the states of a run, and the count of states in them.</summary>
internal readonly unsafe struct Snapshots(double* times, double* positions, double* velocities, long* count)
{
    public readonly double* Times = times, Positions = positions, Velocities = velocities;
    public readonly long* Count = count;
}
