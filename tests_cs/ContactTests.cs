using Motes.Compute;
using Motes.Integrators;

namespace Motes.Tests;

public unsafe class ContactTests
{
    private const double TouchTime = 0.3;

    /// <summary>
    /// A body flies freely at unit speed, and touches a wall. The watch sees its position only to a given resolution,
    /// as a true one sees it only to rounding, so a step that is shortened by very little looks the same as before.
    /// </summary>
    [Theory]
    [InlineData(1e-13)]
    [InlineData(1e-9)]
    [InlineData(1e-5)]
    public void TheAdaptiveMethodLocatesATouchInABoundedNumberOfTries(double resolution)
    {
        CoarseWall wall = new(resolution);
        ContactException contact = Assert.Throws<ContactException>(() => Workspace.Run(new(), 1, workspace =>
        {
            double* times = workspace.Arena.Alloc<double>(2), states = workspace.Arena.Alloc<double>(2);
            long* kept = workspace.Arena.AllocZeroed<long>(1);
            DoubleDouble position = new(workspace.NewArray(1), workspace.NewArray(1));
            DoubleDouble velocity = new(workspace.NewArray(1), workspace.NewArray(1));
            velocity.High.Fill(workspace.Team, _ => 1);
            ArrayRecorder recorder = new(position.High, new(times, states, null, kept));
            recorder.Keep(0);
            new BulirschStoerRun(workspace, new(1, 1), recorder, position, velocity, new NoForce(), 1) { Watch = wall }
                .Run();
        }));
        Assert.InRange(contact.Time, TouchTime - (2 * resolution), TouchTime);
    }

    private sealed class CoarseWall(double resolution) : IContactWatch
    {
        private const int MostScans = 100;
        private int scans;

        public bool Stops => true;

        public bool IsDoubtful => false;

        public List<Touch> Scan(DeviceArray[] before, DeviceArray[] after, double dt)
        {
            Assert.InRange(++scans, 1, MostScans);
            double gap = TouchTime - before[0].Data[0];
            if (gap <= 2 * resolution)
            {
                return [new(0, 0, 1)];
            }

            return dt > gap - resolution ? [new(Math.Min(gap / dt, 1), 0, 1)] : [];
        }
    }

    private sealed class NoForce : IAdaptiveForce
    {
        public bool UsesVelocities => false;

        public void Accelerate(double time, DoubleDouble positions, DeviceArray velocities, DeviceArray result) =>
            result.Clear();

        public void SetErrorWeights(DoubleDouble positions, double speed, DeviceArray weights) => weights.Clear();
    }
}
