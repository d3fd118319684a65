using Motes.Ensemble;
using Motes.Gravity;
using Motes.Integrators;
using Motes.Lanes;
using Motes.NBody;

namespace Motes.Tests;

/// <summary>
/// One force, written once, must reach every integrator with the right time, positions and velocities. The force has a
/// known solution: with G·M = 1, it keeps a pair on the spiral of radius r = 1 + t/10 and angle t.
/// </summary>
public unsafe class AddedForceTests
{
    private const double Growth = 0.1, Duration = 2, LightMass = 0.05, Step = 1e-3;

    private static readonly double[] Masses = [1 - LightMass, LightMass];

    public static TheoryData<int, double?, double> BodyIntegrators => new()
    {
        { (int)Integrator.Euler, null, 1e-2 },
        { (int)Integrator.Leapfrog, null, 1e-3 },
        { (int)Integrator.Rk2, null, 1e-5 },
        { (int)Integrator.Rk4, null, 1e-11 },
        { (int)Integrator.Adaptive, 1e-8, 1e-4 },
        { IntegratorTable.WisdomHolmanNumber, null, 1e-3 },
        { IntegratorTable.HermiteNumber, 1e-14, 1e-10 },
    };

    [Theory]
    [MemberData(nameof(BodyIntegrators))]
    public void EveryIntegratorOfNBodiesFollowsTheSpiral(int integrator, double? tolerance, double error)
    {
        // First, tracers about a lone mass fill some whole vectors and a part of one. Then the two masses go alone.
        const int Count = 12;
        double[] masses = [1, .. new double[Count - 1]];
        double[] positions = new double[3 * Count], velocities = new double[3 * Count];
        for (int body = 1; body < Count; body++)
        {
            Spiral(0, phase: body).Position.CopyTo(positions, 3 * body);
            Spiral(0, phase: body).Velocity.CopyTo(velocities, 3 * body);
        }

        double[] end = FollowBodies(integrator, tolerance, masses, positions, velocities);
        for (int body = 1; body < Count; body++)
        {
            AssertNear(Spiral(Duration, phase: body).Position, end.AsSpan(3 * body, 3), error);
        }

        end = FollowBodies(integrator, tolerance, Masses, OfPair(Spiral(0).Position), OfPair(Spiral(0).Velocity));
        AssertNear(OfPair(Spiral(Duration).Position), end, error);
    }

    [Theory]
    [InlineData(false, 1e-4)]
    [InlineData(true, 1e-3)]
    public void BothIntegratorsOfEnsemblesFollowTheSpiral(bool isWisdomHolman, double error)
    {
        double[] end = new double[6], endVelocities = new double[6], measures = new double[4];
        int[] labels = [-1, -1, -1, -1];
        double duration = Duration, step = Step;
        fixed (double* x = OfPair(Spiral(0).Position), v = OfPair(Spiral(0).Velocity), m = Masses)
        fixed (double* endX = end, endV = endVelocities, measured = measures)
        fixed (int* labelled = labels)
        {
            EnsembleMethod method = isWisdomHolman ? EnsembleMethod.WisdomHolman : EnsembleMethod.Adaptive;
            EnsembleCall call = new(
                new(Bodies: 2, Dimensions: 3, method, G: 1, GivenTolerance: 1e-8, HasMegno: false, MegnoLimit: null),
                new(1, new(x, 6), new(v, 6), new(m, 2), default, new(&duration, 1), new(&step, 1), default),
                new(labelled, measured, new(endX, 6), new(endV, 6)));
            new EnsembleBatch<SpiralForce>(call, default).Run(new());
        }

        AssertNear(OfPair(Spiral(Duration).Position), end, error);
    }

    private static double[] FollowBodies(int integrator, double? tolerance, double[] masses, double[] x, double[] v)
    {
        double[] times = new double[2], positions = new double[2 * x.Length], velocities = new double[2 * x.Length];
        long count = 0;
        Schedule schedule = new(Step, (long)(Duration / Step));
        RunSettings settings = new(new(), schedule, IntegratorTable.KindOf(integrator), tolerance)
        {
            AddedForce = new AddedForce<SpiralForce>(default),
        };
        fixed (double* first = x, firstV = v, m = masses, t = times, kept = positions, keptV = velocities)
        {
            Simulation simulation = new(settings, new(t, kept, keptV, &count));
            simulation.Run(new(masses.Length, first, firstV, m), collisions: null, new());
        }

        return positions[x.Length..];
    }

    private static (double[] Position, double[] Velocity) Spiral(double time, double phase = 0)
    {
        double r = 1 + (Growth * time);
        (double sin, double cos) = Math.SinCos(time + phase);
        return ([r * cos, r * sin, 0], [(Growth * cos) - (r * sin), (Growth * sin) + (r * cos), 0]);
    }

    /// <summary>The two bodies' vectors about their centre of mass, given the second's relative to the first.</summary>
    private static double[] OfPair(double[] relative) =>
        [.. relative.Select(each => -Masses[1] * each), .. relative.Select(each => Masses[0] * each)];

    private static void AssertNear(double[] expected, ReadOnlySpan<double> found, double error)
    {
        for (int i = 0; i < expected.Length; i++)
        {
            Assert.Equal(expected[i], found[i], error);
        }
    }

    /// <summary>
    /// On the spiral, the acceleration is −x + 2(ṙ/r)(v − (ṙ/r)x), of which gravity gives −x/r³. The force is the rest.
    /// It is linear in x and v, so it moves no centre of mass and holds in any unit of length.
    /// </summary>
    private readonly struct SpiralForce : IAddedForce
    {
        public static bool Exists => true;

        public Vec3<T> Acceleration<T>(T time, Vec3<T> position, Vec3<T> velocity)
            where T : unmanaged, ILanes<T>
        {
            T r = 1 + (Growth * time), rate = Growth / r;
            return (((1 / (r * r * r)) - 1 - (2 * rate * rate)) * position) + (2 * rate * velocity);
        }
    }
}
