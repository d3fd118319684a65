using Motes.Integrators;
using Motes.Lanes;

namespace Motes.ThreeBody;

/// <summary>Twin systems under a fixed-step integrator: the kernel of every vector width and of the GPU.</summary>
internal struct FixedStepPixels<T, TIntegrator> : IPixels<T>
    where T : unmanaged, ILanes<T>
    where TIntegrator : unmanaged, IIntegrator<Shape<T>>
{
    private Gravity<T> gravity;
    private Gap<T> gap;
    private Shape<T> own, twin;
    private TIntegrator ownMotion, twinMotion;

    public Outcome<T> Start(in TwinStart<T> start, int remaining)
    {
        (gravity, gap, own, twin) = (new(start.Masses), start.Gap, start.Own, start.Twin);
        (ownMotion, twinMotion) = (default, default);
        ownMotion.Begin(own, start.Velocity, ref gravity);
        twinMotion.Begin(twin, start.Velocity, ref gravity);
        return After(0);
    }

    [MethodImpl(AggressiveOptimization)]
    public Outcome<T> Advance(int budget, T remaining) =>
        After(StepInTurns(budget, own.SquaredSides, T.InverseCubes(twin.SquaredSides)));

    // A step is a chain of some 60 dependent cycles: sides, inverse cubes, kick. The twins run half a step out of
    // phase, so that no link has to wait for the one written just before it. The positions stay in registers and the
    // velocities in memory, because both together would spill.
    [MethodImpl(AggressiveOptimization)]
    private int StepInTurns(int budget, in Vec3<T> firstSides, in Vec3<T> firstTwinCubes)
    {
        Shape<T> p = own, q = twin;
        Vec3<T> sides = firstSides, twinCubes = firstTwinCubes;
        int taken = 0;
        for (; taken < budget && T.AllAtMost(gap.Between(p, q).LengthSquared, gap.Limit); taken++)
        {
            Vec3<T> cubes = T.InverseCubes(sides);
            Gravity<T>.Pull twinPull = gravity.At(twinCubes);
            twinMotion.Step(ref q, ref twinPull);
            Vec3<T> twinSides = q.SquaredSides;
            Gravity<T>.Pull pull = gravity.At(cubes);
            ownMotion.Step(ref p, ref pull);
            twinCubes = T.InverseCubes(twinSides);
            sides = p.SquaredSides;
        }

        own = p;
        twin = q;
        return taken;
    }

    [MethodImpl(AggressiveOptimization)]
    private Outcome<T> After(int taken)
    {
        Shape<T> sum = ownMotion.Velocity + twinMotion.Velocity;
        Vec3<T> motion = sum.A + sum.B;
        return new(T.FromInteger(taken), gap.Between(own, twin).LengthSquared - gap.Limit, motion.X + motion.Y + motion.Z);
    }
}
