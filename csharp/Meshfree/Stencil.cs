using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// The row of the Finite Pointset Method (Tiwari and Kuhnert, 2001) for a point, and the rules for its radius.
/// </summary>
internal static class Stencil
{
    /// <summary>An automatic radius is this many times the distance to the <see cref="Rank"/>th neighbour.</summary>
    /// <remarks>No ring of a lattice lies on the rim that this gives.</remarks>
    public const double RadiusFactor = 1.21;

    /// <summary>
    /// A radius grows a few times, by <see cref="Growth"/>, to bring a row's Lebesgue constant down to this.
    /// </summary>
    public const double GoodLebesgue = 1.5;

    public const double Growth = 1.2;

    public const int MostRank = 26;

    /// <summary>A radius stops growing at so many neighbours.</summary>
    public const int MostNeighbours = 1500;

    /// <summary>Two points closer than this share of a radius count as one.</summary>
    public const double Coincident = 1e-9;

    /// <summary>
    /// The largest Lebesgue constant that a row of a fixed radius, or of one that has grown a few times, may have.
    /// </summary>
    public const double FairLebesgue = 10;

    /// <summary>A fit with a smaller pivot is singular.</summary>
    public const double LeastPivot = 1e-7;

    private const double GoodUnisolvence = 1, FairUnisolvence = 0.02;

    public static int Rank(int dimensions) => dimensions == 2 ? 12 : MostRank;

    public static bool IsDirichlet(this in Condition<Scalar64> condition) =>
        condition.A.Value != 0 && condition.Normal.LengthSquared.Value == 0;

    /// <summary>Finishes the row of a point that needs no fit, or can have none, by giving it its length.</summary>
    public static void FinishIfTrivial(ref RowInfo info, in PointData<Scalar64> data, double nearest)
    {
        info.StencilStatus = nearest <= Coincident * info.Radius ? StencilStatus.Duplicate : StencilStatus.Ok;
        if (data.Condition.IsDirichlet() || info.StencilStatus != StencilStatus.Ok)
        {
            info.Summary.Right = data.Condition.G;
            info.Length = 1;
        }
    }

    /// <summary>Judges a fit. Either grows the radius, or finishes the row.</summary>
    public static bool ShouldGrow(ref RowInfo info, int neighbours, int growths, bool isFixed)
    {
        double lebesgue = info.Summary.Lebesgue.Value, unisolvence = info.Summary.Unisolvence.Value;
        bool mayGrow = !isFixed && neighbours < MostNeighbours && info.Radius < Nearest.Everything;
        if (mayGrow && !(lebesgue <= (growths < 4 ? GoodLebesgue : FairLebesgue) && unisolvence >= GoodUnisolvence))
        {
            info.Radius *= Growth;
            return true;
        }

        info.StencilStatus =
            lebesgue <= FairLebesgue && unisolvence >= FairUnisolvence ? StencilStatus.Ok : StencilStatus.Degenerate;
        info.Length = neighbours + 1;
        return false;
    }

    /// <summary>Fits the neighbours' values, the equation and the condition, and reads off the fitted u.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static RowSummary<T> Row<T, TScratch, TNeighbours>(
        Fit<T, TScratch> fit, in PointData<T> data, T radius, ref TNeighbours neighbours)
        where T : unmanaged, ILanes<T>
        where TScratch : struct, IScratch<T>
        where TNeighbours : struct, INeighbours<T>
    {
        fit.Clear();
        neighbours.Restart();
        while (neighbours.Next(out Vec3<T> offset, out T present))
        {
            fit.SetValueRow(offset);
            fit.AddRow(present * Fit<T, TScratch>.Weight(offset.LengthSquared));
        }

        T spread = fit.LeastVariance();

        // Both extra rows are scaled to about 1, however large c or a is.
        T one = T.Broadcast(1), area = radius * radius, c = data.C * area, a = data.Condition.A * radius;
        T equation = one / LaneMath.Max(T.Abs(c) * T.Broadcast(0.01), one);
        T condition = one / LaneMath.Max(T.Abs(a), one);
        fit.SetRow(equation * c, default, new(equation, equation, equation));
        fit.AddRow(one);
        fit.SetRow(condition * a, condition * data.Condition.Normal, default);
        fit.AddRow(one);

        T pivot = fit.Factor();
        fit.Unknown(0) = one;
        fit.Solve();
        RowSummary<T> summary = default;
        T ofCondition = fit.Evaluate(), fromCondition = ofCondition * condition * radius * data.Condition.G;
        fit.SetRow(equation * c, default, new(equation, equation, equation));
        T ofEquation = fit.Evaluate();

        // In a lattice the spread is about 0.08 and the bearing 0.04.
        T bearing = T.MulAdd(T.Abs(ofEquation), one + T.Abs(equation * c), T.Abs(ofCondition));
        summary.Unisolvence = LaneMath.Max(spread, bearing) * T.Broadcast(1 / 0.008);
        summary.PerSource = ofEquation * equation * area;
        summary.Right = T.MulAdd(summary.PerSource, data.F, fromCondition);
        summary.Magnitude = T.Abs(summary.PerSource * data.F) + T.Abs(fromCondition);

        neighbours.Restart();
        while (neighbours.Next(out Vec3<T> offset, out T present))
        {
            fit.SetValueRow(offset);
            T share = present * Fit<T, TScratch>.Weight(offset.LengthSquared) * fit.Evaluate();
            neighbours.Put(share);
            summary.Lebesgue += T.Abs(share);
        }

        summary.Lebesgue = T.IfAtMost(T.Broadcast(LeastPivot), pivot, summary.Lebesgue, T.Broadcast(double.MaxValue));
        return summary;
    }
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
