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
                ScaledSolve.Run(workspace, a.Open(workspace), settings, b, x0, x)));
        });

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
