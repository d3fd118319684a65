using Motes.Compute;
using Motes.Integrators;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// Gravity for the adaptive method. Each body's error is judged against its own local orbital speed, so a slow binary
/// is followed as well as a fast one. Its tolerance is never below the noise of its force, which no step would meet.
/// </summary>
internal sealed unsafe class AdaptiveGravity(GravityState state, double tolerance) : IAdaptiveForce
{
    // The error estimate sees about this share of the noise, in a step of the usual length.
    private const double SeenShare = 0.1;

    // A position in two floats has 48 bits.
    private const double TwoFloats = 1.0 / (1L << 48);

    /// <summary>The highest tolerance that noise has forced on a body in the last step, or the one asked for.</summary>
    public double Attainable { get; private set; }

    public void Accelerate(DoubleDouble positions, DeviceArray accelerations)
    {
        state.Field.Lows = positions.Low;
        state.Field.Accelerate(positions.High, accelerations);
    }

    public void SetErrorWeights(DoubleDouble positions, double speed, DeviceArray weights)
    {
        (Particles particles, double pairNoise) = (state.Particles, state.Field.PairNoise);
        state.Field.Lows = positions.Low;
        state.Field.SumScales(positions.High, weights);
        double* planes = weights.SyncToHost(), highs = pairNoise > 0 ? positions.High.SyncToHost() : null;
        Vec3<Scalar64> centre = highs is null ? default : Centre.Of(particles, highs);
        Attainable = tolerance;
        for (int slot = 0; slot < particles.Stride; slot++)
        {
            Vec3<Scalar64> scales = particles.At(planes, slot);
            (double pull, double frequency2, double weight) = (scales.X.Value, scales.Y.Value, 0);
            if (slot < particles.Count && pull > 0 && speed > 0)
            {
                double radius = highs is null ? 0 : Math.Sqrt((particles.At(highs, slot) - centre).LengthSquared.Value);
                double noise = pairNoise + ((scales.Z.Value + (TwoFloats * radius * frequency2)) / pull);
                double own = Math.Max(tolerance, Math.Min(SeenShare * noise, 1e-4));

                // The free flight of a body in fast company is rounded relative to that speed.
                double local = Math.Clamp(pull * Math.Sqrt(particles.ScaledG / frequency2), 1e-6 * speed, speed);
                (weight, Attainable) = (Math.Min(1 / (own * local), double.MaxValue), Math.Max(Attainable, own));
            }

            planes[slot] = planes[particles.Stride + slot] = planes[(2 * particles.Stride) + slot] = weight;
        }

        weights.SyncToDevice();
    }
}
