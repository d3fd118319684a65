using Motes.Integrators;
using Motes.Lanes;

namespace Motes.ThreeBody;

/// <summary>Twin systems under a fixed-step integrator: the kernel of every vector width and of the GPU.</summary>
internal unsafe struct FixedStepPixels<T, TCubes, TIntegrator> : IPixels<T>
    where T : unmanaged, ILanes<T>
    where TCubes : IInverseCubes
    where TIntegrator : unmanaged, IIntegrator<T>
{
    private Gravity<T> gravity;
    private Separation<T> separation;
    private Orbit<T, TCubes, TIntegrator> own, twin;

    public static int Lag => TIntegrator.Lag;

    public PixelReport<T> Start(in TwinStart<T> start, DivergenceSettings settings)
    {
        (gravity, separation, own, twin) = (new(start.Masses), start.Separation, default, default);
        own.Begin(start.Own, start.Velocity, gravity);
        twin.Begin(start.Twin, start.Velocity, gravity);

        // The lanes of a vector run in lockstep, so a method's start-up is done here.
        PixelReport<T> report = After(0);
        int warmUp = Math.Min(TIntegrator.WarmUpSteps, settings.Steps);
        for (int taken = 0; taken < warmUp && T.AllAtMost(report.Excess, default); report = After(++taken))
        {
            own.Step(gravity, taken);
            twin.Step(gravity, taken);
        }

        return report;
    }

    public PixelReport<T> AdvanceOnGpu(int budget, T remaining) => After(StepInTurns(budget));

    [MethodImpl(AggressiveOptimization)]
    public PixelReport<T> AdvanceOnCpu(int budget, T remaining, T* scratch) =>
        After(sizeof(TIntegrator) == sizeof(T)
            ? StepInterleaved(budget, own.Position.SquaredSides, TCubes.InverseCubes(twin.Position.SquaredSides))
            : StepInTurns(budget));

    [MethodImpl(AggressiveOptimization)]
    private int StepInTurns(int budget)
    {
        int taken = 0;
        while (taken < budget &&
            T.AllAtMost(separation.Between(own.Position, twin.Position).LengthSquared, separation.Limit))
        {
            taken++;
            for (int index = 0; index < TIntegrator.Stages; index++)
            {
                own.TakeStage(gravity, index);
                twin.TakeStage(gravity, index);
            }
        }

        return taken;
    }

    // For a method that stores only a velocity, which is small enough to be inlined twice. A step is a chain of some 60
    // dependent cycles: sides, inverse cubes, kick. The twins run half a step out of phase, so that no link has to wait
    // for the one written just before it. The orbits' own cubes are not kept up.
    [MethodImpl(AggressiveOptimization)]
    private int StepInterleaved(int budget, in Vec3<T> firstSides, in Vec3<T> firstTwinCubes)
    {
        // AVX-512 has the registers to hold the positions. With fewer, the JIT's spills cost more than memory does.
        Shape<T> ownCopy = own.Position, twinCopy = twin.Position;
        ref Shape<T> p = ref sizeof(T) == 64 ? ref ownCopy : ref own.Position;
        ref Shape<T> q = ref sizeof(T) == 64 ? ref twinCopy : ref twin.Position;
        Vec3<T> sides = firstSides, twinCubes = firstTwinCubes;
        Stage<T> stage = default;
        int taken = 0;
        for (; taken < budget && T.AllAtMost(separation.Between(p, q).LengthSquared, separation.Limit); taken++)
        {
            Vec3<T> cubes = TCubes.InverseCubes(sides);
            if (sizeof(T) == 64)
            {
                twin.Advance(ref q, gravity.At(twinCubes), stage);
                Vec3<T> twinSides = q.SquaredSides;
                own.Advance(ref p, gravity.At(cubes), stage);
                twinCubes = TCubes.InverseCubes(twinSides);
                sides = p.SquaredSides;
            }
            else
            {
                Vec3<T> twinSides = twin.AdvanceInPlace(gravity.At(twinCubes), stage);
                sides = own.AdvanceInPlace(gravity.At(cubes), stage);
                twinCubes = TCubes.InverseCubes(twinSides);
            }
        }

        if (sizeof(T) == 64)
        {
            own.Position = p;
            twin.Position = q;
        }

        return taken;
    }

    [MethodImpl(AggressiveOptimization)]
    private PixelReport<T> After(int taken) => new(
        T.FromInteger(taken),
        separation.Between(own.Position, twin.Position).LengthSquared - separation.Limit,
        own.VelocitySum + twin.VelocitySum);
}
