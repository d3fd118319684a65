namespace Motes.Integrators;

/// <summary>A step could not be taken, for the reason that the message gives.</summary>
internal sealed class StepException(string cause) : Exception(cause)
{
    public const string Overflow = "the state overflows; choose other units, or a smaller dt";
}
