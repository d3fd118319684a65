using Motes.Compute;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// Computes the gravity of some <see cref="Particles"/> by one method on one device. A field is made once for a call or
/// a run, and is then given new positions again and again. All arrays are in the particles' planes and units.
/// </summary>
internal abstract class Field
{
    // One pair's pull in single precision has about this relative error, which is the spacing of floats near 1.
    private const double FloatNoise = 1e-7;

    /// <summary>The amount that one evaluation adds to the progress of the call.</summary>
    public double Work { get; set; }

    /// <summary>
    /// The low parts of the positions, which the adaptive method keeps. See <see cref="Position{T}"/>.
    /// </summary>
    public DeviceArray? Lows { get; set; }

    /// <summary>The relative error of one pair's pull, or zero if that is only the rounding of a double.</summary>
    public virtual double PairNoise => 0;

    /// <summary>Whether distant bodies are taken together in cells, so that the sums are approximate.</summary>
    public virtual bool IsTree => false;

    /// <summary>Writes each body's acceleration.</summary>
    public abstract void Accelerate(DeviceArray positions, DeviceArray accelerations);

    /// <summary>
    /// Writes what the potential energy needs to the first plane: numbers whose sum, weighted by the masses, is twice
    /// the sum of mᵢmⱼ/r over all pairs. They need not be the bodies' own potentials, so a field may save time by
    /// crediting the whole of a pair to one of its bodies.
    /// </summary>
    public abstract void SumPotentials(DeviceArray positions, DeviceArray potentials);

    /// <summary>Writes each body's own Σ m/r to the first plane.</summary>
    public virtual void SumOwnPotentials(DeviceArray positions, DeviceArray potentials) =>
        SumPotentials(positions, potentials);

    /// <summary>Writes each body's <see cref="Scales"/>.</summary>
    public abstract void SumScales(DeviceArray positions, DeviceArray scales);

    /// <summary>The <see cref="PairNoise"/> of a field whose pairs are computed in lanes of type T.</summary>
    protected static double NoiseOf<T>()
        where T : unmanaged, ILanes<T> => T.IsSingle ? FloatNoise : 0;
}
