using Motes.Lanes;
using Motes.Spatial;

namespace Motes.Vortex;

/// <summary>
/// How P3M parts a particle's field. The mesh takes a smooth one, whose factor is (1 − t⁸)/r² with t = 1 − r²/R²
/// within the radius R, and the true one beyond. The near sum takes the rest.
/// </summary>
/// <param name="Cells">R in the mesh's cells.</param>
/// <param name="Margin">The cells added to the mesh, over which the spline's filter dies down.</param>
internal sealed record EwaldSplit(double Cells, int Margin) : IGridKernel
{
    public const double UsualTolerance = 1e-4;

    // Twice this power was measured to need a finer mesh at every tolerance.
    private const int Power = 8;

    /// <summary>
    /// Scattered particles of both signs are the worst case that was measured, with an error of 1.3e-6 (8/cells)^8.3.
    /// This leaves a factor of 10 to spare.
    /// </summary>
    public static EwaldSplit For(double tolerance) =>
        new(Math.Max(8 * Math.Pow(1.3e-5 / tolerance, 1 / 8.3), 3), (int)(1.7 * Math.Log(1e3 / tolerance)));

    /// <summary>The smooth field's factor within the radius, given t and 1/R².</summary>
    [MethodImpl(AggressiveInlining)]
    public static T Factor<T>(T t, T overRadius2)
        where T : unmanaged, ILanes<T>
    {
        // The geometric series in t, doubled in length by each step.
        T t2 = t * t, sum = T.MulAdd(t, overRadius2, overRadius2);
        sum = T.MulAdd(t2, sum, sum);
        return T.MulAdd(t2 * t2, sum, sum);
    }

    /// <summary>The smooth field's stream function.</summary>
    public double At(int x, int y)
    {
        double square = (((double)x * x) + ((double)y * y)) / (Cells * Cells), sum = 0;
        for (int k = Power; k > 0 && square < 1; k--)
        {
            sum = (sum + (1.0 / k)) * (1 - square);
        }

        return square < 1 ? -sum / 2 : Math.Log(square) / 2;
    }

    /// <summary>Undoes the spreading and the interpolation (Essmann and others' smooth particle-mesh Ewald).</summary>
    public double Filter(double angle) => Math.Pow(Spline.Response(angle), -2);

    /// <summary>
    /// The radius that makes the mesh and the near sum cheapest together, from a sample of pairs; null if the direct
    /// sum is cheaper still. It comes from a ladder, so that it and the mesh seldom change from step to step.
    /// </summary>
    public unsafe double? Radius(Particles particles, double* x, double* y, in Domain box)
    {
        // In the time of one pair of the direct sum.
        const double PerPoint = 500, PerNearPair = 7, PerNode = 130, MostNodes = 2e7;
        const int Rungs = 4 * 170, FewTargets = 128, FewSources = 2048, Telling = 40;
        int targets = particles.Count - particles.FirstTarget;
        double pairs = (double)targets * particles.Sources, best = pairs - (PerPoint * (targets + particles.Sources));
        if (best < PerNode * 4 * Margin * Margin)
        {
            return null;
        }

        int[] counts = new int[Rungs];
        double overCore2 = 1 / (particles.Core * particles.Core);
        for (int draw = 0; draw < FewSources; draw++)
        {
            int j = CellList.Sample(draw, particles.Sources);
            for (int other = 0; other < FewTargets; other++)
            {
                int i = particles.FirstTarget + (int)(targets * (other + 0.5) / FewTargets);
                double rho2 = (((x[i] - x[j]) * (x[i] - x[j])) + ((y[i] - y[j]) * (y[i] - y[j]))) * overCore2;

                // The exponent of ρ⁴ counts quarters of an octave.
                int rung = (int)(BitConverter.DoubleToInt64Bits(rho2 * rho2) >> 52) - 1022;
                counts[Math.Clamp(rung, 0, Rungs - 1)] += i == j ? 0 : 1;
            }
        }

        // Below the first rung that the sample tells of, the pairs grow with the area.
        (int told, int within) = (0, counts[0]);
        while (within < Telling && told + 1 < Rungs)
        {
            within += counts[++told];
        }

        double? chosen = null;
        for (int rung = 0; rung < Rungs; rung++)
        {
            within += rung > told ? counts[rung] : 0;
            double radius = particles.Core * Math.Pow(2, rung / 4.0), cell = radius / Cells;
            double near = pairs * within / (FewTargets * FewSources) * Math.Pow(2, Math.Min(rung - told, 0) / 2.0);
            double nodes = (((box.XMax - box.XMin) / cell) + Margin) * (((box.YMax - box.YMin) / cell) + Margin);
            if (nodes < MostNodes && (PerNode * nodes) + (PerNearPair * near) < best)
            {
                (best, chosen) = ((PerNode * nodes) + (PerNearPair * near), radius);
            }
        }

        return chosen;
    }
}
