using Motes.Compute;
using Motes.Integrators;
using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.NBody;

/// <summary>
/// Gives the adaptive integrator its accelerations, and says how large an error each body may have. A body's error is
/// judged against its own local orbital speed, so a slow binary is followed as well as a fast one. Its tolerance is
/// never below the noise of its force, which no step could meet.
/// </summary>
internal sealed unsafe class AdaptiveForce(MovingBodies bodies, double tolerance) : IAdaptiveForce
{
    // The estimate of a step's error sees about this share of the forces' noise, in a step of the usual length.
    private const double SeenShareOfNoise = 0.1;

    // Noise raises a tolerance at most to this, so that a body whose pulls are all noise is still followed.
    private const double LoosestTolerance = 1e-4;

    // The free flight of a slow body among fast ones is rounded relative to their speed. So its own speed counts as at
    // least this share of theirs.
    private const double LeastShareOfSpeed = 1e-6;

    // A position in two floats has 48 bits.
    private const double TwoFloats = 1.0 / (1L << 48);

    private readonly Field field = bodies.Gravity.Field;
    private readonly Particles particles = bodies.Particles;
    private readonly Forces forces = bodies.Forces;

    /// <summary>
    /// The highest tolerance that noise has forced on a body in the last step, or else the one asked for.
    /// </summary>
    public double AttainableTolerance { get; private set; }

    public bool UsesVelocities => forces.HasAddedForce;

    public void Accelerate(double time, DoubleDouble positions, DeviceArray velocities, DeviceArray accelerations)
    {
        field.Lows = positions.Low;
        forces.Accelerate(time, positions.High, velocities, accelerations);
    }

    public void SetErrorWeights(DoubleDouble positions, double speed, DeviceArray weights)
    {
        // The weights' array first holds each body's scales.
        field.Lows = positions.Low;
        field.SumScales(positions.High, weights);
        double* planes = weights.SyncToHost();

        // In single precision, the rounding of a position grows with its distance from the middle of the bodies.
        double pairNoise = field.PairNoise;
        double* places = pairNoise > 0 ? positions.High.SyncToHost() : null;
        Vector middle = places is null ? default : Centre.Of(particles, places);
        AttainableTolerance = tolerance;
        for (int slot = 0; slot < particles.Stride; slot++)
        {
            Vector scales = particles.At(planes, slot);
            double pull = scales.X.Value, frequency2 = scales.Y.Value, errorOfCells = scales.Z.Value;
            double weight = 0;
            if (slot < particles.Count && pull > 0 && speed > 0)
            {
                Vector offset = places is null ? default : particles.At(places, slot) - middle;
                double radius = Math.Sqrt(offset.LengthSquared.Value);
                double noise = pairNoise + ((errorOfCells + (TwoFloats * radius * frequency2)) / pull);
                double ownTolerance = Math.Max(tolerance, Math.Min(SeenShareOfNoise * noise, LoosestTolerance));
                double orbitalSpeed = pull * Math.Sqrt(particles.ScaledG / frequency2);
                double ownSpeed = Math.Clamp(orbitalSpeed, LeastShareOfSpeed * speed, speed);
                weight = Math.Min(1 / (ownTolerance * ownSpeed), double.MaxValue);
                AttainableTolerance = Math.Max(AttainableTolerance, ownTolerance);
            }

            particles.Set(planes, slot, new(weight, weight, weight));
        }

        weights.SyncToDevice();
    }
}
