using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// Computes a point's row of the Finite Pointset Method (Tiwari and Kuhnert, 2001), with one point in each lane. A
/// polynomial is fitted to the neighbours' values uⱼ, to the equation and to the boundary condition. Its value at the
/// centre is linear in those data, which gives the row Σ βⱼ(u − uⱼ) = p·Δu + q·∂u/∂n.
/// </summary>
/// <remarks>
/// With M the matrix of the normal equations, let y solve M·y = (1, 0, 0, …). The weight of any datum in the fitted u
/// is then the scalar product of y and the datum's row, times its weight in the fit. So one solve gives all weights.
/// </remarks>
internal static class Stencil
{
    // The row holds whatever c and a it is fitted with, but large ones would leave it little of the Laplacian. So they
    // are limited to this size, in units of the radius, which was chosen by trial.
    private const double MostCoefficient = 2;

    // A c at or below this, in units of the radius, is like a short step in time, and needs a negative p for stability.
    // The limit was chosen by trial.
    private const double ShortStep = -1;

    // A p that must be negative, and is not, is set to this, in units of the radius. It was chosen by trial: a p
    // farther from zero would move the other weights more.
    private const double StabilisedWeight = -0.001;

    // This is the limit on p where it may have either sign.
    private const double NoLimit = 1e300;

    // In a lattice the neighbours' least variance is about 0.08, and |p| + |q| about 0.04, in units of the radius. A
    // unisolvence of 1 is a tenth of the first, which was chosen by trial.
    private const double UnitOfUnisolvence = 0.008;

    /// <summary>Gives each neighbour its βⱼ, and returns the rest of the row.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static RowSummary<T> Row<T, TBasis, TNeighbours>(
        Fit<T, TBasis> fit, in PointData<T> data, T radius, double leastPivot, ref TNeighbours neighbours)
        where T : unmanaged, ILanes<T>
        where TBasis : struct, IBasis<T>
        where TNeighbours : struct, INeighbours<T>
    {
        FitValues(fit, ref neighbours);
        T leastVariance = fit.LeastVariance();

        // The equation and the condition are two more rows of the fit. The condition's row is scaled to a size of 1.
        T one = T.Broadcast(1);
        T radius2 = radius * radius;
        T c = Limit(data.C * radius2);
        T a = Limit(data.A * radius);
        T conditionScale = one / LaneMath.Max(T.Abs(a), one);
        fit.SetRow(c, default, data.Laplacian);
        fit.AddRow(one);
        fit.SetRow(conditionScale * a, conditionScale * data.Normal, default);
        fit.AddRow(one);

        // In a metric, the neighbours along the long axis have small weights, and the pivots shrink with those.
        Mask<T> isRegular = fit.Factor() >= leastPivot * data.Laplacian.Z;
        fit.Unknown(0) = one;
        fit.Solve();

        fit.SetRow(c, default, data.Laplacian);
        T p = fit.Evaluate();
        Mask<T> mustBeNegative = (c <= ShortStep) | (data.NeedsStability > 0);
        Mask<T> isStable = p <= T.Select(mustBeNegative, default, T.Broadcast(NoLimit));
        if (!isStable.All)
        {
            p = Stabilise(fit, p, isStable);
        }

        fit.SetRow(conditionScale * a, conditionScale * data.Normal, default);
        T q = conditionScale * fit.Evaluate();
        WriteWeights(fit, ref neighbours, out T lebesgue, out T secondMoment);

        RowSummary<T> summary = default;
        summary.PerLaplacian = p * radius2;
        summary.PerFlux = q * radius;
        summary.Lebesgue = T.Select(isRegular, lebesgue, T.Broadcast(double.MaxValue));
        summary.Unisolvence = LaneMath.Max(leastVariance, T.Abs(p) + T.Abs(q)) * (1 / UnitOfUnisolvence);
        summary.Coherence = (q / T.Sqrt(secondMoment * lebesgue)) - (p * (2.0 * fit.Dimensions) / secondMoment);
        return summary;
    }

    /// <summary>Begins a new fit, and adds the rows of the neighbours' values.</summary>
    [MethodImpl(AggressiveOptimization)]
    private static void FitValues<T, TBasis, TNeighbours>(Fit<T, TBasis> fit, ref TNeighbours neighbours)
        where T : unmanaged, ILanes<T>
        where TBasis : struct, IBasis<T>
        where TNeighbours : struct, INeighbours<T>
    {
        fit.Clear();
        neighbours.Restart();
        while (neighbours.Next(out Vec3<T> offset, out T weight))
        {
            fit.AddValue(offset, weight);
        }

        fit.EndValues();
    }

    /// <summary>Gives each neighbour its βⱼ, and sums |βⱼ| and |βⱼ|·dⱼ², where dⱼ is its distance.</summary>
    [MethodImpl(AggressiveOptimization)]
    private static void WriteWeights<T, TBasis, TNeighbours>(
        Fit<T, TBasis> fit, ref TNeighbours neighbours, out T lebesgue, out T secondMoment)
        where T : unmanaged, ILanes<T>
        where TBasis : struct, IBasis<T>
        where TNeighbours : struct, INeighbours<T>
    {
        T sum = default;
        T moment = default;
        neighbours.Restart();
        while (neighbours.Next(out Vec3<T> offset, out T weight))
        {
            fit.SetValueRow(offset);
            T distance2 = offset.LengthSquared;
            T beta = weight * fit.Evaluate();
            neighbours.Put(beta);
            sum += T.Abs(beta);
            moment = T.MulAdd(T.Abs(beta), distance2, moment);
        }

        lebesgue = sum;
        secondMoment = moment;
    }

    /// <summary>
    /// In the lanes that are not stable, solves for the nearest row whose p is negative, by a Lagrange multiplier.
    /// The fit's current row must be the equation's. Returns the new p.
    /// </summary>
    private static T Stabilise<T, TBasis>(Fit<T, TBasis> fit, T p, Mask<T> isStable)
        where T : unmanaged, ILanes<T>
        where TBasis : struct, IBasis<T>
    {
        T one = T.Broadcast(1);
        T wanted = T.Select(isStable, p, T.Broadcast(StabilisedWeight));
        fit.ClearUnknowns();
        fit.AddToUnknowns(one);
        fit.Solve();
        T multiplier = T.Select(isStable, default, (p - wanted) / (one - fit.Evaluate()));
        fit.ClearUnknowns();
        fit.Unknown(0) = one;
        fit.AddToUnknowns(multiplier);
        fit.Solve();
        return wanted;
    }

    [MethodImpl(AggressiveInlining)]
    private static T Limit<T>(T x)
        where T : unmanaged, ILanes<T> =>
        LaneMath.Min(LaneMath.Max(x, T.Broadcast(-MostCoefficient)), T.Broadcast(MostCoefficient));
}

/// <summary>Goes through the neighbours of one point in each lane, as often as a fit needs.</summary>
internal interface INeighbours<T>
    where T : unmanaged, ILanes<T>
{
    void Restart();

    /// <summary>
    /// Gives the next neighbour's offset in units of the radius, and its weight. Returns false once all lanes have run
    /// out. The weight is 0 in a lane that has run out before the others.
    /// </summary>
    bool Next(out Vec3<T> offset, out T weight);

    /// <summary>Stores the βⱼ of the neighbour that <see cref="Next"/> gave last.</summary>
    void Put(T beta);
}
