using System.Runtime.InteropServices;
using Motes.Compute;
using Motes.Vortex;

namespace Motes.Native;

public static unsafe partial class Exports
{
    /// <summary>motes_vortex_velocities.</summary>
    [UnmanagedCallersOnly(EntryPoint = "managed_vortex_velocities")]
    public static int VortexVelocities(
        byte* message, void* flow, long count, double* positions, double* circulations, long targetCount,
        double* targets, void* compute, double* velocities) => Guard.Run(message, () =>
        {
            Abi.Buffer(targets, targetCount, "targets");
            int? wanted = targets is null ? null : Abi.Int32(targetCount, "target_count");
            ParticleArrays given = ReadParticles(count, positions, circulations, wanted, targets);
            Abi.Buffer(velocities, wanted ?? count, "velocities");
            Advection.Velocities(MotesFlow.Read(flow), given, MotesCompute.Read(compute), velocities);
        });

    /// <summary>motes_vortex_simulate.</summary>
    [UnmanagedCallersOnly(EntryPoint = "managed_vortex_simulate")]
    public static int VortexSimulate(
        byte* message, void* flow, long count, double* positions, double* circulations, void* schedule, void* compute,
        double* times, double* keptPositions, long* saved, double* core) => Guard.Run(message, () =>
        {
            Abi.NotNull(times, "times");
            Abi.Buffer(keptPositions, count, "kept_positions");
            Abi.NotNull(saved, "saved");
            Abi.NotNull(core, "core");
            Advection.Simulate(
                MotesFlow.Read(flow),
                ReadParticles(count, positions, circulations),
                MotesSchedule.Read(schedule),
                MotesCompute.Read(compute),
                new(times, keptPositions, null, saved, MotesSchedule.ReadCheckpoint(schedule)),
                core);
        });

    /// <summary>motes_vortex_vorticity.</summary>
    [UnmanagedCallersOnly(EntryPoint = "managed_vortex_vorticity")]
    public static int VortexVorticity(
        byte* message, void* flow, long count, double* positions, double* circulations, void* compute, double* values,
        long* shape, double* nodes) => Guard.Run(message, () =>
        {
            Abi.NotNull(values, "values");
            Abi.NotNull(shape, "shape");
            Abi.NotNull(nodes, "nodes");
            Lattice lattice = Advection.Vorticity(
                MotesFlow.Read(flow), ReadParticles(count, positions, circulations), MotesCompute.Read(compute),
                    values);
            (shape[0], shape[1]) = (lattice.Rows + 1, lattice.Columns + 1);
            (nodes[0], nodes[1], nodes[2], nodes[3]) = (lattice.X, lattice.Y, lattice.Dx, lattice.Dy);
        });

    private static ParticleArrays ReadParticles(
        long count, double* positions, double* circulations, int? targetCount = null, double* targets = null)
    {
        Abi.Buffer(positions, count, "positions");
        Abi.Buffer(circulations, count, "circulations");
        return new(Abi.Int32(count, "count"), positions, circulations, targetCount, targets);
    }
}

[StructLayout(LayoutKind.Sequential)]
internal unsafe struct MotesFlow
{
    public long Size;
    public VortexMethod Method;
    public int Follows;
    public long CellsX;
    public long CellsY;
    public fixed double Domain[4];
    public double Core;
    public double Tol;
    public long Points;

    public static VortexSettings Read(void* pointer)
    {
        MotesFlow flow = Abi.Options<MotesFlow>(pointer, "flow", earlierSize: 80);
        Require.That(flow.Points == 0 || (flow.Points == 1 && flow.Core == 0),
            "flow.points", "0, or 1 with no core", flow.Points);
        return new()
        {
            Method = flow.Method,
            Cells = Abi.Int32(flow.CellsX, "cells_x"),
            CellsY = flow.CellsY == 0 ? null : Abi.Int32(flow.CellsY, "cells_y"),
            Domain = flow.Follows == 0 ? new(flow.Domain[0], flow.Domain[1], flow.Domain[2], flow.Domain[3]) : null,
            Core = flow.Points == 1 ? 0 : Abi.NullIfZero(flow.Core),
            Tolerance = Abi.NullIfZero(flow.Tol),
        };
    }
}
