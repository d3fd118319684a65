using System.Runtime.InteropServices;
using Motes.Compute;
using Motes.Heat;
using Motes.Linear;

namespace Motes.Native;

public static unsafe partial class Exports
{
    /// <summary>motes_linalg_solve.</summary>
    [UnmanagedCallersOnly(EntryPoint = "managed_linalg_solve")]
    public static int LinalgSolve(
        byte* message, void* matrix, double* b, double* x0, void* solver, void* compute, double* x, void* report) =>
        Guard.Run(message, () =>
        {
            MotesMatrix a = MotesMatrix.Read(matrix);
            SolverSettings settings = MotesSolver.Read(solver);
            Abi.Buffer(b, a.Order, "b");
            Abi.Buffer(x, a.Order, "x");
            MotesSolveReport.Fill(report, () => Workspace.Run(MotesCompute.Read(compute), 1, workspace =>
                new PreparedSystem(a.Open(workspace), settings).Solve(b, x0, x)));
        });

    /// <summary>motes_linalg_prepare.</summary>
    [UnmanagedCallersOnly(EntryPoint = "managed_linalg_prepare")]
    public static int LinalgPrepare(byte* message, void* matrix, void* solver, void* compute, long* handle) =>
        Guard.Run(message, () =>
        {
            Abi.NotNull(handle, "handle");
            MotesMatrix a = MotesMatrix.Read(matrix);
            *handle = Handles.Add(new(a.Open, MotesSolver.Read(solver), MotesCompute.Read(compute)));
        });

    /// <summary>motes_linalg_solve_prepared.</summary>
    [UnmanagedCallersOnly(EntryPoint = "managed_linalg_solve_prepared")]
    public static int LinalgSolvePrepared(
        byte* message, long handle, double* b, double* x0, void* compute, double* x, void* report) =>
        Guard.Run(message, () =>
        {
            KeptSystem system = Handles.Find(handle);
            Abi.Buffer(b, system.Order, "b");
            Abi.Buffer(x, system.Order, "x");
            MotesSolveReport.Fill(report, () => system.Solve(b, x0, x, MotesCompute.Read(compute)));
        });

    /// <summary>motes_linalg_precondition.</summary>
    [UnmanagedCallersOnly(EntryPoint = "managed_linalg_precondition")]
    public static int LinalgPrecondition(
        byte* message, long handle, int transposed, double* r, void* compute, double* z) => Guard.Run(message, () =>
        {
            KeptSystem system = Handles.Find(handle);
            Require.That(transposed is 0 or 1, "transposed", "0 or 1", transposed);
            Abi.Buffer(r, system.Order, "r");
            Abi.Buffer(z, system.Order, "z");
            system.Precondition(r, z, transposed == 1, MotesCompute.Read(compute));
        });

    /// <summary>motes_linalg_free.</summary>
    [UnmanagedCallersOnly(EntryPoint = "managed_linalg_free")]
    public static int LinalgFree(byte* message, long handle) => Guard.Run(message, () => Handles.Free(handle));

    /// <summary>motes_heat_simulate.</summary>
    [UnmanagedCallersOnly(EntryPoint = "managed_heat_simulate")]
    public static int HeatSimulate(
        byte* message, void* rod, long count, double* u0, void* schedule, void* solver, void* compute, double* times,
        double* u, long* saved, long* iterations) => Guard.Run(message, () =>
        {
            Abi.Buffer(u0, count, "u0");
            Abi.NotNull(times, "times");
            Abi.NotNull(u, "u");
            Abi.NotNull(saved, "saved");
            Abi.NotNull(iterations, "iterations");
            Conduction.Run(
                MotesRod.Read(rod) with { Solver = MotesSolver.Read(solver) },
                MotesSchedule.Read(schedule),
                Abi.Int32(count, "count"),
                u0,
                MotesCompute.Read(compute),
                new(times, u, null, saved, MotesSchedule.ReadCheckpoint(schedule)),
                iterations);
        });
}
