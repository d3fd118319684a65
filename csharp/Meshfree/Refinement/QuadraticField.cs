namespace Motes.Meshfree;

/// <summary>
/// Holds a function that is quadratic within each of some simplices, and may jump from one to the next. It is given by
/// its values at the corners and by the <em>bulge</em> of each edge, which is how far the value at the edge's midpoint
/// lies above the mean of those at its ends.
/// </summary>
/// <param name="width">The number of a simplex's corners.</param>
/// <param name="atCorners">The values at the corners of each simplex in turn.</param>
/// <param name="bulges">The bulges of the edges of each simplex in turn.</param>
internal sealed class QuadraticField(int width, double[] atCorners, double[] bulges)
{
    // A coefficient is rough along an edge if it bulges by more than this share of its mean there. Any share below 1
    // keeps the coefficient's sign, and a smooth one that changes by a factor of 4 along the edge just passes this one.
    private const double MostBulge = 0.25;

    private readonly int edgesPerSimplex = Subdivision.CountEdges(width);
    private readonly double[] bulges = bulges;

    /// <summary>The value at one of a simplex's nodes, which are numbered as in <see cref="Subdivision"/>.</summary>
    [MethodImpl(AggressiveInlining)]
    public double At(int simplex, int node) => node < width
        ? atCorners[(simplex * width) + node]
        : MeanOfEnds(simplex, node - width) + bulges[(simplex * edgesPerSimplex) + node - width];

    /// <summary>
    /// Makes a coefficient linear along the edges where it is rough, since a bulge beside a jump could change its sign.
    /// </summary>
    /// <param name="partner">
    /// A datum to make linear along the same edges, or null. Where c or Robin's a is large, u is close to f/c or to
    /// g/a, so the two of such a pair must be interpolated alike.
    /// </param>
    [MethodImpl(AggressiveOptimization)]
    public void StraightenWhereRough(QuadraticField? partner = null)
    {
        for (int index = 0; index < bulges.Length; index++)
        {
            (int simplex, int edge) = Math.DivRem(index, edgesPerSimplex);
            if (Math.Abs(bulges[index]) > MostBulge * Math.Abs(MeanOfEnds(simplex, edge)))
            {
                bulges[index] = 0;
                if (partner is not null)
                {
                    partner.bulges[index] = 0;
                }
            }
        }
    }

    [MethodImpl(AggressiveInlining)]
    private double MeanOfEnds(int simplex, int edge)
    {
        int first = simplex * width;
        return (atCorners[first + MeshEdges.Starts[edge]] / 2) + (atCorners[first + MeshEdges.Ends[edge]] / 2);
    }
}
