using Motes.Compute;
using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// Fits a polynomial to the values around any place, by moving least squares (Lancaster and Salkauskas, 1981). Unlike a
/// <see cref="Stencil"/>, it uses no equation and no condition. The caller moves the <see cref="Ball"/> to the place,
/// fits with some radius, and then asks for the polynomial's coefficients or for the values' weights in them. Each
/// thread has its own instance. Where the cloud is stretched the fit is made in the ball's metric, and the derivatives
/// are turned back into ordinary ones.
/// </summary>
internal abstract class MovingLeastSquares(Domain domain, int order)
{
    // A fit is accepted if its Lebesgue constant is at most this times half the order. When the radius can grow no
    // more, the second factor times as much will do. Both were chosen by trial, and trade noise against refusals.
    private const double FairLebesgue = 5, LastResortFactor = 10;

    // With no equation to help it, a gradient needs a better conditioned fit than a row does. So an accepted fit's
    // pivots are the first factor above a row's limit, and a fit is singular at the second factor below that limit.
    // Both were chosen by trial.
    private const double PivotMargin = 200, SingularMargin = 1000;

    // One place far from the cloud may raise the next search's first radius by at most this factor. It was chosen by
    // trial, and affects only the speed.
    private const double MostGuessGrowth = 100;

    private readonly int dimensions = domain.Cloud.Dimensions;
    private double guess = domain.List.Points.Grid.Side;

    /// <summary>The points of the present fit.</summary>
    public Neighbourhood Ball { get; } = domain.NewNeighbourhood();

    /// <summary>The radius of the present fit.</summary>
    public double Radius { get; private set; }

    /// <summary>The weight of a value at the centre itself. Every other value's weight is at most 1.</summary>
    public double CentreWeight { get; set; } = 1;

    public StencilRules Rules { get; } = StencilRules.Of(domain.Cloud.Dimensions, order);

    public static MovingLeastSquares Create(Arena arena, Domain domain, int order) => order == 2
        ? new WithBasis<Quadratic<Scalar64, HostScratch<Scalar64>>>(domain, 2, new(new(arena)))
        : new WithBasis<Polynomial<Scalar64>>(domain, order, new(arena, domain.Cloud.Dimensions, order));

    /// <summary>Returns the radius to begin with, and leaves the nearest points that set it in the ball.</summary>
    public double FirstRadius()
    {
        // The rank is one more than a stencil's, because here the centre's own point counts too.
        (double searched, _, double last) = FirstBall.Find(Ball, Rules.Rank + 1, order, guess);
        Nearest.Narrow(Ball, searched, last);
        guess = Math.Clamp(Nearest.GuessMargin * last, Nearest.LeastGuess, MostGuessGrowth * guess);
        return FirstBall.RadiusFactor * last;
    }

    /// <summary>Grows a radius until its fit is well conditioned. Returns false if no radius will do.</summary>
    public bool TryFit(double radius)
    {
        double fair = FairLebesgue * order / 2;
        while (true)
        {
            (double lebesgue, double pivot) = Fit(radius);
            if (lebesgue <= fair && pivot >= PivotMargin * Rules.LeastPivot)
            {
                return true;
            }

            if (Ball.Count > Rules.MostNeighbours || radius > Nearest.WholeCloud)
            {
                return lebesgue <= LastResortFactor * fair;
            }

            radius *= StencilRules.Growth;
        }
    }

    /// <summary>Factors the fit of a radius. Returns by how much it magnifies errors, and its least pivot.</summary>
    public (double Lebesgue, double Pivot) Fit(double radius)
    {
        Radius = radius;
        Ball.Find(radius);

        // In a metric, the neighbours along the long axis have small weights, and the pivots shrink with those.
        double pivot = Factor() * Math.Pow(Ball.Metric?.Stretch ?? 1, 2);
        double lebesgue = pivot >= Rules.LeastPivot / SingularMargin ? 0 : double.PositiveInfinity;
        foreach (double weight in ValueWeights())
        {
            lebesgue += Math.Abs(weight);
        }

        return (lebesgue, pivot);
    }

    /// <summary>The weights of the ball's points in the fitted value. They last until the next weights.</summary>
    public Span<double> ValueWeights() => Weights(1, default, default);

    /// <summary>The weights in the derivative along an axis, in units of the radius.</summary>
    public Span<double> DerivativeWeights(int axis)
    {
        Vec3<Scalar64> direction = new(axis == 0 ? 1 : 0, axis == 1 ? 1 : 0, axis == 2 ? 1 : 0);
        return Weights(0, Ball.Metric?.Apply(direction) ?? direction, default);
    }

    /// <summary>The weights in the Laplacian, in units of the radius.</summary>
    public Span<double> LaplacianWeights()
    {
        Vec3<Scalar64> magnifications = Ball.Metric?.Magnifications ?? new(1, 1, 1);
        return Weights(0, default, magnifications * magnifications);
    }

    /// <summary>Fits one value for each point of the ball. The gradient is in units of the radius.</summary>
    public abstract (double Value, Vec3<Scalar64> Gradient) Solve(ReadOnlySpan<double> values);

    /// <summary>The weights of the ball's points in a·u + b·∇u + c·(uxx, uyy, uzz), in the fit's coordinates.</summary>
    protected abstract Span<double> Weights(double a, Vec3<Scalar64> b, Vec3<Scalar64> c);

    /// <summary>Builds and factors the normal equations of the ball's points, and returns the least pivot.</summary>
    protected abstract double Factor();

    private sealed class WithBasis<TBasis>(Domain domain, int order, TBasis basis) : MovingLeastSquares(domain, order)
        where TBasis : struct, IBasis<Scalar64>
    {
        private readonly Fit<Scalar64, TBasis> fit = new(basis, domain.Cloud.Dimensions);
        private (Vec3<Scalar64> Offset, double Weight)[] rows = [];
        private double[] weights = [];

        [MethodImpl(AggressiveOptimization)]
        public override (double Value, Vec3<Scalar64> Gradient) Solve(ReadOnlySpan<double> values)
        {
            fit.ClearUnknowns();
            for (int k = 0; k < Ball.Count; k++)
            {
                fit.SetValueRow(rows[k].Offset);
                fit.AddToUnknowns(rows[k].Weight * values[k]);
            }

            fit.Solve();

            // The first unknown is the value, and the derivatives follow it.
            Vec3<Scalar64> derivatives = new(fit.Unknown(1), fit.Unknown(2), fit.Dimensions == 3 ? fit.Unknown(3) : 0);
            return (fit.Unknown(0).Value, Ball.Metric?.Gradient(derivatives) ?? derivatives);
        }

        [MethodImpl(AggressiveOptimization)]
        protected override Span<double> Weights(double a, Vec3<Scalar64> b, Vec3<Scalar64> c)
        {
            fit.ClearUnknowns();
            fit.SetRow(a, b, c);
            fit.AddToUnknowns(1);
            fit.Solve();
            for (int k = 0; k < Ball.Count; k++)
            {
                fit.SetValueRow(rows[k].Offset);
                weights[k] = rows[k].Weight * fit.Evaluate().Value;
            }

            return weights.AsSpan(0, Ball.Count);
        }

        [MethodImpl(AggressiveOptimization)]
        protected override double Factor()
        {
            if (Ball.Count > rows.Length)
            {
                rows = new (Vec3<Scalar64>, double)[2 * Ball.Count];
                weights = new double[2 * Ball.Count];
            }

            fit.Clear();
            for (int k = 0; k < Ball.Count; k++)
            {
                Vec3<Scalar64> offset = Ball.OffsetOf(Ball.Indices[k]);
                double weight = offset.IsZero()
                    ? CentreWeight
                    : Gaussian.Weight<Scalar64>(Ball.Squares[k] / Radius / Radius).Value;
                weight *= Ball.Metric?.WeightFactor(offset) ?? 1;
                offset = 1 / Radius * offset;
                rows[k] = (offset, weight);
                fit.AddValue(offset, weight);
            }

            fit.EndValues();
            return fit.Factor().Value;
        }
    }
}
