using System.Numerics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.Vortex;

/// <summary>
/// The flow outside a circle around all sources, from their multipole expansion (Greengard and Rokhlin, 1987):
/// v + iu = Σ aₖ Rᵏ / zᵏ⁺¹, with z taken from the centre and aₖ = Σ Γ/2π (z/R)ᵏ over the sources.
/// </summary>
internal sealed unsafe class Multipole<T, TReal>(Workspace workspace, Particles particles)
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged, IFloatingPoint<TReal>
{
    // The circle is this much wider than the sources, so the first term left out is 4e-6 of their flow at the most.
    private const double Margin = 1.25;
    private const int Terms = 56, Block = 2048;

    private readonly double* clamped = workspace.Arena.AllocZeroed<double>(2L * particles.Stride);

    // The moments of each block of sources, and then in the first place of all.
    private readonly Complex<Scalar64>* moments =
        workspace.Arena.Alloc<Complex<Scalar64>>(Terms * ((particles.Sources / Block) + 1L));

    private double centreX, centreY, radius;

    /// <summary>Draws the circle, and returns the square around it.</summary>
    public Domain Enclose(double* x, in Domain sources)
    {
        (centreX, centreY) = ((sources.XMin + sources.XMax) / 2, (sources.YMin + sources.YMax) / 2);
        double farthest2 = 0;
        for (int source = 0; source < particles.Sources; source++)
        {
            farthest2 = double.MaxNative(farthest2, Distance2(x, source));
        }

        radius = Math.Max(Margin * Math.Sqrt(farthest2), Math.Sqrt(farthest2) + particles.Core);
        return new(centreX - radius, centreX + radius, centreY - radius, centreY + radius);
    }

    /// <summary>A copy of the points in which those outside a box are on its edge.</summary>
    public double* Clamped(double* x, in Domain box)
    {
        for (int slot = 0; slot < particles.Count; slot++)
        {
            clamped[slot] = Math.Clamp(x[slot], box.XMin, box.XMax);
            clamped[particles.Stride + slot] = Math.Clamp(x[particles.Stride + slot], box.YMin, box.YMax);
        }

        return clamped;
    }

    /// <summary>Writes the velocities of the points outside the circle.</summary>
    public void Induce(double* x, double* u)
    {
        int outside = particles.Sources;
        while (outside < particles.Count && Distance2(x, outside) <= radius * radius)
        {
            outside++;
        }

        if (outside == particles.Count)
        {
            return;
        }

        workspace.Team.ForBlocks(particles.Sources, Block, (first, end) => SumMoments(x, first, end));
        for (long index = Terms; index < Terms * ((particles.Sources + Block - 1L) / Block); index++)
        {
            moments[index % Terms] += moments[index];
        }

        workspace.Team.ForBlocks(particles.Count - outside, Block, (first, end) =>
        {
            for (int slot = outside + first; slot < outside + end; slot++)
            {
                Evaluate(x, slot, u);
            }
        });
    }

    private double Distance2(double* x, int slot)
    {
        (double dx, double dy) = (x[slot] - centreX, x[particles.Stride + slot] - centreY);
        return (dx * dx) + (dy * dy);
    }

    [MethodImpl(AggressiveOptimization)]
    private void SumMoments(double* x, int first, int end)
    {
        Complex<T>* sums = stackalloc Complex<T>[Terms];
        new Span<Complex<T>>(sums, Terms).Clear();
        for (int i = first; i < end; i += T.Count)
        {
            Complex<T> z = default, power = default;
            for (int lane = 0; lane < Math.Min(T.Count, end - i); lane++)
            {
                ((double*)&z.Re)[lane] = (x[i + lane] - centreX) / radius;
                ((double*)&z.Im)[lane] = (x[particles.Stride + i + lane] - centreY) / radius;
                ((double*)&power.Re)[lane] = particles.Strengths[i + lane];
            }

            for (int k = 0; k < Terms; k++, power *= z)
            {
                sums[k] += power;
            }
        }

        for (int k = 0; k < Terms; k++)
        {
            moments[(first / Block * Terms) + k] =
                new(double.CreateTruncating(T.Sum(sums[k].Re)), double.CreateTruncating(T.Sum(sums[k].Im)));
        }
    }

    private void Evaluate(double* x, int slot, double* u)
    {
        double distance2 = Distance2(x, slot);
        if (distance2 > radius * radius)
        {
            Complex<Scalar64> over =
                new((x[slot] - centreX) / distance2, (centreY - x[particles.Stride + slot]) / distance2);
            Complex<Scalar64> ratio = (Scalar64)radius * over, sum = default;
            for (int k = Terms - 1; k >= 0; k--)
            {
                sum = (sum * ratio) + moments[k];
            }

            sum *= over;
            (u[slot], u[particles.Stride + slot]) = (sum.Im.Value, sum.Re.Value);
        }
    }
}
