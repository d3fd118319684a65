using Motes.Compute;

namespace Motes.NBody;

/// <summary>The caller's arrays of bodies. Vectors are rows of x, y, z; the velocities may be absent.</summary>
internal readonly unsafe struct BodyArrays(int count, double* positions, double* velocities, double* masses)
{
    public readonly int Count = count;
    public readonly double* Positions = positions, Velocities = velocities, Masses = masses;

    public bool HasFirstMass => Count > 0 && Masses[0] > 0;

    /// <summary>The same bodies in a later one of several states that follow each other in memory.</summary>
    public BodyArrays State(long index) =>
        new(Count, Positions + (3L * Count * index), Velocities + (3L * Count * index), Masses);

    /// <summary>A copy without velocities, and with massless bodies at some places after all others.</summary>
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

    public void Validate()
    {
        Require.That(Count <= Particles.MostBodies, "the number of bodies", $"at most {Particles.MostBodies}", Count);
        Require.AllFinite(Positions, Count, 3, "positions");
        Require.AllFinite(Velocities, Velocities is null ? 0 : Count, 3, "velocities");
        Particles.CheckMasses(Count, Masses);
    }
}
