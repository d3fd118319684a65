using System.Runtime.Intrinsics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// Judges whether floats are accurate enough for a sum of the fast multipole method. In floats a position is held in
/// two parts, and its rounding matters only to very close pairs. A cheap test of the leaves comes before the sum, and a
/// bound that looks at every body comes after it.
/// </summary>
internal sealed unsafe class FloatRounding
{
    /// <summary>Floats leave a relative error of about 2e-7, so they serve only from this tolerance up.</summary>
    public const double LeastTolerance = 1e-6;

    // A position in two floats, of 24 bits each, is off by at most this share of its distance from the origin.
    private const double RoundingShare = 1.0 / (1L << 48);

    // A leaf's distance from the origin may be this many times its size times the tolerance. The rounding is then 4e-4
    // of the tolerance relative to the leaf, which leaves room for its closest pairs. The factor was chosen by trial.
    private const double MostDistanceOverSize = 1e11;

    // A leaf with fewer bodies is not tested, since its size says little about the spacing of the bodies around it.
    private const int LeastBodiesToTest = 8;

    // One task looks at this many bodies, which is enough to outweigh the cost of starting it.
    private const int BodiesPerTask = 4096;

    private readonly Team team;
    private readonly Particles particles;
    private readonly CellTree tree;
    private readonly double lightestMass = double.PositiveInfinity;

    public FloatRounding(Team team, Particles particles, CellTree tree)
    {
        this.team = team;
        this.particles = particles;
        this.tree = tree;
        for (int slot = 0; slot < particles.Sources; slot++)
        {
            lightestMass = Math.Min(lightestMass, particles.Masses[slot]);
        }
    }

    /// <summary>Whether a sum in floats is worth trying.</summary>
    public bool IsLikelyWithin(double tolerance)
    {
        return tolerance >= LeastTolerance && tree.TargetLeaves.All(IsResolved);

        bool IsResolved(Cell leaf)
        {
            double size = Math.Max(leaf.Radius, Math.Sqrt(particles.Softening2));
            double distance = Math.Sqrt(leaf.Distance2To(tree.Middle));
            return leaf.Count < LeastBodiesToTest || distance < MostDistanceOverSize * tolerance * size;
        }
    }

    /// <summary>
    /// Bounds the RMS relative error that the rounding of the positions has caused in a finished sum. A sample would
    /// miss a few very close pairs, so this looks at every body.
    /// </summary>
    public double ErrorBound(bool isPotential, double* sums)
    {
        Vector256<double> middle = tree.Middle;
        double[] sumsOfSquares = new double[(particles.Count + BodiesPerTask - 1) / BodiesPerTask];
        team.ForBlocks(particles.Count, BodiesPerTask, (first, end) =>
        {
            double total = 0;
            for (int body = Math.Max(first, particles.FirstWanted); body < end; body++)
            {
                Vector256<double> offset = (tree.Bodies[body].Lanes - middle).WithElement(3, 0);
                double rounding2 = RoundingShare * RoundingShare * Vector256.Dot(offset, offset);
                Vec3<Scalar64> sum = particles.At(sums, tree.SlotAt(body));
                total += rounding2 * (isPotential ? PotentialSensitivity2(sum) : AccelerationSensitivity2(sum));
            }

            sumsOfSquares[first / BodiesPerTask] = total;
        });
        return Math.Sqrt(sumsOfSquares.Sum() / (particles.Count - particles.FirstWanted));
    }

    /// <summary>
    /// The square of the relative change of a potential for each unit of rounding. A rounding δ changes a neighbour's
    /// m/r by δ·m/r², and <see cref="PotentialAndPull"/> has the sums of both.
    /// </summary>
    private static double PotentialSensitivity2(Vec3<Scalar64> potentialAndPull)
    {
        double potential = potentialAndPull.X.Value;
        double pullSizes = potentialAndPull.Y.Value;
        return pullSizes > 0 ? Math.Pow(pullSizes / potential, 2) : 0;
    }

    /// <summary>
    /// The square of the relative change of an acceleration a for each unit of rounding. A rounding δ changes a
    /// neighbour's pull by 2δ/r of that pull. No neighbour that matters is nearer than the lightest mass m would have
    /// to be to give the whole acceleration, which is at r² = Gm/a.
    /// </summary>
    private double AccelerationSensitivity2(Vec3<Scalar64> acceleration) =>
        4 * Math.Sqrt(acceleration.LengthSquared.Value) / (particles.ScaledG * lightestMass);
}
