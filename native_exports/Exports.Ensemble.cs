using System.Runtime.InteropServices;
using Motes.Compute;
using Motes.Ensemble;
using Motes.Gravity;

namespace Motes.Native;

public static unsafe partial class Exports
{
    /// <summary>motes_ensemble_simulate.</summary>
    [UnmanagedCallersOnly(EntryPoint = "managed_ensemble_simulate")]
    public static int EnsembleSimulate(
        byte* message, void* ensemble, void* compute, int* labels, double* measures, double* positions,
        double* velocities) => Guard.Run(message, () =>
        {
            (EnsembleSettings settings, Systems systems) = MotesEnsemble.Read(ensemble);
            Abi.Buffer(labels, systems.Count, "labels");
            Abi.Buffer(measures, systems.Count, "measures");
            Abi.Buffer(positions, systems.Count, "positions");
            Abi.Buffer(velocities, systems.Count, "velocities");
            int width = settings.Bodies * settings.Dimensions;
            Fates fates = new(labels, measures, new(positions, width), new(velocities, width));
            new EnsembleBatch<NoAddedForce>(new(settings, systems, fates), default).Run(MotesCompute.Read(compute));
        });
}

[StructLayout(LayoutKind.Sequential)]
internal unsafe struct MotesEnsemble
{
    public long Size;
    public long Count;
    public int Bodies;
    public int Dimensions;
    public double* Positions;
    public double* Velocities;
    public double* Masses;
    public double* Radii;
    public double* TEnd;
    public double* Dt;
    public double* Escape;
    public long Shared;
    public double G;
    public double Tol;
    public double MegnoLimit;
    public int Integrator;
    public int Megno;

    public static (EnsembleSettings, Systems) Read(void* pointer)
    {
        MotesEnsemble given = Abi.Options<MotesEnsemble>(pointer, "ensemble");
        Require.That(given.Megno is 0 or 1, "ensemble.megno", "0 or 1", given.Megno);
        Require.That(given.Shared is >= 0 and < 128, "ensemble.shared", "from 0 to 127", given.Shared);
        EnsembleSettings settings = new(
            given.Bodies, given.Dimensions, (EnsembleMethod)given.Integrator, given.G, Abi.NullIfZero(given.Tol),
            given.Megno == 1, Abi.NullIfZero(given.MegnoLimit));
        bool hasSteps = settings.Method == EnsembleMethod.WisdomHolman;
        (int width, long count) = (given.Bodies * given.Dimensions, given.Count);
        Abi.Buffer(given.Positions, count, "ensemble.positions");
        Abi.Buffer(given.Velocities, count, "ensemble.velocities");
        Abi.Buffer(given.Masses, count, "ensemble.masses");
        Abi.Buffer(given.TEnd, count, "ensemble.t_end");
        Abi.Buffer(given.Dt, hasSteps ? count : 0, "ensemble.dt");
        return (settings, new(
            count, new(given.Positions, width, IsShared(0)), new(given.Velocities, width, IsShared(1)),
            new(given.Masses, given.Bodies, IsShared(2)), new(given.Radii, given.Bodies, IsShared(3)),
            new(given.TEnd, 1, IsShared(4)), new(hasSteps ? given.Dt : null, 1, IsShared(5)),
            new(given.Escape, 1, IsShared(6))));

        bool IsShared(int bit) => (given.Shared >> bit & 1) == 1;
    }
}
