using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>The nearest points of one side of a corner, whose data a linear fit carries on to the corner.</summary>
internal sealed class Side
{
    private readonly int[] points;
    private readonly Vec3<Scalar64>[] offsets;
    private readonly Vec3<Scalar64> corner;
    private readonly Symmetric3 spread;

    /// <param name="domain">The cloud.</param>
    /// <param name="node">The corner.</param>
    /// <param name="nodes">The side's, the nearest first.</param>
    public Side(Domain domain, int node, List<int> nodes)
    {
        Surface surface = domain.Surface;
        (Vec3<Scalar64> first, Vec3<Scalar64> at) = (surface.NormalAt(nodes[0]), surface.PointAt(node));
        double scale = 1 / (surface.PointAt(nodes[^1]) - at).Length();
        points = [.. nodes.Select(each => domain.PointOf(surface.RowOf(each)))];
        offsets = [.. nodes.Select(each => scale * (surface.PointAt(each) - at))];
        corner = -1.0 / nodes.Count * offsets.Sum();
        offsets = [.. offsets.Select(each => Along(each + corner))];
        corner = Along(corner);
        foreach (Vec3<Scalar64> offset in offsets)
        {
            spread.Add(offset);
        }

        spread.Add(first);
        spread.Add(new(0, 0, 1), surface.Dimensions == 2 ? 1 : 0);
        spread.AddToDiagonal(1e-12);
        Normal = new Vec3<Scalar64>(Part(n => n.X), Part(n => n.Y), Part(n => n.Z)).Unit();

        Vec3<Scalar64> Along(Vec3<Scalar64> d) => d - (first.Dot(d) * first);

        double Part(Func<Vec3<Scalar64>, Scalar64> axis) =>
            Extrapolate([.. nodes.Select(each => axis(surface.NormalAt(each)).Value)]).Value;
    }

    public Vec3<Scalar64> Normal { get; }

    /// <summary>The caller's number of the point next to the corner.</summary>
    public int Nearest => points[0];

    public Estimate Extrapolate(Func<int, double> valueAt) => Extrapolate([.. points.Select(valueAt)]);

    private Estimate Extrapolate(double[] values)
    {
        double mean = values.Average();
        Vec3<Scalar64> slope = spread.Solve(offsets.Zip(values, (d, value) => (value - mean) * d).Sum());
        double misfit = offsets.Zip(values, (d, value) => Math.Abs(mean + slope.Dot(d) - value)).Max();
        double range = values.Max() - values.Min();
        return new(mean + slope.Dot(corner), values.Length < 3 ? range : 20 * misfit, 1e-9 * values.Max(Math.Abs));
    }

    /// <param name="Value">At the corner.</param>
    /// <param name="Error">The most that the data's curvature can explain.</param>
    /// <param name="Rounding">The most that rounding can.</param>
    internal readonly record struct Estimate(double Value, double Error, double Rounding)
    {
        public double Miss(double given) => Math.Abs(given - Value);

        public bool Is(double given) => Miss(given) <= Rounding;

        public bool Allows(double given) => Miss(given) <= Error + Rounding;
    }
}
