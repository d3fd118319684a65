using Motes.Lanes;

namespace Motes.Gravity;

/// <summary>
/// A force beside the bodies' gravity on each other, such as a drag. It is written once, over lanes, and every
/// integrator of N bodies and of ensembles adds it to its accelerations. A lane may hold a body of one of many systems,
/// or one of many bodies of a system.
/// </summary>
/// <remarks>
/// The force is given the integrator's own units, and its own inertial frame. It is given the velocity that the
/// integrator has at hand, which under a leapfrog or a Wisdom-Holman map is half a step old. The checks of the energy
/// and MEGNO's tangent know only of gravity. Ensembles and Wisdom-Holman keep the centre of mass in uniform motion.
/// </remarks>
internal interface IAddedForce
{
    /// <summary>This is false only for <see cref="NoAddedForce"/>, whose code the JIT then leaves out.</summary>
    static abstract bool Exists { get; }

    Vec3<T> Acceleration<T>(T time, Vec3<T> position, Vec3<T> velocity)
        where T : unmanaged, ILanes<T>;
}

/// <summary>Gravity alone.</summary>
internal readonly struct NoAddedForce : IAddedForce
{
    public static bool Exists => false;

    public Vec3<T> Acceleration<T>(T time, Vec3<T> position, Vec3<T> velocity)
        where T : unmanaged, ILanes<T> => default;
}
