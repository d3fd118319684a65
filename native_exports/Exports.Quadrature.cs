using System.Runtime.InteropServices;
using Motes.Compute;
using Motes.Meshfree;
using Motes.Spatial;

namespace Motes.Native;

public static unsafe partial class Exports
{
    /// <summary>motes_triangulate.</summary>
    [UnmanagedCallersOnly(EntryPoint = "managed_triangulate")]
    public static int Triangulate(
        byte* message, int dimensions, long count, double* points, double* surface, void* compute, long* sizes,
        long* indices, long capacity) => Guard.Run(message, () =>
        {
            Cloud cloud = MotesPoisson.ReadCloud(dimensions, count, points);
            Abi.Buffer(surface, count, "surface");
            Abi.NotNull(sizes, "sizes");
            Abi.Buffer(indices, capacity, "indices");
            Workspace.Run(MotesCompute.Read(compute), 1, workspace =>
                Triangulation.Run(workspace, cloud, surface, sizes, indices, capacity));
        });

    /// <summary>motes_simplex_weights.</summary>
    [UnmanagedCallersOnly(EntryPoint = "managed_simplex_weights")]
    public static int SimplexWeights(
        byte* message, int dimensions, long count, double* points, long simplexCount, long* simplices, void* compute,
        double* masses, double* moments) => Guard.Run(message, () =>
        {
            Cloud cloud = MotesPoisson.ReadCloud(dimensions, count, points);
            Abi.Buffer(masses, count, "masses");
            Abi.Buffer(moments, count, "moments");
            Integrate(cloud, simplexCount, simplices, compute, integrals => integrals.WriteWeights(masses, moments));
        });

    /// <summary>motes_simplex_slopes.</summary>
    [UnmanagedCallersOnly(EntryPoint = "managed_simplex_slopes")]
    public static int SimplexSlopes(
        byte* message, int dimensions, long count, double* points, long simplexCount, long* simplices, double* u,
        void* compute, double* slopes) => Guard.Run(message, () =>
        {
            Cloud cloud = MotesPoisson.ReadCloud(dimensions, count, points);
            Abi.Buffer(u, count, "u");
            Abi.Buffer(slopes, count, "slopes");
            Integrate(cloud, simplexCount, simplices, compute, integrals => integrals.WriteSlopes(u, slopes));
        });

    /// <summary>motes_simplex_loads.</summary>
    [UnmanagedCallersOnly(EntryPoint = "managed_simplex_loads")]
    public static int SimplexLoads(
        byte* message, int dimensions, long count, double* points, long simplexCount, long* simplices, double* k,
        double* u, double* gradients, void* compute, double* linear, double* quadratic) => Guard.Run(message, () =>
        {
            Cloud cloud = MotesPoisson.ReadCloud(dimensions, count, points);
            Abi.Buffer(k, simplexCount, "k");
            Abi.Buffer(u, count, "u");
            Abi.Buffer(gradients, count, "gradients");
            Abi.Buffer(linear, count, "linear");
            Abi.Buffer(quadratic, count, "quadratic");
            Integrate(cloud, simplexCount, simplices, compute, integrals =>
                integrals.WriteLoads(k, u, gradients, linear, quadratic));
        });

    /// <summary>motes_simplex_stiffness.</summary>
    [UnmanagedCallersOnly(EntryPoint = "managed_simplex_stiffness")]
    public static int SimplexStiffness(
        byte* message, int dimensions, long count, double* points, long simplexCount, long* simplices, double* k,
        void* compute, long* offsets, long* columns, double* values, long capacity) => Guard.Run(message, () =>
        {
            Cloud cloud = MotesPoisson.ReadCloud(dimensions, count, points);
            Abi.Buffer(k, simplexCount, "k");
            Abi.NotNull(offsets, "offsets");
            Abi.Buffer(columns, capacity, "columns");
            Abi.Buffer(values, capacity, "values");
            Integrate(cloud, simplexCount, simplices, compute, integrals =>
                integrals.WriteStiffness(k, offsets, columns, values, capacity));
        });

    /// <summary>motes_poisson_conductivities.</summary>
    [UnmanagedCallersOnly(EntryPoint = "managed_poisson_conductivities")]
    public static int PoissonConductivities(
        byte* message, void* problem, void* compute, double* inSimplices, double* onFacets) => Guard.Run(message, () =>
        {
            Problem given = MotesPoisson.Read(problem);
            Abi.NotNull(inSimplices, "in_simplices");
            Abi.NotNull(onFacets, "on_facets");
            Workspace.Run(MotesCompute.Read(compute), 1, workspace =>
                MeshConductivities.Run(workspace, given, inSimplices, onFacets));
        });

    private static void Integrate(
        Cloud cloud, long simplexCount, long* simplices, void* compute, Action<SimplexIntegrals> write)
    {
        Abi.Buffer(simplices, simplexCount, "simplices");
        Workspace.Run(MotesCompute.Read(compute), 1, workspace =>
            write(new(workspace, cloud, simplexCount, simplices)));
    }
}
