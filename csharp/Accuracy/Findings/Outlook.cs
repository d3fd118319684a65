namespace Motes.Accuracy;

/// <summary>What a look at a state foresees.</summary>
/// <param name="Worst">The most severe pass that is to come. It names the bodies by their indices.</param>
/// <param name="Arrival">
/// The time until the first pair that is closing in gets there, or infinity if none is. A pass is foreseen the better
/// the nearer it is, so another look is made before then.
/// </param>
internal readonly record struct Outlook(Pass Worst, double Arrival)
{
    public static Outlook Calm => new(default, double.PositiveInfinity);

    public Outlook Join(in Outlook other) =>
        new(other.Worst.Severity > Worst.Severity ? other.Worst : Worst, double.MinNative(Arrival, other.Arrival));
}
