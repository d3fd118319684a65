using Motes.Compute;
using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// Decides whether a problem on a mesh is solved with finite elements in place of stencils. A stencil imposes a flux at
/// a point, which conserves heat only where the solution is smooth over several spacings. So elements take over where a
/// flux meets a feature that stencils cannot resolve, and on a strongly stretched mesh unless it is fine enough for a
/// high order. Only the geometry and the places of the conditions count.
/// </summary>
internal sealed class ElementChoice
{
    // A concave wall is too coarse for stencils below this cosine from facet to facet. That is 16°, so a circle of 24
    // segments is just fine enough.
    private const double ConcaveCosine = 0.961;

    // A narrow face is a feature, and not merely a piece of a coarse convex wall, if the normal turns by about a right
    // angle or more around it.
    private const double TurnedCosine = 0.1;

    // Orders 4 and 6 pay only where some points lie this many edges from the boundary, so that the part is eight cells
    // thick. It was chosen by trial. From a convex corner of such a part, the way to them may take three times as many.
    private const int LeastDepth = 4, MostEdgesToDepths = 3 * LeastDepth;

    // At order 2, elements are the more accurate and the faster beyond this stretch, as in a boundary layer's mesh.
    // That does not hold with a flux condition, whose lumping errs on stretched cells.
    private const double MostStretch = 20;

    // A stretched mesh is too coarse for orders 4 and 6 if the domain is thinner than this many of its longest edges.
    // A source makes u change within about the domain's thickness, and no stencil can follow that between two points.
    private const double LeastThickness = 4;

    // A normal is oblique if it lies this many radians, or 2.5°, beyond those of the facets around its point.
    private const double ObliqueAngle = 0.044;

    private readonly Workspace workspace;
    private readonly Problem problem;
    private readonly Domain domain;
    private readonly bool isTransient;
    private readonly Lazy<MeshBoundary> boundary;
    private readonly Lazy<FacetPatches> patches;

    public ElementChoice(Workspace workspace, Problem problem, Domain domain, bool isTransient)
    {
        this.workspace = workspace;
        this.problem = problem;
        this.domain = domain;
        this.isTransient = isTransient;
        boundary = new(() => new(workspace.Arena, new(workspace, domain, problem.Mesh!), problem.Mesh!));
        patches = new(() => new(Boundary, domain, problem.Conditions, problem.Mesh!));
        PrefersElements =
            problem.Mesh is not null && (FluxEntries().Any() ? IsTooCoarse() : IsTooStretched()) && AllowsElements();
    }

    /// <summary>Whether elements are to be used without trying stencils.</summary>
    public bool PrefersElements { get; }

    private MeshBoundary Boundary => boundary.Value;

    private FacetPatches Patches => patches.Value;

    /// <summary>
    /// Elements need a mesh, have no radius to set, and know only fluxes along the boundary's normal.
    /// </summary>
    public bool AllowsElements() =>
        problem.Mesh is not null && problem.Radius is null && FluxEntries().All(IsAlongNormal);

    /// <summary>Whether there is a mesh in which different materials meet.</summary>
    public bool HasInterfaces() =>
        problem.Mesh is not null && Enumerable.Range(0, Boundary.Mesh.RowCount).Any(Boundary.Mesh.IsInterface);

    public ElementRows BuildRows(ArenaArray<RowInfo> infos) =>
        new(workspace, problem, domain, Boundary, Patches, infos);

    /// <summary>The entries of flux conditions that no Dirichlet condition overrules.</summary>
    private IEnumerable<long> FluxEntries()
    {
        for (long entry = 0; entry < problem.Conditions.EntryCount; entry++)
        {
            if (problem.Conditions[problem.Conditions.PointOf(entry)].IsFlux)
            {
                yield return entry;
            }
        }
    }

    private bool IsAlongNormal(long entry)
    {
        ReadOnlySpan<int> facets = Boundary.FacetsAround[Boundary.Mesh.RowOf(problem.Conditions.PointOf(entry))];
        Vec3<Scalar64> sum = default;
        foreach (int facet in facets)
        {
            sum += Boundary.NormalOf(facet);
        }

        Vec3<Scalar64> mean = sum.Unit();
        double leastCosine = 1;
        foreach (int facet in facets)
        {
            leastCosine = Math.Min(leastCosine, mean.Dot(Boundary.NormalOf(facet)));
        }

        // At the tip of a crack the facets' normals cancel, and their mean has no direction to compare with.
        bool isTip = sum.Length() < ObliqueAngle * facets.Length;
        double angle = Math.Acos(Math.Clamp(mean.Dot(problem.Conditions.Given(entry).Normal), -1, 1));
        return !facets.IsEmpty && (isTip || angle <= Math.Acos(leastCosine) + ObliqueAngle);
    }

    /// <summary>
    /// Only a steady solve gives up a high order, since it is the <see cref="DeferredCorrection"/> that makes elements
    /// the more accurate there.
    /// </summary>
    private bool IsTooStretched() => domain.Stretches.LargestSampled > MostStretch &&
        (problem.Order == 2 || (!isTransient && (HasReentrantEdge() || HasLongEdges())));

    /// <summary>At such an edge, as at a wing's trailing edge, u is singular and no order helps.</summary>
    private bool HasReentrantEdge() => Boundary.Hinges.Any(hinge => hinge.IsConcave && hinge.IsSharp);

    /// <summary>The thickness is taken as twice the volume over the boundary's area, as that of a plate is.</summary>
    private bool HasLongEdges()
    {
        SimplexMesh mesh = Boundary.Mesh;
        double volume = Enumerable.Range(0, mesh.CellCount).Sum(cell => mesh.ShapeOf(cell).Volume);
        double area = Enumerable.Range(0, Boundary.Count).Sum(Boundary.AreaOf);
        double longest = 0;
        for (int row = 0; row < mesh.RowCount; row++)
        {
            foreach (int other in mesh.NeighboursOf(row))
            {
                longest = Math.Max(longest, (mesh.PointAt(other) - mesh.PointAt(row)).Length());
            }
        }

        return 2 * volume / area < LeastThickness * longest;
    }

    private bool IsTooCoarse()
    {
        IEnumerable<int> atHinges = Boundary.Hinges
            .Where(hinge => (hinge.IsConcave && hinge.Cosine < ConcaveCosine) || JoinsFluxesOnOneFace(hinge))
            .SelectMany(hinge => new[] { hinge.One, hinge.Other });
        IEnumerable<int> unresolved = Enumerable.Range(0, Boundary.Count)
            .Where(facet => (IsOnNarrowFace(facet) && TurnsSharply(facet)) || IsOnThinPart(facet))
            .Concat(atHinges)
            .Where(facet => !Patches.IsDirichletFacet(facet));
        return unresolved.Any() && (problem.Order == 2 || LiesInShallows(unresolved));
    }

    /// <summary>Whether any of some facets is far from all points that lie deep enough for a high order.</summary>
    private bool LiesInShallows(IEnumerable<int> facets)
    {
        bool[] isShallow = WithinEdgesOf(Boundary.Contains, LeastDepth - 1);
        bool[] isNearDepths = WithinEdgesOf(row => !isShallow[row], MostEdgesToDepths);
        return facets.Any(facet => !isNearDepths[Boundary.CornersOf(facet)[0]]);
    }

    /// <summary>Marks the rows that are at most so many edges from a chosen one.</summary>
    private bool[] WithinEdgesOf(Func<int, bool> isChosen, int edges)
    {
        bool[] isMarked = [.. Enumerable.Range(0, Boundary.Mesh.RowCount).Select(isChosen)];
        List<int> front = [.. Enumerable.Range(0, isMarked.Length).Where(row => isMarked[row])];
        for (int step = 0; step < edges; step++)
        {
            List<int> next = [];
            foreach (int row in front)
            {
                foreach (int other in Boundary.Mesh.NeighboursOf(row))
                {
                    if (!isMarked[other])
                    {
                        isMarked[other] = true;
                        next.Add(other);
                    }
                }
            }

            front = next;
        }

        return isMarked;
    }

    private bool JoinsFluxesOnOneFace(MeshBoundary.Hinge hinge)
    {
        Patch[] one = Patches.Of(hinge.One);
        Patch[] other = Patches.Of(hinge.Other);
        return !hinge.IsSharp && one.Length > 0 && other.Length > 0 && !one.SequenceEqual(other);
    }

    private bool TurnsSharply(int facet)
    {
        Vec3<Scalar64>[] normals = [.. Boundary.CornersOf(facet).ToArray()
            .SelectMany(row => Boundary.FacetsAround[row].ToArray())
            .Select(Boundary.NormalOf)];
        return normals.Any(one => normals.Any(other => one.Dot(other) < TurnedCosine));
    }

    /// <summary>Whether the face is one facet wide here, so that it has no smooth point nearby.</summary>
    private bool IsOnNarrowFace(int facet)
    {
        foreach (int row in Boundary.CornersOf(facet))
        {
            foreach (int other in Boundary.FacetsAround[row])
            {
                bool isOnFace = Boundary.FaceOf(other) == Boundary.FaceOf(facet);
                foreach (int corner in isOnFace ? Boundary.CornersOf(other) : [])
                {
                    if (!Boundary.IsSharp(corner))
                    {
                        return false;
                    }
                }
            }
        }

        return true;
    }

    /// <summary>
    /// Whether the part is one cell thick here: a corner is smooth, but none touches an interior point.
    /// </summary>
    private bool IsOnThinPart(int facet)
    {
        bool hasSmoothCorner = false;
        foreach (int row in Boundary.CornersOf(facet))
        {
            hasSmoothCorner |= !Boundary.IsSharp(row);
            foreach (int cell in Boundary.Mesh.CellsAround[row])
            {
                foreach (int corner in Boundary.Mesh.CornersOf(cell))
                {
                    if (!Boundary.Contains(corner))
                    {
                        return false;
                    }
                }
            }
        }

        return hasSmoothCorner;
    }
}
