using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>The row of the Finite Pointset Method (Tiwari and Kuhnert, 2001) for a point.</summary>
internal static class Stencil
{
    /// <summary>Fits the neighbours' values, the equation and the condition, and reads off the fitted u.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static RowSummary<T> Row<T, TBasis, TNeighbours>(
        Fit<T, TBasis> fit, in PointData<T> data, T radius, double leastPivot, ref TNeighbours neighbours)
        where T : unmanaged, ILanes<T>
        where TBasis : struct, IBasis<T>
        where TNeighbours : struct, INeighbours<T>
    {
        fit.Clear();
        neighbours.Restart();
        while (neighbours.Next(out Vec3<T> offset, out T present))
        {
            fit.AddValue(offset, present * Fit<T, TBasis>.Weight(offset.LengthSquared));
        }

        fit.EndValues();
        T spread = fit.LeastVariance();

        // The row holds whatever c and a it is fitted with. Large ones would leave it little of the Laplacian.
        T one = T.Broadcast(1), area = radius * radius, c = Clamp(data.C * area), a = Clamp(data.A * radius);
        fit.SetRow(c, default, new(one, one, one));
        fit.AddRow(one);
        T scale = one / LaneMath.Max(T.Abs(a), one);
        fit.SetRow(scale * a, scale * data.Normal, default);
        fit.AddRow(one);

        T pivot = fit.Factor();
        fit.Unknown(0) = one;
        fit.Solve();
        fit.SetRow(c, default, new(one, one, one));
        T ofEquation = fit.Evaluate();

        // A large negative c is a short step in time.
        T most = T.IfAtMost(c - (T.Broadcast(4) * data.NeedsStability), T.Broadcast(-1), default, T.Broadcast(1e300));
        if (!T.AllAtMost(ofEquation, most))
        {
            ofEquation = Stabilise(fit, ofEquation, most);
        }

        fit.SetRow(scale * a, scale * data.Normal, default);
        T ofCondition = scale * fit.Evaluate();
        RowSummary<T> summary = default;

        // In a lattice the spread is about 0.08 and the bearing 0.04.
        T bearing = T.Abs(ofEquation) + T.Abs(ofCondition);
        summary.Unisolvence = LaneMath.Max(spread, bearing) * T.Broadcast(1 / 0.008);
        summary.PerLaplacian = ofEquation * area;
        summary.PerFlux = ofCondition * radius;
        T moment = default;

        neighbours.Restart();
        while (neighbours.Next(out Vec3<T> offset, out T present))
        {
            fit.SetValueRow(offset);
            T share = present * Fit<T, TBasis>.Weight(offset.LengthSquared) * fit.Evaluate();
            neighbours.Put(share);
            summary.Lebesgue += T.Abs(share);
            moment = T.MulAdd(T.Abs(share), offset.LengthSquared, moment);
        }

        summary.Coherence =
            (ofCondition / T.Sqrt(moment * summary.Lebesgue)) - (ofEquation * T.Broadcast(2 * fit.Dimensions) / moment);
        summary.Lebesgue = T.IfAtMost(T.Broadcast(leastPivot), pivot, summary.Lebesgue, T.Broadcast(double.MaxValue));
        return summary;
    }

    /// <summary>
    /// Where the equation, which is the present row, has more than the most weight, solves for the nearest row in which
    /// it has a negative one. Returns that weight.
    /// </summary>
    private static T Stabilise<T, TBasis>(Fit<T, TBasis> fit, T weight, T most)
        where T : unmanaged, ILanes<T>
        where TBasis : struct, IBasis<T>
    {
        T one = T.Broadcast(1), wanted = T.IfAtMost(weight, most, weight, T.Broadcast(-0.001));
        fit.ClearUnknowns();
        fit.AddToUnknowns(one);
        fit.Solve();
        T multiplier = T.IfAtMost(weight, most, default, (weight - wanted) / (one - fit.Evaluate()));
        fit.ClearUnknowns();
        fit.Unknown(0) = one;
        fit.AddToUnknowns(multiplier);
        fit.Solve();
        return wanted;
    }

    [MethodImpl(AggressiveInlining)]
    private static T Clamp<T>(T x)
        where T : unmanaged, ILanes<T> => LaneMath.Min(LaneMath.Max(x, T.Broadcast(-2)), T.Broadcast(2));
}

/// <summary>The neighbours of one point in each lane, which can be gone through again and again.</summary>
internal interface INeighbours<T>
    where T : unmanaged, ILanes<T>
{
    void Restart();

    /// <summary>
    /// The next one's offset in units of the radius. Where a lane has run out, present is 0, and else 1.
    /// </summary>
    bool Next(out Vec3<T> offset, out T present);

    /// <summary>Takes the present neighbour's βⱼ.</summary>
    void Put(T share);
}
