using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// Keeps the earliest close encounter that any thread reports. Of several in one stage, it keeps that of the lowest
/// slot, so the result does not depend on the threads.
/// </summary>
internal sealed unsafe class EncounterLog(PlanetarySystem system)
{
    private readonly Lock guard = new();

    /// <summary>Its step is the number of the stage in which it was seen.</summary>
    public CloseEncounter? Earliest { get; set; }

    /// <param name="met">
    /// For each lane, the number of the planet that its body has met, counted from 1; or else 0.
    /// </param>
    /// <param name="stage">The number of the stage.</param>
    /// <param name="first">The first lane's body: its number if it is a planet, or its slot if it is a tracer.</param>
    /// <param name="arePlanets">Whether the lanes hold planets.</param>
    [MethodImpl(NoInlining)]
    public void Report<T>(T met, int stage, int first, bool arePlanets)
        where T : unmanaged, ILanes<T>
    {
        ReadOnlySpan<double> labels = new(&met, T.Count);
        int lane = labels.IndexOfAnyExcept(0);
        int planet = system.Slots[(int)labels[lane] - 1];
        int other = arePlanets ? system.Slots[first + lane] : first + lane;
        lock (guard)
        {
            if (Earliest is not { } known || ((long)stage, other).CompareTo((known.Step, known.Other)) < 0)
            {
                Earliest = new(stage, planet, other);
            }
        }
    }
}
