namespace Motes.Integrators;

/// <summary>A run could not go on. The message gives the step and the likely cause.</summary>
public sealed class SimulationException : Exception
{
    internal SimulationException(long step, double time, string cause)
        : base(FormattableString.Invariant($"the run failed in step {step}, after t = {time:G9}: {cause}"))
    {
    }

    /// <summary>The run so far, of the type that the call would have returned.</summary>
    public object? Partial { get; internal set; }
}
