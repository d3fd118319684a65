using Motes.Compute;
using Motes.Lanes;

namespace Motes.Vortex;

/// <summary>All pairs on the CPU. Two vectors of targets share each source, and each division.</summary>
internal sealed unsafe class DirectFlow<T, TReal>(Workspace workspace, Particles particles) : Flow
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged
{
    // Sums are taken in parts of this many, which keeps their rounding errors small.
    private const int Part = 1024;

    public override void Induce(DeviceArray positions, DeviceArray velocities)
    {
        double* x = positions.Data, u = velocities.Data;
        particles.Bounds(x);
        int block = 2 * T.Count * (1 + (4096 / (particles.Sources + 1)));
        workspace.Team.ForBlocks(particles.Count - particles.FirstTarget, block, work: Work, body: (first, end) =>
        {
            for (int i = particles.FirstTarget + first; i < particles.FirstTarget + end; i += 2 * T.Count)
            {
                Sum(x, x + particles.Stride, i, u);
            }
        });
    }

    [MethodImpl(AggressiveOptimization)]
    private void Sum(double* x, double* y, int i, double* u)
    {
        // The lanes past the last target repeat it, so that they neither overflow nor take the slow path.
        Unsafe.SkipInit(out Pairs at);
        Pairs total = default;
        int count = Math.Min(2 * T.Count, particles.Count - i);
        for (int lane = 0; lane < 2 * T.Count; lane++)
        {
            ((double*)&at.XA)[lane] = x[i + Math.Min(lane, count - 1)];
            ((double*)&at.YA)[lane] = y[i + Math.Min(lane, count - 1)];
        }

        (T xA, T xB, T yA, T yB) = (at.XA, at.XB, at.YA, at.YB);
        T core2 = T.Broadcast(particles.KernelCore * particles.KernelCore), overCore2 = T.Broadcast(1) / core2;
        bool inRange = particles.KernelCore is > 1e-40 and < 1e20;
        double* strengths = particles.Strengths;
        for (nint first = 0; first < particles.Sources; first += Part)
        {
            T sumXA = default, sumXB = default, sumYA = default, sumYB = default;
            for (nint j = first, end = Math.Min(first + Part, particles.Sources); j < end; j++)
            {
                T sourceX = T.Broadcast(x[j]), sourceY = T.Broadcast(y[j]), strength = T.Broadcast(strengths[j]);
                T dxA = xA - sourceX, dyA = sourceY - yA, dxB = xB - sourceX, dyB = sourceY - yB;
                T squareA = T.MulAdd(dxA, dxA, dyA * dyA), squareB = T.MulAdd(dxB, dxB, dyB * dyB), kA, kB;
                if (inRange && T.AllAtMost(core2, T.MinNative(squareA, squareB)))
                {
                    T shared = strength / (squareA * squareB);
                    (kA, kB) = (shared * squareB, shared * squareA);
                }
                else
                {
                    (kA, kB) = (strength * Blob.Factor(squareA, overCore2), strength * Blob.Factor(squareB, overCore2));
                }

                sumXA = T.MulAdd(kA, dyA, sumXA);
                sumYA = T.MulAdd(kA, dxA, sumYA);
                sumXB = T.MulAdd(kB, dyB, sumXB);
                sumYB = T.MulAdd(kB, dxB, sumYB);
            }

            total =
                new() { XA = total.XA + sumXA, XB = total.XB + sumXB, YA = total.YA + sumYA, YB = total.YB + sumYB };
        }

        new Span<double>(&total.XA, count).CopyTo(new(u + i, count));
        new Span<double>(&total.YA, count).CopyTo(new(u + particles.Stride + i, count));
    }

    private struct Pairs
    {
        public T XA, XB, YA, YB;
    }
}
