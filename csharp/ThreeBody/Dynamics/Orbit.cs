using System.Diagnostics.CodeAnalysis;
using System.Runtime.InteropServices;
using Motes.Integrators;
using Motes.Lanes;

namespace Motes.ThreeBody;

/// <summary>One system in each lane, under a fixed-step integrator.</summary>
[StructLayout(LayoutKind.Sequential)]
internal struct Orbit<T, TCubes, TIntegrator>
    where T : unmanaged, ILanes<T>
    where TCubes : IInverseCubes
    where TIntegrator : unmanaged, IIntegrator<T>
{
    public Shape<T> Position;

    // One for each coordinate of a shape, in their order.
    private TIntegrator ax, ay, az, bx, by, bz;

    // Those of Position. Taken a stage early, so that their long chain of latencies overlaps other work.
    public Vec3<T> Cubes;

    /// <summary>Not finite if any velocity is not.</summary>
    public T VelocitySum => ax.StoredVelocity + ay.StoredVelocity + az.StoredVelocity +
        bx.StoredVelocity + by.StoredVelocity + bz.StoredVelocity;

    [UnscopedRef]
    private Span<TIntegrator> Each => MemoryMarshal.CreateSpan(ref ax, 6);

    public void Begin(Shape<T> position, Shape<T> velocity, in Gravity<T> gravity)
    {
        (Position, Cubes) = (position, TCubes.InverseCubes(position.SquaredSides));
        Shape<T> acceleration = gravity.Acceleration(position, Cubes);
        for (int i = 0; i < 6; i++)
        {
            Each[i].Begin(position[i], velocity[i], acceleration[i]);
        }
    }

    public Shape<T> Velocity(in Gravity<T> gravity)
    {
        Shape<T> acceleration = gravity.Acceleration(Position, Cubes), velocity = default;
        for (int i = 0; i < 6; i++)
        {
            velocity[i] = Each[i].Velocity(acceleration[i]);
        }

        return velocity;
    }

    /// <summary>
    /// Takes a whole step, when <paramref name="taken"/> have been taken since the start. Not for kernels.
    /// </summary>
    public void Step(in Gravity<T> gravity, long taken)
    {
        if (taken < TIntegrator.WarmUpSteps)
        {
            WarmUp(gravity);
            return;
        }

        for (int index = 0; index < TIntegrator.Stages; index++)
        {
            TakeStage(gravity, index);
        }
    }

    [MethodImpl(AggressiveOptimization)]
    public void TakeStage(in Gravity<T> gravity, int index)
    {
        ForceMatrix<T> force = gravity.At(Cubes);
        Stage<T> stage = TIntegrator.StageAt(index);

        // Spelt out: as one call this method is so small that the JIT stops inlining into it, at five times the cost.
        Advance(ref Position.A.X, ref Position.B.X, ref ax, ref bx, force, stage);
        Advance(ref Position.A.Y, ref Position.B.Y, ref ay, ref by, force, stage);
        Advance(ref Position.A.Z, ref Position.B.Z, ref az, ref bz, force, stage);
        Cubes = TCubes.InverseCubes(Position.SquaredSides);
    }

    /// <summary>
    /// The middle of <see cref="TakeStage"/>, for a caller that holds the position and the cubes itself.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public void Advance(ref Shape<T> position, in ForceMatrix<T> force, in Stage<T> stage)
    {
        Advance(ref position.A.X, ref position.B.X, ref ax, ref bx, force, stage);
        Advance(ref position.A.Y, ref position.B.Y, ref ay, ref by, force, stage);
        Advance(ref position.A.Z, ref position.B.Z, ref az, ref bz, force, stage);
    }

    /// <summary>
    /// The same for an orbit that stays in memory: each number is loaded and stored once. Returns the squared sides.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public Vec3<T> AdvanceInPlace(in ForceMatrix<T> force, in Stage<T> stage)
    {
        Vec3<T> x = AdvanceAlong(0, force, stage), alongX = x * x;
        Vec3<T> y = AdvanceAlong(1, force, stage), inPlane = Vec3<T>.MulAdd(y, y, alongX);
        Vec3<T> z = AdvanceAlong(2, force, stage);
        return Vec3<T>.MulAdd(z, z, inPlane);
    }

    // Returns the three sides along that axis.
    [MethodImpl(AggressiveInlining)]
    private Vec3<T> AdvanceAlong(int axis, in ForceMatrix<T> force, in Stage<T> stage)
    {
        T a = Unsafe.Add(ref Position.A.X, axis), b = Unsafe.Add(ref Position.B.X, axis);
        TIntegrator ofA = Unsafe.Add(ref ax, axis), ofB = Unsafe.Add(ref bx, axis);
        Advance(ref a, ref b, ref ofA, ref ofB, force, stage);
        Unsafe.Add(ref Position.A.X, axis) = a;
        Unsafe.Add(ref Position.B.X, axis) = b;
        Unsafe.Add(ref ax, axis) = ofA;
        Unsafe.Add(ref bx, axis) = ofB;
        return new(a, b, b - a);
    }

    // Axis by axis, which needs few registers.
    [MethodImpl(AggressiveInlining)]
    private static void Advance(
        ref T a, ref T b, ref TIntegrator ofA, ref TIntegrator ofB, in ForceMatrix<T> force, in Stage<T> stage)
    {
        T oldA = a, oldB = b;
        ofA.Advance(ref a, force.OnA(oldA, oldB), stage);
        ofB.Advance(ref b, force.OnB(oldA, oldB), stage);
    }

    // By RK4: a start of lower order would cap the order of the whole run.
    private void WarmUp(in Gravity<T> gravity)
    {
        Orbit<T, TCubes, RungeKutta<T, ClassicalRk4>> starter = default;
        starter.Begin(Position, Velocity(gravity), gravity);
        Shape<T> acceleration = gravity.Acceleration(Position, Cubes);
        for (int i = 0; i < 6; i++)
        {
            Each[i].Remember(acceleration[i]);
        }

        starter.Step(gravity, 0);
        Begin(starter.Position, starter.Velocity(gravity), gravity);
    }
}
