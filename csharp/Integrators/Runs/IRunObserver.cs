namespace Motes.Integrators;

/// <summary>Looks at a run between its steps, to measure its error. It never changes the path of the run.</summary>
/// <remarks>A run may go backwards, so a time that is called elapsed here is the size of the run's own time.</remarks>
internal interface IRunObserver
{
    /// <summary>The elapsed time from which on it wants its next look.</summary>
    double NextLook { get; }

    /// <summary>Whether the run is to end early, with the state that it has reached as its last.</summary>
    bool EndsRun { get; }

    /// <summary>Looks at the state that the run has reached at this time.</summary>
    void Look(double time);

    /// <summary>Is told the cost of the steps just taken, as a number of evaluations of all bodies' forces.</summary>
    void Count(double evaluations);

    /// <summary>
    /// Is asked after some fixed steps. If this returns true they are undone, and taken again with a stop at
    /// <see cref="NextLook"/>.
    /// </summary>
    bool WantsEarlierLook();
}
