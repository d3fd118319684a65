using System.Numerics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.Vortex;

/// <summary>A swarm's velocities by one method on one device. Arrays are in the swarm's planes.</summary>
internal abstract class Flow
{
    /// <summary>What one evaluation adds to the progress.</summary>
    public double Work { get; set; }

    public static Flow Of(Workspace workspace, Swarm swarm)
    {
        if (swarm.Settings.Method != VortexMethod.Direct)
        {
            workspace.RequireCpu($"method '{(swarm.Settings.Method == VortexMethod.Pic ? "pic" : "p3m")}'");
        }

        return workspace.Gpu is null
            ? Simd.Select<double, Flow>(workspace.VectorBits, new Maker(workspace, swarm))
            : new GpuFlow(workspace, swarm);
    }

    /// <summary>Writes the targets' velocities, and leaves the other entries alone.</summary>
    /// <exception cref="Integrators.StepException">A point is out of bounds.</exception>
    public abstract void Induce(DeviceArray positions, DeviceArray velocities);

    private sealed class Maker(Workspace workspace, Swarm swarm) : ISimdUser<Flow>
    {
        public Flow Use<T, TReal>()
            where T : unmanaged, ISimd<T, TReal>
            where TReal : unmanaged, IFloatingPoint<TReal> => swarm.Method switch
            {
                VortexMethod.Pic => new PicFlow<T, TReal>(workspace, swarm),
                VortexMethod.Direct => new DirectFlow<T, TReal>(workspace, swarm),
                _ => new P3mFlow<T, TReal>(workspace, swarm),
            };
    }
}
