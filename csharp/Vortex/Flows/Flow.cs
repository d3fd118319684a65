using System.Numerics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.Vortex;

/// <summary>The particles' velocities by one method on one device. Arrays are in the particles' planes.</summary>
internal abstract class Flow
{
    /// <summary>What one evaluation adds to the progress.</summary>
    public double Work { get; set; }

    public static Flow Of(Workspace workspace, Particles particles)
    {
        if (particles.Settings.Method != VortexMethod.Direct)
        {
            workspace.RequireCpu($"method '{(particles.Settings.Method == VortexMethod.Pic ? "pic" : "p3m")}'");
        }

        return workspace.Gpu is null
            ? Simd.Select<double, Flow>(workspace.VectorBits, new Factory(workspace, particles))
            : new GpuFlow(workspace, particles);
    }

    /// <summary>Writes the targets' velocities, and leaves the other entries alone.</summary>
    /// <exception cref="Integrators.StepException">A point is out of bounds.</exception>
    public abstract void Induce(DeviceArray positions, DeviceArray velocities);

    private sealed class Factory(Workspace workspace, Particles particles) : ISimdFactory<Flow>
    {
        public Flow Create<T, TReal>()
            where T : unmanaged, ISimd<T, TReal>
            where TReal : unmanaged, IFloatingPoint<TReal> => particles.Method switch
            {
                VortexMethod.Pic => new PicFlow<T, TReal>(workspace, particles),
                VortexMethod.Direct => new DirectFlow<T, TReal>(workspace, particles),
                _ => new P3mFlow<T, TReal>(workspace, particles),
            };
    }
}
