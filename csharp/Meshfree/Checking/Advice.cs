using Motes.Lanes;
using Motes.Linear;

namespace Motes.Meshfree;

/// <summary>
/// Words the likely cause of a large error, and its remedy. The known causes are looked for only once the error has
/// been measured and found large. None of them gives a warning by itself.
/// </summary>
internal static unsafe class Advice
{
    // A part is thin if a boundary point's stencil reaches less than this share of its radius along the normal.
    private const double LeastDepth = 0.1;

    // A condition holds u only weakly if its a is below this, in units of the cloud's size.
    private const double WeakRobin = 0.5;

    // A negative c leaves layers thinner than the spacing if c·p is above this, where p is the Laplacian's weight.
    private const double ThinLayer = 0.5;

    // A positive c is blamed from this size on, in the cloud's unit, in which the lowest resonance is at 1 or more.
    private const double LeastResonance = 0.5;

    /// <param name="assembly">The stencils.</param>
    /// <param name="fault">What the error has been put down to.</param>
    /// <param name="row">The row of the largest error.</param>
    /// <param name="isSteady">Whether the problem is Poisson's, and not a run in time.</param>
    public static string For(Assembly assembly, Fault fault, int row, bool isSteady) => fault switch
    {
        Fault.Step => "The steps are too long for how fast u or the data change; lower dt",
        Fault.Source => OfRough("The source"),
        Fault.C => OfRough("c"),
        Fault.K => "k jumps or has a thin layer between the points; refine the cloud there, or use a mesh whose " +
            "regions follow the materials",
        Fault.Condition => OfRough("A boundary condition"),
        Fault.Start => OfRough("u0"),
        Fault.Corner => "A flux changes abruptly next to a corner; give each stretch of the side a condition of its " +
            "own, or refine the cloud there",
        _ => OfGeometry(assembly) ?? OfCoefficients(assembly, row, isSteady) ?? OfSpacing(assembly, row),
    };

    private static string OfRough(string name) =>
        $"{name} changes abruptly between the points, which cannot show where; refine the cloud there, or smooth it";

    private static string? OfGeometry(Assembly assembly) => assembly.Elements is null
        ? Holes.OfSmallHoles(assembly) ?? Holes.OfCoarseConcaveWalls(assembly) ?? OfThinParts(assembly)
        : null;

    private static string? OfCoefficients(Assembly assembly, int row, bool isSteady)
    {
        if (assembly.JumpPoint is int point)
        {
            return $"k jumps near point {point}, or changes too fast for the spacing there; refine the " +
                "cloud, or smooth k";
        }

        double c = assembly.DataAt(row).C.Value;
        if (c * assembly.RowInfos[row].Summary.PerLaplacian.Value > ThinLayer)
        {
            double width = assembly.Problem.Cloud.Unit / Math.Sqrt(Math.Abs(c));
            return Invariant($"c makes u change within a length of {width:G2}; use a smaller spacing there");
        }

        if (c > LeastResonance)
        {
            return "A positive c magnifies errors, most of all near a resonance; refine the cloud, or raise the order";
        }

        double firmest = Enumerable.Range(0, assembly.Count).Max(each => Holding(assembly, each));
        return isSteady && firmest is > 0 and < WeakRobin
            ? "Only a small a or c sets the level of u, which magnifies any error in the balance of heat; refine the " +
                "cloud, or raise the order"
            : null;
    }

    /// <summary>How firmly a row holds u at some level, in units of the cloud's size.</summary>
    private static double Holding(Assembly assembly, int row) =>
        Math.Abs(assembly.ConditionAt(row).A) + Math.Abs(assembly.DataAt(row).C.Value);

    private static string OfSpacing(Assembly assembly, int row)
    {
        const string Cause = "The points are too far apart; refine the cloud";
        if (assembly.Elements?.Mesh is SimplexMesh mesh && Enumerable.Range(0, mesh.RowCount).Any(mesh.IsInterface))
        {
            return $"{Cause}. If the source jumps at an interface, refine there, since it spills half a cell beyond";
        }

        if (assembly.Elements is not null || assembly.RowInfos[row].Order < assembly.Problem.Order)
        {
            return Cause;
        }

        bool hasFluxesOnMesh = assembly.Problem.Mesh is not null && assembly.ConditionAt(row).IsFlux;
        return assembly.Order switch
        {
            > 2 when hasFluxesOnMesh => $"{Cause}, or take order=2, which conserves heat at the edges of a mesh",
            < 6 => $"{Cause}, or raise the order if u is smooth",
            _ => Cause,
        };
    }

    /// <summary>Finds a flux on a part that is far thinner than the spacing along it.</summary>
    private static string? OfThinParts(Assembly assembly)
    {
        Surface surface = assembly.Domain.Surface;
        for (int node = 0; node < surface.Count; node++)
        {
            int row = surface.RowOf(node);
            RowInfo info = assembly.RowInfos[row];
            bool isShallow = assembly.MetricAt(row) is null && DepthOf(assembly, node) < LeastDepth * info.Radius;
            if (!assembly.IsDirichlet(row) && (info.StencilStatus == StencilStatus.Averaged || isShallow))
            {
                return $"The cloud cannot resolve the thin part at point {assembly.Domain.PointOf(row)}; grade the " +
                    "spacing down to a third of the part's width or less, as polygon does";
            }
        }

        return null;
    }

    /// <summary>How far a boundary node's stencil reaches along the node's normal.</summary>
    private static double DepthOf(Assembly assembly, int node)
    {
        Surface surface = assembly.Domain.Surface;
        Csr stencils = assembly.Stencils;
        int row = surface.RowOf(node);
        double depth = 0;
        for (int entry = stencils.Offsets[row]; entry < stencils.Offsets[row + 1]; entry++)
        {
            Vec3<Scalar64> neighbour = assembly.Domain.List.Points.PointAt(stencils.Columns[entry]);
            depth = Math.Max(depth, Math.Abs(surface.NormalAt(node).Dot(neighbour - surface.PointAt(node))));
        }

        return depth;
    }
}
