using Motes.Accuracy;
using Motes.Compute;

namespace Motes.NBody;

/// <summary>
/// Points to the caller's arrays of bodies, and checks their values. Each position and each velocity is a row of x, y
/// and z, in the caller's units. The velocities are null in a call that needs none.
/// </summary>
internal readonly unsafe struct BodyArrays(int count, double* positions, double* velocities, double* masses)
{
    public readonly int Count = count;
    public readonly double* Positions = positions, Velocities = velocities, Masses = masses;

    /// <summary>Whether there is a first body and it has mass, as the star of a planetary system must.</summary>
    public bool HasFirstMass => Count > 0 && Masses[0] > 0;

    /// <summary>The same bodies in another state, where several states follow each other in memory.</summary>
    public BodyArrays State(long index) =>
        new(Count, Positions + (3L * Count * index), Velocities + (3L * Count * index), Masses);

    /// <summary>Copies the positions and masses, and appends a massless body at each of some places.</summary>
    public BodyArrays WithTracers(Arena arena, ReadOnlySpan<double> places)
    {
        int all = (int)Math.Min(Count + (places.Length / 3L), Particles.MostBodies + 1);
        Require.That(all <= Particles.MostBodies, "the bodies and targets", $"at most {Particles.MostBodies}", all);
        BodyArrays joined = new(all, arena.Alloc<double>(3L * all), null, arena.AllocZeroed<double>(all));
        new Span<double>(Masses, Count).CopyTo(new(joined.Masses, Count));
        new Span<double>(Positions, 3 * Count).CopyTo(new(joined.Positions, 3 * Count));
        places.CopyTo(new(joined.Positions + (3 * Count), places.Length));
        Require.AllFinite(joined.Positions + (3 * Count), all - Count, 3, "targets");
        return joined;
    }

    /// <summary>A copy for the check of accuracy.</summary>
    /// <param name="radii">Each body's radius, or null.</param>
    /// <param name="numbers">The number that each body had at the start of the run, or null if that is its row.</param>
    public SystemState ToState(double* radii, int* numbers) => new(
        SecondRun.ReadRows(Positions, Count, axes: 3),
        SecondRun.ReadRows(Velocities, Count, axes: 3),
        new Span<double>(Masses, Count).ToArray(),
        numbers is null ? [.. Enumerable.Range(0, Count)] : new Span<int>(numbers, Count).ToArray())
    {
        Radii = radii is null ? null : new Span<double>(radii, Count).ToArray(),
    };

    public void Validate()
    {
        Require.That(Count <= Particles.MostBodies, "the number of bodies", $"at most {Particles.MostBodies}", Count);
        Require.AllFinite(Positions, Count, 3, "positions");
        Require.AllFinite(Velocities, Velocities is null ? 0 : Count, 3, "velocities");
        Particles.CheckMasses(Count, Masses);
    }
}
