namespace Motes.Meshfree;

/// <summary>
/// Words the likely cause of a large error, and its remedy. The known causes are looked for only once the error has
/// been measured and found large. None of them gives a warning by itself.
/// </summary>
internal static class Advice
{
    public static string For(Assembly assembly, Fault fault) => fault switch
    {
        Fault.Step => "The steps are too long for how fast u or the data change; lower dt",
        Fault.Source => Rough("The source"),
        Fault.C => Rough("c"),
        Fault.K => "k jumps or has a thin layer between the points; refine the cloud there, or use a mesh whose " +
            "regions follow the materials",
        Fault.Condition => Rough("A boundary condition"),
        Fault.Start => Rough("u0"),
        Fault.Corner => "A flux changes abruptly next to a corner; give each stretch of the side a condition of its " +
            "own, or refine the cloud there",
        _ => OfJump(assembly) ?? HoleWarnings.OfSmallHoles(assembly) ?? HoleWarnings.OfCoarseConcaveWalls(assembly) ?? StencilWarnings.OfThinParts(assembly) ?? OfSpacing(assembly),
    };

    private static string Rough(string name) =>
        $"{name} changes abruptly between the points, which cannot show that; refine the cloud there, or smooth it";

    private static string? OfJump(Assembly assembly) => Materials.FindJump(assembly) is int point
        ? $"k jumps near point {point}, or changes too fast for the spacing there; refine the cloud, or smooth k"
        : null;

    private static string OfSpacing(Assembly assembly) => "The points are too far apart; refine the cloud";
}
