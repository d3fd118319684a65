using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// Measures offsets where a cloud is stretched, so that its points look evenly spaced in every direction. It has
/// perpendicular axes, and magnifies the part of an offset along each by that axis's <em>magnification</em>: the
/// longest spacing over the spacing along the axis. A ball in this metric is an ellipsoid that holds about as many
/// points across as along. The points of such a cloud lie in <em>files</em>: lines of close points along the thin axis,
/// with wide gaps between the lines. <see cref="Stretches"/> finds the metrics.
/// </summary>
internal sealed record Metric
{
    // This sets how soon a neighbour counts as lying in another file. With it, the next file's weights in the fit are
    // smaller than those of the own file by about the square of the stretch, as in a finite difference. Any value near
    // 1 does that, and this one was chosen by trial.
    private const double AcrossFiles = 1.4;

    // These are the axes, each as long as its magnification. In the plane the third is zero.
    private readonly Vec3<Scalar64> first, second, third;

    // For each axis, this is the factor of the offset's square in the inverse of a neighbour's weight.
    private readonly Vec3<Scalar64> penalties;

    /// <param name="axes">Perpendicular unit vectors, one for each dimension.</param>
    /// <param name="spacings">The spacing along each. The first is the least, and the last the largest.</param>
    public Metric(ReadOnlySpan<Vec3<Scalar64>> axes, ReadOnlySpan<double> spacings)
    {
        Dimensions = axes.Length;
        LongSpacing = spacings[^1];
        Stretch = LongSpacing / spacings[0];
        Magnifications = new(Stretch, LongSpacing / spacings[1], 1);
        first = Magnifications.X * axes[0];
        second = Magnifications.Y * axes[1];
        third = Dimensions == 2 ? default : axes[2];
        penalties = new(0, Penalty(Magnifications.Y.Value), Penalty(Magnifications.Z.Value));
        ThinAxis = axes[0];
    }

    public int Dimensions { get; }

    /// <summary>The spacing in the direction in which the points are farthest apart.</summary>
    public double LongSpacing { get; }

    /// <summary>The longest spacing over the shortest.</summary>
    public double Stretch { get; }

    /// <summary>The magnifications of the three axes. The first is the <see cref="Stretch"/>.</summary>
    public Vec3<Scalar64> Magnifications { get; }

    /// <summary>
    /// By this factor a ball is thicker in the other files than in the centre's own. It is from 1 up to the
    /// <see cref="Stretch"/>, and <see cref="FirstBall"/> says why it may have to be above 1.
    /// </summary>
    public double Thickening { get; init; } = 1;

    /// <summary>The unit vector along which the points are closest.</summary>
    public Vec3<Scalar64> ThinAxis { get; }

    /// <summary>The volume, or the area in the plane, of a ball in this metric over that of an ordinary one.</summary>
    public double VolumeShare => 1 / (Magnifications.X * Magnifications.Y).Value;

    /// <summary>
    /// The factor of each axis's second derivative in the Laplacian. The unit of length is that of the thin axis, in
    /// which the other axes' derivatives are smaller.
    /// </summary>
    public Vec3<Scalar64> SharesOfLaplacian => 1 / Stretch * Magnifications * (1 / Stretch * Magnifications);

    /// <summary>Whether the points in space lie in sheets, and not in single files.</summary>
    private bool IsSecondAxisThin => Magnifications.Y.Value == Stretch;

    /// <summary>The factors of an offset's coordinates that give the <see cref="Thickening"/>.</summary>
    private Vec3<Scalar64> Shrinking => new(1 / Thickening, IsSecondAxisThin ? 1 / Thickening : 1, 1);

    /// <summary>An offset's coordinates in this metric. A direction of differentiation changes alike.</summary>
    [MethodImpl(AggressiveInlining)]
    public Vec3<Scalar64> Apply(Vec3<Scalar64> offset) => new(first.Dot(offset), second.Dot(offset), third.Dot(offset));

    /// <summary>A direction of differentiation, in the unit of length of the thin axis.</summary>
    public Vec3<Scalar64> Direction(Vec3<Scalar64> direction) => 1 / Stretch * Apply(direction);

    /// <summary>Turns the derivatives along this metric's coordinates into the ordinary gradient.</summary>
    public Vec3<Scalar64> Gradient(Vec3<Scalar64> derivatives) =>
        (derivatives.X * first) + (derivatives.Y * second) + (derivatives.Z * third);

    /// <summary>
    /// The factor of a neighbour's weight in a fit, from its offset in this metric. It is small for a neighbour in
    /// another file, which is really far away. Without it, a derivative along the thin axis would be spoilt by
    /// the much larger error of interpolating along the long one.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public double WeightFactor(Vec3<Scalar64> offset) => 1 / (1 + penalties.Dot(offset * offset));

    /// <summary>How far an offset in this metric leads across the files, in long spacings.</summary>
    [MethodImpl(AggressiveInlining)]
    public double FilesCrossed(Vec3<Scalar64> offset)
    {
        double alongSecond = IsSecondAxisThin ? 0 : offset.Y.Value;
        return Math.Sqrt((alongSecond * alongSecond) + (offset.Z * offset.Z).Value) / LongSpacing;
    }

    /// <summary>The square of the distance of an offset in this metric, with the <see cref="Thickening"/>.</summary>
    [MethodImpl(AggressiveInlining)]
    public double SquareOf(Vec3<Scalar64> offset) =>
        (Thickening > 1 && FilesCrossed(offset) > 0.5 ? Shrinking * offset : offset).LengthSquared.Value;

    /// <summary>How far a ball of radius 1 reaches along x, y and z.</summary>
    public Vec3<Scalar64> Extents()
    {
        Vec3<Scalar64> factors = Magnifications * Magnifications * Shrinking;
        Vec3<Scalar64> one = 1 / factors.X * first;
        Vec3<Scalar64> other = 1 / factors.Y * second;
        Vec3<Scalar64> squares = (one * one) + (other * other) + (third * third);
        return new(Math.Sqrt(squares.X.Value), Math.Sqrt(squares.Y.Value), Math.Sqrt(squares.Z.Value));
    }

    /// <summary>
    /// The <see cref="WeightFactor"/> of a wider stencil. That has to lean on the farther files more than the ordinary
    /// one does, so the factor stops falling beyond the next file.
    /// </summary>
    public double WideWeightFactor(Vec3<Scalar64> offset) =>
        WeightFactor(1 / Math.Max(FilesCrossed(offset), 1) * offset);

    private double Penalty(double magnification) =>
        AcrossFiles * (Math.Pow(Stretch / magnification, 2) - 1) / (LongSpacing * LongSpacing);
}
