using Motes.Compute;
using Motes.Lanes;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>Fills the domain of a cloud with triangles or tetrahedra, knowing only its points and normals.</summary>
internal static unsafe class Triangulation
{
    /// <summary>
    /// Writes the numbers of simplices, facets and misfits to <paramref name="sizes"/>. Writes the corners of the
    /// simplices, the corners of the facets and the misfits to <paramref name="indices"/>, if there is room for all.
    /// </summary>
    public static void Run(Workspace workspace, Cloud cloud, double* normals, long* sizes, long* indices, long capacity)
    {
        workspace.RequireCpu("a triangulation");
        Require.AllFinite(normals, cloud.Count, cloud.Dimensions, "normals");
        (Vec3<Scalar64> low, Vec3<Scalar64> high) = CellList.Bounds(cloud.Count, cloud.At);
        Vec3<Scalar64> centre = low + (0.5 * (high - low));
        Vec3<Scalar64>[] places = new Vec3<Scalar64>[cloud.Count];
        Vec3<Scalar64>[] directions = new Vec3<Scalar64>[cloud.Count];
        for (int point = 0; point < cloud.Count; point++)
        {
            places[point] = cloud.At(point) - centre;
            directions[point] = Vectors.Read(normals, point, cloud.Dimensions).Unit();
        }

        Interior interior = GapOpening.Triangulate(workspace, cloud.Dimensions, places, directions);
        sizes[0] = interior.Simplices.Count / (cloud.Dimensions + 1);
        sizes[1] = interior.Facets.Count / cloud.Dimensions;
        sizes[2] = interior.Misfits.Count;
        int[] all = [.. interior.Simplices, .. interior.Facets, .. interior.Misfits];
        for (int place = 0; place < all.Length && all.Length <= capacity; place++)
        {
            indices[place] = all[place];
        }
    }
}
