using Motes.Lanes;

namespace Motes.Gravity;

/// <summary>
/// Applies an <see cref="IAddedForce"/> where each lane holds one small system, whose total mass is 1.
/// </summary>
internal static class SystemForces
{
    /// <summary>Writes the force's acceleration of each body, in the frame of the system's centre of mass.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static void Evaluate<TForce, T, TStore>(
        TForce force, TStore store, T time, BodyFields system, int bodies, VectorList accelerations)
        where TForce : struct, IAddedForce
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        Vec3<T> centre = default, motion = default;
        for (int body = 0; body < bodies; body++)
        {
            centre = Vec3<T>.MulAdd(store[system.Masses[body]], store[system.Positions[body]], centre);
            motion = Vec3<T>.MulAdd(store[system.Masses[body]], store[system.Velocities[body]], motion);
        }

        for (int body = 0; body < bodies; body++)
        {
            Vec3<T> position = store[system.Positions[body]] - centre;
            Vec3<T> velocity = store[system.Velocities[body]] - motion;
            store[accelerations[body]] = force.Acceleration(time, position, velocity);
        }
    }
}
