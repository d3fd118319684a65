using Motes.Compute;
using Motes.Lanes;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>One thread's fit of the values about any place (Lancaster and Salkauskas, 1981).</summary>
internal abstract class MovingLeastSquares(Domain domain, int order)
{
    private const double FairLebesgue = 5;

    private double guess = domain.List.Points.Grid.Side;

    public Neighbourhood Ball { get; } = domain.NewNeighbourhood();

    /// <summary>Of the present fit.</summary>
    public double Radius { get; private set; }

    /// <summary>The weight of a value at the centre itself, where the others' is at most 1.</summary>
    public double CentreWeight { get; set; } = 1;

    protected StencilRules Rules { get; } = StencilRules.Of(domain.Cloud.Dimensions, order);

    public static MovingLeastSquares Create(Arena arena, Domain domain, int order) => order == 2
        ? new Of<Quadratic<Scalar64, HostScratch<Scalar64>>>(domain, 2, new(new(arena)))
        : new Of<Polynomial<Scalar64>>(domain, order, new(arena, domain.Cloud.Dimensions, order));

    /// <summary>
    /// The radius to begin with about the ball's centre, within which the ball then holds a rank's points.
    /// </summary>
    public double FirstRadius()
    {
        (double searched, _, double last) = Nearest.Find(Ball, Rules.Rank + 1, guess);
        Ball.Resize(searched, Math.Min(searched, 1.000001 * last));
        guess = Math.Clamp(1.1 * last, 1e-100, 100 * guess);
        return StencilRules.RadiusFactor * last;
    }

    /// <summary>Grows a radius until its fit is firm. False if none is.</summary>
    public bool TryFit(double radius)
    {
        // With no equation to lean on, a gradient needs a firmer fit than a row does.
        double fair = FairLebesgue * order / 2;
        for (; !(Fit(radius) is (double lebesgue, double pivot) && lebesgue <= fair && pivot >= 200 * Rules.LeastPivot);
            radius *= StencilRules.Growth)
        {
            if (Ball.Count > Rules.MostNeighbours || radius > Nearest.WholeCloud)
            {
                return Fit(radius).Lebesgue <= 10 * fair;
            }
        }

        return true;
    }

    /// <summary>Factors the fit of a radius. Returns by how much it magnifies errors, and its least pivot.</summary>
    public (double Lebesgue, double Pivot) Fit(double radius)
    {
        Ball.Find(Radius = radius);
        double pivot = Factor(), lebesgue = pivot >= Rules.LeastPivot / 1000 ? 0 : double.PositiveInfinity;
        foreach (double weight in Weights(0, 1))
        {
            lebesgue += Math.Abs(weight);
        }

        return (lebesgue, pivot);
    }

    /// <summary>
    /// The ball's weights in the sum of some successive unknowns, in units of the radius. They last until the next
    /// call.
    /// </summary>
    public abstract Span<double> Weights(int first, int count);

    /// <summary>Writes the first unknowns of the fit of these values, one for each point of the ball.</summary>
    public abstract void Solve(ReadOnlySpan<double> values, Span<double> unknowns);

    protected abstract double Factor();

    private sealed class Of<TBasis>(Domain domain, int order, TBasis basis) : MovingLeastSquares(domain, order)
        where TBasis : struct, IBasis<Scalar64>
    {
        private readonly Fit<Scalar64, TBasis> fit = new(basis, domain.Cloud.Dimensions);
        private readonly HostPoints points = domain.List.Points;
        private (Vec3<Scalar64> Offset, double Weight)[] rows = [];
        private double[] weights = [];

        [MethodImpl(AggressiveOptimization)]
        public override Span<double> Weights(int first, int count)
        {
            fit.ClearUnknowns();
            for (int term = first; term < first + count; term++)
            {
                fit.Unknown(term) = 1;
            }

            fit.Solve();
            for (int k = 0; k < Ball.Count; k++)
            {
                fit.SetValueRow(rows[k].Offset);
                weights[k] = rows[k].Weight * fit.Evaluate().Value;
            }

            return weights.AsSpan(0, Ball.Count);
        }

        [MethodImpl(AggressiveOptimization)]
        public override void Solve(ReadOnlySpan<double> values, Span<double> unknowns)
        {
            fit.ClearUnknowns();
            for (int k = 0; k < Ball.Count; k++)
            {
                fit.SetValueRow(rows[k].Offset);
                fit.AddToUnknowns(rows[k].Weight * values[k]);
            }

            fit.Solve();
            for (int term = 0; term < unknowns.Length; term++)
            {
                unknowns[term] = fit.Unknown(term).Value;
            }
        }

        [MethodImpl(AggressiveOptimization)]
        protected override double Factor()
        {
            if (Ball.Count > rows.Length)
            {
                (rows, weights) = (new (Vec3<Scalar64>, double)[2 * Ball.Count], new double[2 * Ball.Count]);
            }

            fit.Clear();
            for (int k = 0; k < Ball.Count; k++)
            {
                Vec3<Scalar64> offset = 1 / Radius * (points.PointAt(Ball.Indices[k]) - Ball.Centre);
                double weight =
                    offset.IsZero() ? CentreWeight : Fit<Scalar64, TBasis>.Weight(offset.LengthSquared).Value;
                rows[k] = (offset, weight);
                fit.AddValue(offset, weight);
            }

            fit.EndValues();
            return fit.Factor().Value;
        }
    }
}
