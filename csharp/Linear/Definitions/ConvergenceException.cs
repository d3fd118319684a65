namespace Motes.Linear;

/// <summary>No method met the tolerance. The message says why, and what to try.</summary>
public sealed class ConvergenceException : Exception
{
    internal ConvergenceException(string message)
        : base(message)
    {
    }

    /// <summary>The best that was reached, of the type that the call would have returned.</summary>
    public object? Solution { get; internal set; }
}
