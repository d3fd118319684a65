using Motes.Compute;
using Motes.Integrators;
using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.NBody;

/// <summary>
/// The adaptive integrator, a <see cref="BulirschStoerRun"/> with one step size for all bodies. It works in the frame
/// of the centre of mass, with each position and velocity as the sum of two doubles.
/// </summary>
internal sealed unsafe class AdaptiveIntegrator : BodyIntegrator
{
    // The multipole method's error changes abruptly as bodies change cells, and it has no estimate of that noise.
    public static readonly IntegratorKind Kind = new("adaptive", setup => new AdaptiveIntegrator(setup))
    {
        UsualTolerance = UsualTolerance,
        CostOverSum = 3,
        HasLowParts = true,
        Methods = [GravityMethod.Direct, GravityMethod.Tree],
    };

    private const double UsualTolerance = 1e-13;

    // The first step is this share of the whole system's free-fall time. The steps after it soon find the true pace.
    private const double FirstStepShare = 0.1;

    // The caller is warned if the forces' noise allows only a tolerance this many times the one that was given.
    private const double NoiseOverTolerance = 10;

    private readonly DoubleDouble positions, velocities;
    private readonly AdaptiveForce force;
    private readonly double? givenTolerance;

    // These are the position of the centre of mass at the start, and its velocity.
    private readonly Vector centre, centreVelocity;

    private AdaptiveIntegrator(IntegratorSetup setup)
        : base(setup)
    {
        centre = Particles.Mean(Bodies.Positions.Host);
        centreVelocity = Particles.Mean(Bodies.Velocities.Host);
        positions = Subtract(Bodies.Positions, centre);
        velocities = Subtract(Bodies.Velocities, centreVelocity);
        Field.Lows = positions.Low;
        givenTolerance = setup.Tolerance;
        force = new(Bodies, givenTolerance ?? UsualTolerance);
    }

    public override DeviceArray LowPositions => positions.Low;

    private Field Field => Bodies.Gravity.Field;

    public override TimeLoop CreateLoop(IStateRecorder recorder)
    {
        // In the particles' units, the system's size and each mass are about 1.
        double freeFallTime = 1 / Math.Sqrt(Particles.ScaledG * Particles.Sources);
        double firstStep = Math.Min(FirstStepShare * freeFallTime, Math.Abs(Schedule.Steps * Schedule.Dt));
        return new BulirschStoerRun(Workspace, Schedule, recorder, positions, velocities, force, firstStep)
        {
            Watch = Bodies.Contacts,
        };
    }

    public override string? Warning()
    {
        if (!(force.AttainableTolerance > NoiseOverTolerance * givenTolerance))
        {
            return null;
        }

        return Invariant($"tol = {givenTolerance:0e0} is below the noise of these forces, which allows only about ") +
            Invariant($"{force.AttainableTolerance:0e0}; leave tol out, or use method='direct' in double precision");
    }

    public override bool TryWrite(double time, double* positions, double* velocities)
    {
        Vector centreNow = centre + ((time - Bodies.StartTime) * centreVelocity);
        return TryWrite(this.positions, centreNow, positions) && TryWrite(this.velocities, centreVelocity, velocities);
    }

    private bool TryWrite(DoubleDouble vectors, Vector shift, double* rows) =>
        Particles.Write(vectors.High.SyncToHost(), rows, vectors.Low.SyncToHost(), shift);

    /// <summary>Takes one vector from each body's, in place. What that rounds away goes into the low parts.</summary>
    private DoubleDouble Subtract(DeviceArray vectors, Vector shift)
    {
        double[] components = [shift.X.Value, shift.Y.Value, shift.Z.Value];
        int stride = Particles.Stride, count = Particles.Count;
        DoubleDouble difference = new(vectors, Workspace.NewArray(vectors.Length));
        difference.Low.Fill(Workspace.Team, index => index % stride < count ? -components[index / stride] : 0);
        difference.SetSum(vectors, difference.Low);
        return difference;
    }
}
