using Motes.Batch;
using Motes.Lanes;

namespace Motes.ThreeBody;

/// <summary>The kernel of a map: one pixel's twin systems in each lane.</summary>
internal interface IPixels<T> : ILaneKernel<T, PixelReport<T>>
    where T : unmanaged, ILanes<T>
{
    /// <summary>
    /// For how many steps a state has been non-finite when <see cref="PixelReport{T}.Excess"/> shows it.
    /// </summary>
    static abstract int Lag { get; }

    /// <summary>Sets up a pixel. This runs on the host only.</summary>
    PixelReport<T> Start(in TwinStart<T> start, DivergenceSettings settings);
}

/// <summary>A pixel at time zero, in the terms of its <see cref="Frame"/>.</summary>
internal readonly record struct TwinStart<T>(
    Vec3<T> Masses, Separation<T> Separation, Shape<T> Own, Shape<T> Twin, Shape<T> Velocity)
    where T : unmanaged, ILanes<T>;

/// <summary>Where a run of steps has left each lane.</summary>
/// <param name="Counted">The steps counted.</param>
/// <param name="Excess">Above zero if the twins are now apart; NaN if the pixel cannot be followed.</param>
/// <param name="VelocitySum">Not finite if a velocity is not.</param>
internal readonly record struct PixelReport<T>(T Counted, T Excess, T VelocitySum)
    where T : unmanaged;
