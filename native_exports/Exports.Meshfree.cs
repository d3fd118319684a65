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
            CheckRequest request = MotesPoisson.ReadCheck(problem);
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
                solve.Check(request);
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
            Abi.Buffer(targets, targetCount, "targets");
            Sample(new(cloud, default, default, null), u, radii, targetCount, targets, compute, values, gradients);
        });

    /// <summary>motes_poisson_interpolate.</summary>
    [UnmanagedCallersOnly(EntryPoint = "managed_poisson_interpolate")]
    public static int PoissonInterpolate(
        byte* message, void* problem, double* u, double* radii, long targetCount, double* targets, void* compute,
        double* values, double* gradients) => Guard.Run(message, () =>
            Sample(MotesPoisson.Read(problem), u, radii, targetCount, targets, compute, values, gradients));

    /// <summary>motes_derivatives.</summary>
    [UnmanagedCallersOnly(EntryPoint = "managed_derivatives")]
    public static int Derivatives(
        byte* message, int dimensions, long count, double* points, double* surface, int order, void* compute,
        long* offsets, long* columns, double* values, long capacity, double* radii) => Guard.Run(message, () =>
        {
            Problem problem =
                new(MotesPoisson.ReadCloud(dimensions, count, points), default, default, null, order, surface);
            Abi.NotNull(offsets, "offsets");
            Abi.Buffer(columns, capacity, "columns");
            Abi.Buffer(values, capacity, "values");
            Abi.NotNull(radii, "radii");
            Workspace.Run(MotesCompute.Read(compute), 1, workspace =>
                Meshfree.Derivatives.Run(workspace, problem, offsets, columns, values, capacity, radii));
        });

    /// <summary>motes_diffusion_simulate.</summary>
    [UnmanagedCallersOnly(EntryPoint = "managed_diffusion_simulate")]
    public static int DiffusionSimulate(
        byte* message, void* problem, void* update, void* context, double* u0, void* schedule, void* compute,
        double* times, double* u, long* saved, double* radii, long* iterations) => Guard.Run(message, () =>
        {
            Problem given = MotesPoisson.Read(problem);
            Abi.NotNull(u0, "u0");
            Abi.NotNull(times, "times");
            Abi.NotNull(u, "u");
            Abi.NotNull(saved, "saved");
            Abi.NotNull(radii, "radii");
            Abi.NotNull(iterations, "iterations");
            DiffusionRun.Run(
                given, update is null ? null : Update, u0, MotesSchedule.Read(schedule), MotesCompute.Read(compute),
                new(times, u, null, saved, MotesSchedule.ReadCheckpoint(schedule)), radii, iterations,
                MotesPoisson.ReadCheck(problem));

            void Update(double time)
            {
                if (((delegate* unmanaged<void*, double, int>)update)(context, time) != 0)
                {
                    throw new OperationCanceledException("the update cancelled the run");
                }
            }
        });

    private static void Sample(
        Problem problem, double* u, double* radii, long targetCount, double* targets, void* compute, double* values,
        double* gradients)
    {
        Abi.NotNull(u, "u");
        Abi.NotNull(radii, "radii");
        Abi.Buffer(values, targetCount, "values");
        Abi.Buffer(gradients, targetCount, "gradients");
        int length = Abi.Int32(targetCount, "target_count");
        Interpolation.Run(problem, u, radii, length, targets, MotesCompute.Read(compute), values, gradients);
    }
}

[StructLayout(LayoutKind.Sequential)]
internal unsafe struct MotesPoisson
{
    // These are the struct's sizes in earlier releases.
    private const int SizeWithoutK = 104, SizeWithoutMesh = 128;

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
    public double* K;
    public long Order;
    public double* Surface;
    public long SimplexCount;
    public long* Simplices;
    public long* Materials;
    public long FacetCount;
    public long* Facets;
    public long* Patch;
    public long* HasRim;
    public void* Check;

    public static Cloud ReadCloud(long dimensions, long count, double* points)
    {
        Abi.Buffer(points, count, "points");
        return new(Abi.Int32(dimensions, "dimensions"), Abi.Int32(count, "count"), points);
    }

    public static CheckRequest ReadCheck(void* pointer) => MotesFieldCheck.Read(ReadStruct(pointer).Check);

    public static Problem Read(void* pointer)
    {
        MotesPoisson given = ReadStruct(pointer);
        Cloud cloud = ReadCloud(given.Dimensions, given.Count, given.Points);
        Abi.Buffer(given.F, given.Count, "f");
        Abi.Buffer(given.Where, given.Conditions, "where");
        Abi.Buffer(given.A, given.Conditions, "a");
        Abi.Buffer(given.B, given.Conditions, "b");
        Abi.Buffer(given.Value, given.Conditions, "value");
        Abi.Buffer(given.Normals, given.Conditions, "normals");
        ConditionArrays conditions =
            new(given.Conditions, given.Where, given.A, given.B, given.Value, given.Normals, given.Patch);
        int order = given.Order == 0 ? 2 : Abi.Int32(given.Order, "order");
        Coefficients coefficients = new(given.F, given.C, given.K);
        return new(cloud, coefficients, conditions, Abi.NullIfZero(given.H), order, given.Surface, given.ReadMesh());
    }

    private static MotesPoisson ReadStruct(void* pointer)
    {
        int earlierSize = pointer is not null && *(long*)pointer == SizeWithoutMesh ? SizeWithoutMesh : SizeWithoutK;
        return Abi.Options<MotesPoisson>(pointer, "problem", earlierSize);
    }

    private readonly MeshArrays? ReadMesh()
    {
        Abi.Buffer(Simplices, SimplexCount, "simplices");
        Abi.Buffer(Facets, FacetCount, "facets");
        if (SimplexCount == 0)
        {
            return null;
        }

        Abi.Buffer(Patch, Conditions, "patch");
        return new()
        {
            CellCount = Abi.Int32(SimplexCount, "simplex_count"),
            Cells = Simplices,
            Materials = Materials,
            FacetCount = Abi.Int32(FacetCount, "facet_count"),
            Facets = Facets,
            Patches = Patch,
            HasRim = HasRim,
        };
    }
}

[StructLayout(LayoutKind.Sequential)]
internal unsafe struct MotesFieldCheck
{
    public long Size;
    public delegate* unmanaged<void*, long, double, long, double*, long*, double*, void> Sample;
    public void* Context;
    public long Functions;
    public long Changing;
    public double* Errors;

    public static CheckRequest Read(void* pointer)
    {
        if (pointer is null)
        {
            return default;
        }

        MotesFieldCheck given = Abi.Options<MotesFieldCheck>(pointer, "check");
        Sampler? sampler = given.Sample is null
            ? null
            : (datum, time, count, places, entries, values) =>
                given.Sample(given.Context, (long)datum, time, count, places, entries, values);
        return new(sampler, ReadData(given.Functions, "functions"), ReadData(given.Changing, "changing"), given.Errors);
    }

    private static Data ReadData(long bits, string name)
    {
        const Data Known = Data.Source | Data.C | Data.K | Data.Value | Data.A | Data.Start;
        Require.That((bits & ~(long)Known) == 0, $"check.{name}", "a combination of MOTES_DATUM_* bits", bits);
        return (Data)bits;
    }
}

[StructLayout(LayoutKind.Sequential)]
internal unsafe struct MotesPoissonReport
{
    public long Size;
    public double Incompatibility;
    public fixed double Seconds[4];
}
