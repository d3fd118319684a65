using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// Decides which simplices of a Delaunay triangulation are inside a cloud's domain. One with an interior point as a
/// corner is inside. One whose corners are all on the boundary is judged by their normals. The faces between inside
/// and outside are the <em>facets</em>. If all is well, their corners are exactly the boundary's points, and they
/// face the way of those points' normals. The points where that fails are the <em>misfits</em>.
/// </summary>
internal sealed class Interior
{
    // A facet fits if the mean cosine between its normal and those of its corners is above this. A facet that spans a
    // gap has about zero, and one with all its corners at corners of a box has 0.58.
    private const double LeastAgreement = 0.15;

    // A normal lies along a face if the sine between them is below this, which allows for rounding.
    private const double AlongFace = 1e-9;

    // A facet that does not fit costs as much as this many simplices on the wrong side of their corners' normals. The
    // number was chosen by trial, so that the facets decide and the simplices only break ties.
    private const int CostOfMisfit = 16;

    private readonly Delaunay delaunay;
    private readonly Vec3<Scalar64>[] normals;
    private readonly bool[] isInside;

    /// <param name="delaunay">The triangulation.</param>
    /// <param name="normals">Each point's unit normal, which is zero in the interior.</param>
    public Interior(Delaunay delaunay, Vec3<Scalar64>[] normals)
    {
        this.delaunay = delaunay;
        this.normals = normals;
        isInside = new bool[delaunay.Capacity];
        List<int> doubtful = [];
        for (int simplex = 0; simplex < delaunay.Capacity; simplex++)
        {
            isInside[simplex] = delaunay.IsFinite(simplex);
            if (isInside[simplex] && !HasInteriorCorner(simplex))
            {
                int piercings = Piercings(simplex);
                isInside[simplex] = piercings < 0;
                if (piercings == 0)
                {
                    doubtful.Add(simplex);
                }
            }
        }

        Decide(doubtful);
        Collect();
    }

    /// <summary>The corners of each simplex in turn, in an order that makes its volume positive.</summary>
    public List<int> Simplices { get; } = [];

    /// <summary>The corners of each facet in turn, anticlockwise as seen from outside or about the domain.</summary>
    public List<int> Facets { get; } = [];

    public SortedSet<int> Misfits { get; } = [];

    private bool HasInteriorCorner(int simplex)
    {
        foreach (int point in delaunay.CornersOf(simplex))
        {
            if (normals[point].IsZero())
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>
    /// A normal points out of the domain, and its opposite points into it, even at a corner or at the tip of a crack.
    /// This counts the corners whose normal points into a simplex, less those whose normal's opposite does.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private int Piercings(int simplex)
    {
        Span<Vec3<Scalar64>> places = stackalloc Vec3<Scalar64>[delaunay.Width];
        Span<Vec3<Scalar64>> slopes = stackalloc Vec3<Scalar64>[delaunay.Width];
        delaunay.ReadCorners(simplex, places);
        Simplex.Measure(places, slopes);
        int count = 0;
        for (int corner = 0; corner < places.Length; corner++)
        {
            bool holdsNormal = true;
            bool holdsOpposite = true;
            for (int face = 0; face < places.Length; face++)
            {
                double inward = face == corner ? 0 : normals[delaunay.CornersOf(simplex)[corner]].Dot(slopes[face]);
                double margin = AlongFace * slopes[face].Length();
                holdsNormal &= inward >= -margin;
                holdsOpposite &= inward <= margin;
            }

            count += (holdsNormal ? 1 : 0) - (holdsOpposite ? 1 : 0);
        }

        return count;
    }

    private bool LiesBehindNormals(int simplex)
    {
        Span<Vec3<Scalar64>> places = stackalloc Vec3<Scalar64>[delaunay.Width];
        delaunay.ReadCorners(simplex, places);
        Vec3<Scalar64> centre = SimplexShape.Mean(places);
        double cosines = 0;
        for (int corner = 0; corner < places.Length; corner++)
        {
            cosines += normals[delaunay.CornersOf(simplex)[corner]].Dot((centre - places[corner]).Unit());
        }

        return cosines < 0;
    }

    /// <summary>
    /// The normals say little about a flat simplex that lies in the boundary, or about one at the rim of a hole. So the
    /// doubtful simplices are labelled together, in the way that leaves the fewest facets that do not fit.
    /// </summary>
    private void Decide(List<int> doubtful)
    {
        MinimumCut cut = new(doubtful.Count);
        foreach ((int node, int simplex) in doubtful.Index())
        {
            cut.AddCost(node, LiesBehindNormals(simplex) ? 1 : -1);
            for (int face = 0; face < delaunay.Width; face++)
            {
                double agreement = Agreement(simplex, face);
                int ifInside = agreement < LeastAgreement ? CostOfMisfit : 0;
                int ifOutside = -agreement < LeastAgreement ? CostOfMisfit : 0;
                int neighbour = delaunay.NeighboursOf(simplex)[face];
                int other = doubtful.BinarySearch(neighbour);
                if (other < 0)
                {
                    cut.AddCost(node, isInside[neighbour] ? ifOutside : -ifInside);
                }
                else if (other < node)
                {
                    cut.AddCosts(node, other, ifInside, ifOutside);
                }
            }
        }

        foreach ((int node, bool label) in cut.Solve().Index())
        {
            isInside[doubtful[node]] = label;
        }
    }

    /// <summary>The mean cosine between a face's outward normal and the normals of its corners.</summary>
    private double Agreement(int simplex, int face)
    {
        Span<Vec3<Scalar64>> places = stackalloc Vec3<Scalar64>[delaunay.Width];
        Span<Vec3<Scalar64>> slopes = stackalloc Vec3<Scalar64>[delaunay.Width];
        delaunay.ReadCorners(simplex, places);
        Simplex.Measure(places, slopes);
        Vec3<Scalar64> sum = default;
        for (int corner = 0; corner < places.Length; corner++)
        {
            sum += corner == face ? default : normals[delaunay.CornersOf(simplex)[corner]];
        }

        return -sum.Dot(slopes[face].Unit()) / (places.Length - 1);
    }

    [MethodImpl(AggressiveOptimization)]
    private void Collect()
    {
        for (int simplex = 0; simplex < delaunay.Capacity; simplex++)
        {
            if (!isInside[simplex])
            {
                continue;
            }

            Simplices.AddRange(delaunay.CornersOf(simplex));
            for (int face = 0; face < delaunay.Width; face++)
            {
                if (!isInside[delaunay.NeighboursOf(simplex)[face]])
                {
                    AddFacet(simplex, face);
                }
            }
        }

        bool[] isOnFacet = new bool[normals.Length];
        Facets.ForEach(point => isOnFacet[point] = true);
        Misfits.UnionWith(
            Enumerable.Range(0, normals.Length).Where(point => isOnFacet[point] == normals[point].IsZero()));
    }

    private void AddFacet(int simplex, int face)
    {
        Span<int> corners = delaunay.CornersOf(simplex);
        int[] facet = [.. corners[..face], .. corners[(face + 1)..]];
        if (face % 2 == 1)
        {
            Array.Reverse(facet);
        }

        Facets.AddRange(facet);
        if (Agreement(simplex, face) < LeastAgreement)
        {
            Misfits.UnionWith(facet);
        }
    }
}
