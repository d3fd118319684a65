using System.Runtime.InteropServices;
using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// Interpolates data from the corners of a mesh's cells, or of its facets, to the midpoints of their edges. The
/// simplices are grouped into <em>pieces</em>, such as materials or faces, and the data may jump between two pieces.
/// </summary>
/// <remarks>
/// At each row, a linear function is fitted by least squares to the other corners of the simplices around it, within
/// one piece. If the value at the far end of an edge exceeds that function by q, the data are taken to follow the
/// parabola q·t² above it, where t runs from 0 to 1 along the edge. The edge's bulge is then −q/4. Each end of an edge
/// gives such an estimate, and the two are averaged. The result is linear in the data, and exact for linear data. As a
/// fit without weights does not depend on the axes, stretched cells cannot magnify rough data.
/// </remarks>
internal sealed class MidpointInterpolation
{
    // The fit has no slope in a direction in which the points reach less than this share of their whole extent, as
    // across a flat face. The share is well above rounding, and well below the stretch of any mesh.
    private const double LeastExtent = 1e-9;

    // A fit on the rim of a piece is one-sided, and misses most of the curvature. Its estimate has this weight against
    // 1 for any other, so that it counts only if both ends of an edge lie on the rim.
    private const double WeightOnRim = 1e-3;

    private readonly SimplexMesh mesh;
    private readonly int width, edgesPerSimplex;
    private readonly int[] corners;
    private readonly long[] pieces;
    private readonly Incidence around;
    private readonly double[] weights;

    private MidpointInterpolation(
        SimplexMesh mesh, int width, int[] corners, long[] pieces, Incidence around, Func<int, bool> isOnOuterRim)
    {
        this.mesh = mesh;
        this.width = width;
        this.corners = corners;
        this.pieces = pieces;
        this.around = around;
        edgesPerSimplex = Subdivision.CountEdges(width);
        weights = new double[mesh.RowCount];
        for (int row = 0; row < mesh.RowCount; row++)
        {
            weights[row] = isOnOuterRim(row) || JoinsPieces(row) ? WeightOnRim : 1;
        }
    }

    /// <summary>Gives a datum at one corner of a simplex. The row is that of the corner.</summary>
    public delegate double Datum(int simplex, int corner, int row);

    /// <summary>For data in the cells. Each material is a piece.</summary>
    public static MidpointInterpolation InCells(MeshBoundary boundary)
    {
        SimplexMesh mesh = boundary.Mesh;
        int[] corners = new int[mesh.CellCount * mesh.Width];
        long[] materials = new long[mesh.CellCount];
        for (int cell = 0; cell < mesh.CellCount; cell++)
        {
            mesh.CornersOf(cell).CopyTo(corners.AsSpan(cell * mesh.Width));
            materials[cell] = mesh.MaterialOf(cell);
        }

        return new(mesh, mesh.Width, corners, materials, mesh.CellsAround, boundary.Contains);
    }

    /// <summary>
    /// For data on the boundary. The facets of one face that have the same conditions are a piece. A facet beside a
    /// flux at a single point is a piece by itself, which keeps its data linear and so lets in exactly the heat given.
    /// </summary>
    public static MidpointInterpolation OnFacets(MeshBoundary boundary, FacetPatches patches)
    {
        int[] corners = new int[boundary.Count * boundary.Width];
        long[] pieces = new long[boundary.Count];
        Dictionary<(int Face, bool IsDirichlet, Patch? Patch, int Patches), int> firstFacets = [];
        for (int facet = 0; facet < boundary.Count; facet++)
        {
            int[] rows = boundary.CornersOf(facet).ToArray();
            rows.CopyTo(corners, facet * boundary.Width);

            // A piece is named by its first facet.
            pieces[facet] = facet;
            if (rows.All(row => patches.IsDirichlet(row) || patches.StraysAt(row).Length == 0))
            {
                Patch[] own = patches.Of(facet);
                (int, bool, Patch?, int) kind =
                    (boundary.FaceOf(facet), patches.IsDirichletFacet(facet), own.FirstOrDefault(), own.Length);
                firstFacets.TryAdd(kind, facet);
                pieces[facet] = firstFacets[kind];
            }
        }

        return new(boundary.Mesh, boundary.Width, corners, pieces, boundary.FacetsAround, boundary.IsSharp);
    }

    [MethodImpl(AggressiveOptimization)]
    public QuadraticField Interpolate(Datum datum)
    {
        double[] values = new double[corners.Length];
        for (int index = 0; index < corners.Length; index++)
        {
            (int simplex, int corner) = Math.DivRem(index, width);
            values[index] = datum(simplex, corner, corners[index]);
        }

        double[] bulges = new double[pieces.Length * edgesPerSimplex];
        if (values.Length > 0 && values.AsSpan().ContainsAnyExcept(values[0]))
        {
            AddBulges(values, bulges);
        }

        return new(width, values, bulges);
    }

    /// <summary>
    /// Subtracts from the spokes' rises the linear function of their offsets that fits them best, by the modified
    /// Gram-Schmidt method. Each coordinate in turn is removed from the rises and from the other coordinates.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private static void SubtractLinearFit(Span<Spoke> spokes)
    {
        double wholeSquare = 0;
        foreach (ref Spoke spoke in spokes)
        {
            wholeSquare += spoke.Offset.LengthSquared.Value;
        }

        foreach (Vec3<Scalar64> axis in (ReadOnlySpan<Vec3<Scalar64>>)[new(1, 0, 0), new(0, 1, 0), new(0, 0, 1)])
        {
            Vec3<Scalar64> timesOffsets = default;
            double timesRises = 0;
            foreach (ref Spoke spoke in spokes)
            {
                double coordinate = spoke.Offset.Dot(axis);
                timesOffsets += coordinate * spoke.Offset;
                timesRises += coordinate * spoke.Rise;
            }

            double square = timesOffsets.Dot(axis);
            if (square <= LeastExtent * LeastExtent * wholeSquare)
            {
                continue;
            }

            foreach (ref Spoke spoke in spokes)
            {
                double share = spoke.Offset.Dot(axis) / square;
                spoke.Offset -= share * timesOffsets;
                spoke.Rise -= share * timesRises;
            }
        }
    }

    private bool JoinsPieces(int row)
    {
        foreach (int simplex in around[row])
        {
            if (pieces[simplex] != pieces[around[row][0]])
            {
                return true;
            }
        }

        return false;
    }

    [MethodImpl(AggressiveOptimization)]
    private void AddBulges(double[] values, double[] bulges)
    {
        List<Spoke> spokes = [];
        List<long> finished = [];
        for (int row = 0; row < mesh.RowCount; row++)
        {
            finished.Clear();
            foreach (int simplex in around[row])
            {
                if (finished.Contains(pieces[simplex]))
                {
                    continue;
                }

                finished.Add(pieces[simplex]);
                GatherSpokes(row, pieces[simplex], values, spokes);
                SubtractLinearFit(CollectionsMarshal.AsSpan(spokes));
                foreach (Spoke spoke in spokes)
                {
                    bulges[spoke.Edge] -= spoke.Share * spoke.Rise / 4;
                }
            }
        }
    }

    /// <summary>Lists the edges that leave a row, once for each simplex of a piece that has them.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void GatherSpokes(int row, long piece, double[] values, List<Spoke> spokes)
    {
        spokes.Clear();
        foreach (int simplex in around[row])
        {
            for (int edge = 0; edge < edgesPerSimplex && pieces[simplex] == piece; edge++)
            {
                int start = (simplex * width) + MeshEdges.Starts[edge];
                int end = (simplex * width) + MeshEdges.Ends[edge];
                (int near, int far) = corners[start] == row ? (start, end) : (end, start);
                if (corners[near] == row)
                {
                    spokes.Add(new(
                        Edge: (simplex * edgesPerSimplex) + edge,
                        Share: weights[row] / (weights[row] + weights[corners[far]]),
                        Offset: mesh.PointAt(corners[far]) - mesh.PointAt(row),
                        Rise: values[far] - values[near]));
                }
            }
        }
    }

    /// <summary>An edge of one simplex, as seen from one of its ends.</summary>
    /// <param name="Edge">The edge's place among those of all simplices.</param>
    /// <param name="Share">This end's share in the edge's bulge.</param>
    /// <param name="Offset">The vector to the far end.</param>
    /// <param name="Rise">By how much the value at the far end exceeds that at this one.</param>
    private record struct Spoke(int Edge, double Share, Vec3<Scalar64> Offset, double Rise);
}
