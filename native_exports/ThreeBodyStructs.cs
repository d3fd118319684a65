using System.Runtime.InteropServices;
using Motes.Compute;
using Motes.Integrators;
using Motes.ThreeBody;

namespace Motes.Native;

[StructLayout(LayoutKind.Sequential)]
internal unsafe struct MotesThreebodySystem
{
    public long Size;
    public fixed double Masses[3];
    public fixed double Positions[9];
    public fixed double Velocities[9];
    public double G;

    public static ThreeBodySystem Read(void* pointer)
    {
        ref MotesThreebodySystem system = ref Abi.Options<MotesThreebodySystem>(pointer, "system");
        return new(system.Body(0), system.Body(1), system.Body(2), system.G);
    }

    public static void Write(void* pointer, ThreeBodySystem source)
    {
        ref MotesThreebodySystem system = ref Abi.Options<MotesThreebodySystem>(pointer, "system");
        system.G = source.G;
        Body[] bodies = [source.Body1, source.Body2, source.Body3];
        for (int i = 0, x = 0; i < 3; i++, x += 3)
        {
            system.Masses[i] = bodies[i].Mass;
            (system.Positions[x], system.Positions[x + 1], system.Positions[x + 2]) = bodies[i].Position;
            (system.Velocities[x], system.Velocities[x + 1], system.Velocities[x + 2]) = bodies[i].Velocity;
        }
    }

    private readonly Body Body(int i)
    {
        int x = 3 * i;
        return new(
            Masses[i],
            (Positions[x], Positions[x + 1], Positions[x + 2]),
            (Velocities[x], Velocities[x + 1], Velocities[x + 2]));
    }
}

[StructLayout(LayoutKind.Sequential)]
internal unsafe struct MotesDivergenceSettings
{
    public long Size;
    public long Steps;
    public double Dt;
    public double Shift;
    public double Threshold;
    public Axis XAxis;
    public Axis YAxis;
    public Integrator Integrator;
    public Precision Precision;
    public double Tol;
    public long Resume;
    public int Body;
    public int Planar;

    private const int EarlierSize = 72;

    public static DivergenceSettings Read(void* pointer)
    {
        MotesDivergenceSettings settings = Abi.Options<MotesDivergenceSettings>(pointer, "settings", EarlierSize);
        Require.That(settings.Planar is 0 or 1, "settings.planar", "0 or 1", settings.Planar);
        return new()
        {
            Body = settings.Body == 0 ? 1 : settings.Body,
            Planar = settings.Planar == 1,
            Steps = Abi.Int32(settings.Steps, "steps"),
            Dt = settings.Dt,
            Shift = settings.Shift,
            Threshold = settings.Threshold,
            XAxis = settings.XAxis,
            YAxis = settings.YAxis,
            Integrator = settings.Integrator,
            Precision = settings.Precision,
            Tolerance = Abi.NullIfZero(settings.Tol),
        };
    }

    public static void Write(void* pointer, DivergenceSettings source)
    {
        MotesDivergenceSettings settings = Abi.Options<MotesDivergenceSettings>(pointer, "settings", EarlierSize);
        (settings.Body, settings.Planar) = (source.Body, source.Planar ? 1 : 0);
        (settings.Steps, settings.Dt) = (source.Steps, source.Dt);
        (settings.Shift, settings.Threshold) = (source.Shift, source.Threshold);
        (settings.XAxis, settings.YAxis) = (source.XAxis, source.YAxis);
        (settings.Integrator, settings.Precision) = (source.Integrator, source.Precision);
        (settings.Tol, settings.Resume) = (source.Tolerance ?? 0, 0);
        Buffer.MemoryCopy(&settings, pointer, settings.Size, settings.Size);
    }
}

[StructLayout(LayoutKind.Sequential)]
internal unsafe struct MotesMapGrid
{
    public long Size;
    public long Nx;
    public long Ny;
    public double XMin;
    public double XMax;
    public double YMin;
    public double YMax;

    public static MapGrid Read(void* pointer)
    {
        MotesMapGrid grid = Abi.Options<MotesMapGrid>(pointer, "grid");
        return new(Abi.Int32(grid.Nx, "nx"), Abi.Int32(grid.Ny, "ny"), grid.XMin, grid.XMax, grid.YMin, grid.YMax);
    }

    public static void Write(void* pointer, MapGrid source)
    {
        ref MotesMapGrid grid = ref Abi.Options<MotesMapGrid>(pointer, "grid");
        (grid.Nx, grid.Ny) = (source.Nx, source.Ny);
        (grid.XMin, grid.XMax, grid.YMin, grid.YMax) = (source.XMin, source.XMax, source.YMin, source.YMax);
    }
}
