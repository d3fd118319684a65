using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.Accuracy;

/// <summary>
/// Some bodies or vortices at one time, in the caller's units. The check of accuracy works on such copies, so that it
/// cannot disturb the run. A vortex lies in the plane z = 0.
/// </summary>
/// <param name="Positions">Where each body is.</param>
/// <param name="Velocities">How each body moves.</param>
/// <param name="Strengths">Each body's mass or circulation. A tracer has none.</param>
/// <param name="Numbers">The number by which a message names each body.</param>
internal sealed record SystemState(Vector[] Positions, Vector[] Velocities, double[] Strengths, int[] Numbers)
{
    /// <summary>Each body's radius, or null if the bodies are points.</summary>
    public double[]? Radii { get; init; }

    public int Count => Positions.Length;

    public int SourceCount => Count - Strengths.AsSpan().Count(0.0);

    /// <summary>The bodies at rest at the origin, without strength, and numbered from 0.</summary>
    public static SystemState Blank(int count) =>
        new(new Vector[count], new Vector[count], new double[count], [.. Enumerable.Range(0, count)]);

    /// <summary>The distance at which two bodies touch.</summary>
    public double Reach(int first, int second) => Radii is null ? 0 : Radii[first] + Radii[second];

    /// <summary>The indices of the bodies that act on others.</summary>
    public int[] Sources() => Indices(ofSources: true);

    public int[] Tracers() => Indices(ofSources: false);

    /// <summary>The bodies with these indices, in their present order and each only once.</summary>
    public SystemState Subset(IEnumerable<int> indices)
    {
        int[] chosen = [.. indices.Distinct().Order()];
        return new(Pick(Positions), Pick(Velocities), Pick(Strengths), Pick(Numbers))
        {
            Radii = Radii is null ? null : Pick(Radii),
        };

        TItem[] Pick<TItem>(TItem[] items) => Array.ConvertAll(chosen, body => items[body]);
    }

    /// <summary>
    /// A smaller system with about the same smooth field. It has a sample of the sources and one of the tracers, each
    /// of at most so many. A source that is drawn gets the strength of all those that it stands for.
    /// </summary>
    public SystemState Thinned(int most)
    {
        Dictionary<int, double> drawn = Sampling.ByWeight(Sources(), Strengths, most);
        int[] chosen = [.. drawn.Keys.Concat(Sampling.Evenly(Tracers(), most)).Order()];
        double[] strengths =
            Array.ConvertAll(chosen, body => Math.CopySign(drawn.GetValueOrDefault(body), Strengths[body]));
        return Subset(chosen) with { Strengths = strengths, Radii = null };
    }

    private int[] Indices(bool ofSources)
    {
        int[] indices = new int[ofSources ? SourceCount : Count - SourceCount];
        for (int body = 0, found = 0; found < indices.Length; body++)
        {
            indices[found] = body;
            found += (Strengths[body] != 0) == ofSources ? 1 : 0;
        }

        return indices;
    }
}
