using Motes.Integrators;

namespace Motes.Accuracy;

/// <summary>An observer of a run that can read the bodies' present state.</summary>
internal abstract class StateObserver : IRunObserver
{
    /// <summary>Gives the state at the time that the run has reached. The run sets it before the first look.</summary>
    public Func<double, SystemState> ReadState { get; set; } = null!;

    public abstract double NextLook { get; }

    public virtual bool EndsRun => false;

    public abstract void Look(double time);

    public virtual void Count(double evaluations)
    {
    }

    public virtual bool WantsEarlierLook() => false;
}
