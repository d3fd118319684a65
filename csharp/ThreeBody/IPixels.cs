using Motes.Lanes;

namespace Motes.ThreeBody;

/// <summary>
/// The whole state of one pixel in each lane, and the kernel that advances it. An implementation consists of
/// fields of <typeparamref name="T"/> alone, so that its scalar instance can be copied field by field into a lane.
/// </summary>
internal interface IPixels<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>For how many steps a state has been non-finite when <see cref="Outcome{T}.Excess"/> shows it.</summary>
    static abstract int Lag { get; }

    /// <summary>How much scratch room <see cref="Advance"/> needs.</summary>
    static abstract int ScratchTerms { get; }

    /// <summary>Sets up a pixel. This runs on the host only.</summary>
    Outcome<T> Start(in TwinStart<T> start, DivergenceSettings settings);

    /// <summary>
    /// Takes at most <paramref name="budget"/> steps, and stops as soon as any lane is finished. What a lane computes
    /// must not depend on where its run is cut.
    /// </summary>
    /// <param name="budget">At most the least of <paramref name="remaining"/>.</param>
    /// <param name="remaining">How many more steps each lane may count.</param>
    /// <param name="scratch">Room whose contents do not last from one call to the next.</param>
    Outcome<T> Advance<TTerms>(int budget, T remaining, TTerms scratch)
        where TTerms : struct, ITerms<T, TTerms>;

    /// <summary>
    /// The same, in an order tuned for a CPU; that order would push a GPU thread's state out of its registers.
    /// </summary>
    Outcome<T> AdvanceOnCpu(int budget, T remaining, TermsAt<T> scratch);
}

/// <summary>A pixel at time zero, in the terms of its <see cref="Frame"/>.</summary>
internal readonly record struct TwinStart<T>(Vec3<T> Masses, Gap<T> Gap, Shape<T> Own, Shape<T> Twin, Shape<T> Velocity)
    where T : unmanaged, ILanes<T>;

/// <summary>Where a run of steps has left each lane.</summary>
/// <param name="Gained">The steps counted.</param>
/// <param name="Excess">Above zero if the twins are now apart; NaN if the pixel cannot be followed.</param>
/// <param name="Motion">Not finite if a velocity is not.</param>
internal readonly record struct Outcome<T>(T Gained, T Excess, T Motion)
    where T : unmanaged;
