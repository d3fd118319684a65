using Motes.Compute;
using Motes.Lanes;
using Motes.Linear;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>
/// Computes one thread's rows of the stencil matrix, as many at a time as a vector has lanes. It finds the neighbours
/// of those points one by one, and fits them all at once. While any of them needs another radius, all are fitted again,
/// and those that were finished get the same rows as before.
/// </summary>
internal sealed unsafe class LaneRows<T, TBasis>(Arena arena, Assembly assembly, int order, TBasis basis) : HostRows
    where T : unmanaged, ILanes<T>
    where TBasis : struct, IBasis<T>
{
    // A search for neighbours begins with this multiple of the radius of the point before, so that one search mostly
    // serves. The factor was chosen by trial, and affects only the speed.
    private const double GuessMargin = 1.12;

    // A row that is a mean takes its radius from the neighbour of this rank, which was chosen by trial to be small.
    private const int RankOfMean = 4;

    private readonly HostPoints points = assembly.Domain.List.Points;
    private readonly StencilRules rules = StencilRules.Of(assembly.Dimensions, order);
    private readonly LaneBatch<T> batch = new(arena);
    private readonly Neighbourhood[] balls =
        [.. Enumerable.Range(0, T.Count).Select(_ => assembly.Domain.NewNeighbourhood(assembly.IsSplitCorner))];

    private readonly double spacingOverDistance =
        FirstBall.SpacingOverDistance(StencilRules.Of(assembly.Dimensions, order).Rank, assembly.Dimensions);

    private int failures;
    private double guess = assembly.Domain.List.Points.Grid.Side;

    /// <summary>Whether an error is certain, so that the remaining rows need not be fitted.</summary>
    private bool HasGivenUp => failures >= PointErrors.EnoughFailures;

    protected override int Lanes => T.Count;

    protected override void Fit(ReadOnlySpan<int> rows)
    {
        for (int lane = 0; lane < T.Count; lane++)
        {
            balls[lane].Clear();
            if (lane < rows.Length && !HasGivenUp)
            {
                Begin(rows[lane], lane);
            }
        }

        int earlierFits = 0;
        while (!HasGivenUp && !TryFinish(rows, earlierFits))
        {
            earlierFits++;
        }
    }

    /// <summary>Writes the −βⱼ in the order of their columns, with 1 on the diagonal among them.</summary>
    protected override void Write(int row, int lane, CsrBuilder.Writer writer)
    {
        if (assembly.RowInfos[row].StencilStatus == StencilStatus.Degenerate && MayAverage(row))
        {
            Average(row, lane);
        }

        assembly.SetMetric(row, balls[lane].Metric);
        Span<int> others = assembly.RowInfos[row].IsFinished ? balls[lane].Indices : [];
        writer.Reserve(others.Length + 1);
        int* columns = writer.Columns;
        double* values = writer.Values;
        int diagonal = 0;
        for (int k = 0; k < others.Length; k++)
        {
            // The entries after the diagonal move up by one place to make room for it.
            int shift = others[k] > row ? 1 : 0;
            columns[k + shift] = others[k];
            values[k + shift] = -batch.Beta(lane, k);
            diagonal += 1 - shift;
        }

        columns[diagonal] = row;
        values[diagonal] = 1;
        writer.EndRow(others.Length + 1);
    }

    private static double NearestDistance(Neighbourhood ball)
    {
        double least = double.MaxValue;
        foreach (double square in ball.Squares)
        {
            least = double.MinNative(least, square);
        }

        return Math.Sqrt(least);
    }

    private void Begin(int row, int lane)
    {
        ref RowInfo info = ref assembly.RowInfos[row];
        Neighbourhood ball = balls[lane];
        ball.MoveTo(row);
        double nearestDistance = FindFirstNeighbours(ball, ref info);
        PointData<Scalar64> data = assembly.DataAt(row);
        batch.SetData(lane, data, ball.Metric);
        RadiusSearch.FinishIfTrivial(ref info, data, nearestDistance);
        if (info.IsFinished)
        {
            ball.Clear();
        }

        if (info.StencilStatus != StencilStatus.Ok)
        {
            failures++;
        }
    }

    /// <summary>Sets a row's first radius, fills its ball, and returns the distance to its nearest neighbour.</summary>
    private double FindFirstNeighbours(Neighbourhood ball, ref RowInfo info)
    {
        if (assembly.HasFixedRadius)
        {
            ball.Metric = null;
            info.Radius = assembly.FixedRadius;
            ball.Find(info.Radius);
            return NearestDistance(ball);
        }

        (double searched, double nearest, double last) = FirstBall.Find(ball, rules.Rank, order, guess);
        info.Radius = FirstBall.RadiusFactor * last;
        info.Spacing = last * spacingOverDistance;
        if (ball.Metric is not null)
        {
            info.Spacing *= Math.Pow(ball.Metric.VolumeShare, 1.0 / assembly.Dimensions);
        }

        guess = Math.Max(GuessMargin * info.Radius, Nearest.LeastGuess);
        ball.Resize(searched, info.Radius);
        return nearest;
    }

    /// <summary>Fits all lanes once. Returns false if any of them has been given a new radius.</summary>
    private bool TryFinish(ReadOnlySpan<int> rows, int earlierFits)
    {
        LoadNeighbours(rows);
        batch.FitRows(new Fit<T, TBasis>(basis, assembly.Dimensions), rules.LeastPivot);
        bool areAllFinished = true;
        for (int lane = 0; lane < rows.Length; lane++)
        {
            ref RowInfo info = ref assembly.RowInfos[rows[lane]];
            if (info.IsFinished)
            {
                continue;
            }

            info.Summary = batch.SummaryOf(lane);
            RadiusSearch.Judge(ref info, rules, balls[lane].Count, earlierFits, assembly.HasFixedRadius);
            if (!info.IsFinished)
            {
                balls[lane].Find(info.Radius);
                areAllFinished = false;
            }
            else if (info.StencilStatus != StencilStatus.Ok && !MayLowerOrder() && !MayAverage(rows[lane]))
            {
                failures++;
            }
        }

        return areAllFinished;
    }

    private void LoadNeighbours(ReadOnlySpan<int> rows)
    {
        int longest = 0;
        foreach (Neighbourhood ball in balls)
        {
            longest = Math.Max(longest, ball.Count);
        }

        batch.ClearNeighbours(longest);
        for (int lane = 0; lane < rows.Length; lane++)
        {
            int row = rows[lane];
            Neighbourhood ball = balls[lane];
            batch.SetNeighbours(lane, points, row, assembly.RowInfos[row].Radius, ball.Indices, ball.Metric);
        }

        batch.Weigh();
    }

    private bool MayLowerOrder() => order > 2 && !assembly.HasFixedRadius;

    private bool MayAverage(int row) => order == 2 && !assembly.HasFixedRadius && assembly.ConditionAt(row).IsFlux;

    /// <summary>
    /// Makes a row the mean of its nearest neighbours. In the tip of a thin wedge no quadratic fits, and a mean there
    /// errs by no more than the tip's size.
    /// </summary>
    private void Average(int row, int lane)
    {
        ref RowInfo info = ref assembly.RowInfos[row];
        Neighbourhood ball = balls[lane];
        ball.Metric = null;
        double last = Nearest.Find(ball, RankOfMean, info.Radius).Last;
        info.Radius = Math.Min(info.Radius, FirstBall.RadiusFactor * last);
        ball.Find(info.Radius);
        double meanSquare = 0;
        for (int k = 0; k < ball.Count; k++)
        {
            batch.Beta(lane, k) = 1.0 / ball.Count;
            meanSquare += ball.Squares[k] / ball.Count;
        }

        info.Summary = new() { PerLaplacian = -meanSquare / 2, Lebesgue = 1 };
        info.Length = ball.Count + 1;
        if (ball.Count > 0)
        {
            info.StencilStatus = StencilStatus.Averaged;
        }
    }
}
