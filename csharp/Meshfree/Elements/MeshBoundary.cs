using Motes.Compute;
using Motes.Lanes;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>
/// Holds the geometry of a mesh's boundary. A <em>facet</em> is one of its segments or triangles. Two facets meet in a
/// <em>hinge</em>, which is a point in the plane and an edge in space. A hinge is <em>sharp</em> if the normal turns
/// much there, and so are its rows. The facets that other hinges connect make up a <em>face</em>.
/// </summary>
internal sealed unsafe class MeshBoundary
{
    // A hinge is sharp below this cosine, which is about 26°. So a chamfer of 30° is sharp, and a circle of 14 segments
    // or more is smooth.
    private const double SharpCosine = 0.9;

    // Below this cosine two facets lie against each other, as at the tip of a crack.
    private const double FoldedCosine = -0.999;

    private readonly int[] corners, cells, faces;
    private readonly Vec3<Scalar64>[] normals;
    private readonly double[] areas;
    private readonly bool[] isSharp;

    public MeshBoundary(Arena arena, SimplexMesh mesh, MeshArrays given)
    {
        Mesh = mesh;
        Count = given.FacetCount;
        corners = new int[Count * Width];
        for (int corner = 0; corner < corners.Length; corner++)
        {
            corners[corner] = mesh.RowOf(given.Facets[corner]);
        }

        FacetsAround = new(arena, mesh.RowCount, corners, Width);
        cells = new int[Count];
        normals = new Vec3<Scalar64>[Count];
        areas = new double[Count];
        for (int facet = 0; facet < Count; facet++)
        {
            Measure(facet);
        }

        isSharp = new bool[mesh.RowCount];
        DisjointSets joined = new(Count);
        for (int facet = 0; facet < Count; facet++)
        {
            AddHinges(facet, joined);
        }

        faces = [.. Enumerable.Range(0, Count).Select(joined.Root)];
    }

    public SimplexMesh Mesh { get; }

    public int Count { get; }

    /// <summary>The number of a facet's corners.</summary>
    public int Width => Mesh.Dimensions;

    public Incidence FacetsAround { get; }

    public List<Hinge> Hinges { get; } = [];

    public ReadOnlySpan<int> CornersOf(int facet) => corners.AsSpan(facet * Width, Width);

    public int CellOf(int facet) => cells[facet];

    public int FaceOf(int facet) => faces[facet];

    /// <summary>The outward unit normal.</summary>
    public Vec3<Scalar64> NormalOf(int facet) => normals[facet];

    /// <summary>The area of a triangle, or the length of a segment.</summary>
    public double AreaOf(int facet) => areas[facet];

    public bool IsSharp(int row) => isSharp[row];

    public bool Contains(int row) => !FacetsAround[row].IsEmpty;

    /// <summary>How many of some rows are among others.</summary>
    [MethodImpl(AggressiveInlining)]
    private static int CountShared(ReadOnlySpan<int> rows, ReadOnlySpan<int> others)
    {
        int shared = 0;
        foreach (int row in rows)
        {
            shared += others.Contains(row) ? 1 : 0;
        }

        return shared;
    }

    /// <summary>
    /// Finds a facet's cell. The gradient of the λ of the cell's far corner gives the normal and the area.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private void Measure(int facet)
    {
        ReadOnlySpan<int> rows = CornersOf(facet);
        foreach (int cell in Mesh.CellsAround[rows[0]])
        {
            if (CountShared(Mesh.CornersOf(cell), rows) == Width)
            {
                Simplex shape = Mesh.ShapeOf(cell);
                Vec3<Scalar64> inward = shape.Gradients[Mesh.CornersOf(cell).IndexOfAnyExcept(rows)];
                cells[facet] = cell;
                normals[facet] = -1 / inward.Length() * inward;
                areas[facet] = Mesh.Dimensions * shape.Volume * inward.Length();
                return;
            }
        }

        throw new ArgumentException($"facet {facet} of the mesh is no side of any simplex");
    }

    /// <summary>Adds the hinges between a facet and those after it.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void AddHinges(int facet, DisjointSets joined)
    {
        ReadOnlySpan<int> rows = CornersOf(facet);
        for (int corner = 0; corner < Width; corner++)
        {
            int start = rows[corner];
            int end = Width == 2 ? start : rows[(corner + 1) % Width];
            foreach (int other in FacetsAround[start])
            {
                if (other <= facet || !CornersOf(other).Contains(end))
                {
                    continue;
                }

                double cosine = normals[facet].Dot(normals[other]);
                int far = CornersOf(other)[CornersOf(other).IndexOfAnyExcept(start, end)];
                bool risesOutward = normals[facet].Dot(Mesh.PointAt(far) - Mesh.PointAt(start)) > 0;
                Hinges.Add(new(facet, other, cosine, IsConcave: risesOutward || cosine < FoldedCosine));
                if (cosine < SharpCosine)
                {
                    isSharp[start] = true;
                    isSharp[end] = true;
                }
                else
                {
                    joined.Join(facet, other);
                }
            }
        }
    }

    /// <summary>Two facets that meet, and the cosine of the angle between their normals.</summary>
    internal readonly record struct Hinge(int One, int Other, double Cosine, bool IsConcave)
    {
        public bool IsSharp => Cosine < SharpCosine;
    }
}
