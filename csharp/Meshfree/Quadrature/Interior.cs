using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// Decides which simplices of a Delaunay triangulation are inside a cloud's domain. One with an interior point as a
/// corner is inside. One whose corners are all on the boundary is inside if it lies behind their normals. The faces
/// between inside and outside are the <em>facets</em>. If all is well, their corners are exactly the boundary's points,
/// and they face the way of those points' normals. The points where that fails are the <em>misfits</em>.
/// </summary>
internal sealed class Interior
{
    // A facet fits if the mean cosine between its normal and those of its corners is above this. A facet that spans a
    // gap has about zero, and one with all its corners at corners of a box has 0.58.
    private const double LeastAgreement = 0.15;

    // The sweeps that correct single simplices end after this many. Two nearly always suffice.
    private const int MostSweeps = 8;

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
                isInside[simplex] = LiesBehindNormals(simplex);
                doubtful.Add(simplex);
            }
        }

        Correct(doubtful);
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
    /// The normals say little about a flat simplex that lies in the boundary. So a simplex changes sides if fewer
    /// facets then face the wrong way.
    /// </summary>
    private void Correct(List<int> doubtful)
    {
        bool hasChanged = true;
        for (int sweep = 0; sweep < MostSweeps && hasChanged; sweep++)
        {
            hasChanged = false;
            foreach (int simplex in doubtful)
            {
                int wrongIfInside = 0;
                int wrongIfOutside = 0;
                for (int face = 0; face < delaunay.Width; face++)
                {
                    double agreement = Agreement(simplex, face);
                    bool isNeighbourInside = isInside[delaunay.NeighboursOf(simplex)[face]];
                    wrongIfInside += !isNeighbourInside && agreement < LeastAgreement ? 1 : 0;
                    wrongIfOutside += isNeighbourInside && -agreement < LeastAgreement ? 1 : 0;
                }

                if (isInside[simplex] ? wrongIfOutside < wrongIfInside : wrongIfInside < wrongIfOutside)
                {
                    isInside[simplex] = !isInside[simplex];
                    hasChanged = true;
                }
            }
        }
    }

    /// <summary>The mean cosine between a face's outward normal and the normals of its corners.</summary>
    private double Agreement(int simplex, int face)
    {
        Span<Vec3<Scalar64>> places = stackalloc Vec3<Scalar64>[delaunay.Width];
        Span<Vec3<Scalar64>> slopes = stackalloc Vec3<Scalar64>[delaunay.Width];
        delaunay.ReadCorners(simplex, places);
        SimplexShape.Measure(places, slopes);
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
        Misfits.UnionWith(Enumerable.Range(0, normals.Length).Where(point => isOnFacet[point] == normals[point].IsZero()));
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
