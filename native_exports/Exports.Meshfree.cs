using System.Runtime.InteropServices;
using Motes.Compute;
using Motes.Linear;
using Motes.Meshfree;
using Motes.Spatial;

namespace Motes.Native;

public static unsafe partial class Exports
{
    /// <summary>motes_neighbors.</summary>
    [UnmanagedCallersOnly(EntryPoint = "managed_neighbors")]
    public static int Neighbors(
        byte* message, int dimensions, long count, double* points, double radius, void* compute, long* offsets,
        long* indices, long capacity) => Guard.Run(message, () =>
        {
            Cloud cloud = MotesPoisson.ReadCloud(dimensions, count, points);
            Abi.NotNull(offsets, "offsets");
            Abi.Buffer(indices, capacity, "indices");
            NeighborSearch.Run(cloud, radius, MotesCompute.Read(compute), offsets, indices, capacity);
        });

    /// <summary>motes_poisson_solve.</summary>
    [UnmanagedCallersOnly(EntryPoint = "managed_poisson_solve")]
    public static int PoissonSolve(
        byte* message, void* problem, void* solver, void* compute, double* u, double* radii, double* shifts,
        void* report, void* details) => Guard.Run(message, () =>
        {
            (Problem given, SolverSettings settings) = (MotesPoisson.Read(problem), MotesSolver.Read(solver));
            Abi.NotNull(u, "u");
            Abi.NotNull(radii, "radii");
            Abi.NotNull(shifts, "shifts");
            if (details is not null)
            {
                Abi.Options<MotesPoissonReport>(details, "details");
            }

            MotesSolveReport.Fill(report, () => Workspace.Run(MotesCompute.Read(compute), 1, workspace =>
            {
                PoissonSolve solve = new(workspace, given, settings);
                Solution solution = solve.Run(u, radii, shifts);
                if (details is not null)
                {
                    ((MotesPoissonReport*)details)->Incompatibility = solve.Incompatibility;
                    solve.Timer.Seconds.CopyTo(new Span<double>(((MotesPoissonReport*)details)->Seconds, 4));
                }

                return solution;
            }));
        });

    /// <summary>motes_poisson_assemble.</summary>
    [UnmanagedCallersOnly(EntryPoint = "managed_poisson_assemble")]
    public static int PoissonAssemble(
        byte* message, void* problem, void* compute, long* offsets, long* columns, double* values, long capacity,
        double* rhs) => Guard.Run(message, () =>
        {
            Problem given = MotesPoisson.Read(problem);
            Abi.NotNull(offsets, "offsets");
            Abi.Buffer(columns, capacity, "columns");
            Abi.Buffer(values, capacity, "values");
            Abi.NotNull(rhs, "rhs");
            Workspace.Run(MotesCompute.Read(compute), 1, workspace =>
                SystemExport.Run(workspace, given, offsets, columns, values, capacity, rhs));
        });

    /// <summary>motes_interpolate.</summary>
    [UnmanagedCallersOnly(EntryPoint = "managed_interpolate")]
    public static int Interpolate(
        byte* message, int dimensions, long count, double* points, double* u, double* radii, long targetCount,
        double* targets, void* compute, double* values, double* gradients) => Guard.Run(message, () =>
        {
            Cloud cloud = MotesPoisson.ReadCloud(dimensions, count, points);
            Abi.Buffer(u, count, "u");
            Abi.Buffer(radii, count, "radii");
            Abi.Buffer(targets, targetCount, "targets");
            Abi.Buffer(values, targetCount, "values");
            Abi.Buffer(gradients, targetCount, "gradients");
            int length = Abi.Int32(targetCount, "target_count");
            Interpolation.Run(cloud, u, radii, length, targets, MotesCompute.Read(compute), values, gradients);
        });
}

[StructLayout(LayoutKind.Sequential)]
internal unsafe struct MotesPoisson
{
    public long Size;
    public long Dimensions;
    public long Count;
    public double* Points;
    public double* F;
    public double* C;
    public double H;
    public long Conditions;
    public long* Where;
    public double* A;
    public double* B;
    public double* Value;
    public double* Normals;

    public static Cloud ReadCloud(long dimensions, long count, double* points)
    {
        Abi.Buffer(points, count, "points");
        return new(Abi.Int32(dimensions, "dimensions"), Abi.Int32(count, "count"), points);
    }

    public static Problem Read(void* pointer)
    {
        MotesPoisson given = Abi.Options<MotesPoisson>(pointer, "problem");
        Cloud cloud = ReadCloud(given.Dimensions, given.Count, given.Points);
        Abi.Buffer(given.F, given.Count, "f");
        Abi.Buffer(given.Where, given.Conditions, "where");
        Abi.Buffer(given.A, given.Conditions, "a");
        Abi.Buffer(given.B, given.Conditions, "b");
        Abi.Buffer(given.Value, given.Conditions, "value");
        Abi.Buffer(given.Normals, given.Conditions, "normals");
        ConditionArrays conditions = new(given.Conditions, given.Where, given.A, given.B, given.Value, given.Normals);
        return new(cloud, given.F, given.C, conditions, Abi.NullIfZero(given.H));
    }
}

[StructLayout(LayoutKind.Sequential)]
internal unsafe struct MotesPoissonReport
{
    public long Size;
    public double Incompatibility;
    public fixed double Seconds[4];
}
