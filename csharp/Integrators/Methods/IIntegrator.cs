using Motes.Lanes;

namespace Motes.Integrators;

/// <summary>
/// A fixed-step method for p″ = a(p), as one coordinate sees it: it holds that coordinate's velocity and whatever
/// else the method remembers. A step is <see cref="Stages"/> rounds of taking the force at the current positions
/// and calling <see cref="Advance"/> on every coordinate. The unit of time is one step, which saves a
/// multiplication wherever dt would stand.
/// </summary>
internal interface IIntegrator<T>
    where T : unmanaged, ILanes<T>
{
    static abstract int Stages { get; }

    /// <summary>How many steps pass between a velocity's turning non-finite and the position's.</summary>
    static abstract int Lag { get; }

    /// <summary>How many steps another method must take first, each one told to <see cref="Remember"/>.</summary>
    static virtual int WarmUpSteps => 0;

    /// <summary>The same method over whole arrays, for N bodies; null if it has no such form.</summary>
    static virtual StepperFactory? OverArrays => null;

    /// <summary>Not finite if the velocity is not.</summary>
    T StoredVelocity { get; }

    static abstract Stage<T> StageAt(int index);

    /// <summary>Takes up a state. What it remembers of earlier steps stays.</summary>
    void Begin(T position, T velocity, T acceleration);

    /// <summary>The velocity between two steps, given the acceleration then.</summary>
    T Velocity(T acceleration);

    /// <summary>Makes the present velocity and this acceleration the newest of the past.</summary>
    void Remember(T acceleration)
    {
    }

    /// <summary>Moves <paramref name="position"/>, where the force was taken, to where it is needed next.</summary>
    void Advance<TAcceleration>(ref T position, TAcceleration acceleration, in Stage<T> stage)
        where TAcceleration : struct, IAcceleration<T>;
}

/// <summary>A coordinate's acceleration, left as a sum of products so that adding it costs nothing extra.</summary>
internal interface IAcceleration<T>
{
    T Value { get; }

    T AddTo(T velocity);
}

/// <summary>A stage of a Runge-Kutta method in which each stage depends on the one before alone.</summary>
/// <param name="Weight">This stage's share of the step.</param>
/// <param name="Next">When the next stage is taken, as a fraction of the step.</param>
/// <param name="IsLast">Whether this stage ends the step.</param>
internal readonly record struct Stage<T>(T Weight, T Next, bool IsLast);
