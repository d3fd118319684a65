namespace Motes.Meshfree;

/// <summary>
/// Says how the midpoints of its edges cut a simplex into smaller ones of equal size, which are called its children.
/// The <em>nodes</em> of a simplex are its corners, followed by the midpoints in the order of <see cref="MeshEdges"/>.
/// Each table lists the nodes at the corners of one child after another.
/// </summary>
internal static class Subdivision
{
    /// <summary>The number of a tetrahedron's nodes.</summary>
    public const int MostNodes = Simplex.MostCorners + MeshEdges.MostPerCell;

    // A later diagonal is taken only if it is better by this factor, so that rounding does not decide a tie.
    private const double ClearlyLarger = 1 + 1e-9;

    private static readonly int[] OfSegment = [0, 2, /**/ 2, 1];
    private static readonly int[] OfTriangle = [0, 3, 4, /**/ 1, 5, 3, /**/ 2, 4, 5, /**/ 3, 5, 4];

    // Cutting off a tetrahedron's corners leaves an octahedron, which is cut into four around one of its diagonals.
    private static readonly int[] CutOffCorners = [0, 4, 5, 7, /**/ 1, 4, 6, 8, /**/ 2, 5, 6, 9, /**/ 3, 7, 8, 9];
    private static readonly int[][] OfTetrahedron =
    [
        AroundDiagonal(4, 9, ring: [5, 6, 8, 7]),
        AroundDiagonal(5, 8, ring: [4, 6, 9, 7]),
        AroundDiagonal(7, 6, ring: [4, 5, 9, 8]),
    ];

    public static int CountEdges(int corners) => corners * (corners - 1) / 2;

    public static int CountNodes(int corners) => corners + CountEdges(corners);

    public static int CountChildren(int corners) => 1 << (corners - 1);

    /// <summary>The children of a segment or of a triangle.</summary>
    public static ReadOnlySpan<int> ChildrenOfFlat(int corners) => corners == 2 ? OfSegment : OfTriangle;

    /// <summary>
    /// The children of a cell. A tetrahedron is cut along the diagonal that gives its children the least stiffness, and
    /// so the least obtuse angles. Where a lattice's cells are cut into six, the children then repeat that pattern.
    /// </summary>
    /// <remarks>
    /// The four midpoints around the diagonal from the edge (0, j) lie in a plane on which λ₀ + λⱼ is constant. The two
    /// other such planes become the children's sides, and add their |∇λ₀ + ∇λⱼ|² to the stiffness. So the diagonal with
    /// the largest of the three is best.
    /// </remarks>
    public static ReadOnlySpan<int> ChildrenOfCell(in Simplex shape, int corners)
    {
        if (corners < Simplex.MostCorners)
        {
            return OfTriangle;
        }

        int[] best = [];
        double largest = -1;
        for (int corner = 1; corner < corners; corner++)
        {
            // This is the stiffness that a cut along this diagonal avoids.
            double avoided = (shape.Gradients[0] + shape.Gradients[corner]).LengthSquared.Value;
            if (avoided > ClearlyLarger * largest)
            {
                largest = avoided;
                best = OfTetrahedron[corner - 1];
            }
        }

        return best;
    }

    private static int[] AroundDiagonal(int start, int end, int[] ring)
    {
        IEnumerable<int> inner = ring.SelectMany((node, i) => new[] { start, end, node, ring[(i + 1) % ring.Length] });
        return [.. CutOffCorners, .. inner];
    }
}
