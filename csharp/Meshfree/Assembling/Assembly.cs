using Motes.Compute;
using Motes.Lanes;
using Motes.Linear;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>A problem's stencils, over the points in their sorted order and in the cloud's unit.</summary>
internal sealed unsafe class Assembly
{
    private readonly Corners corners;
    private readonly bool isTransient;

    public Assembly(Workspace workspace, Problem problem, PhaseTimer timer, double work, bool isTransient = false)
    {
        if (problem.Order > 2)
        {
            workspace.RequireCpu($"order={problem.Order}");
        }

        this.isTransient = isTransient;
        (Problem, Order, Domain) = (problem, problem.Order, new(workspace, problem.Cloud, problem.NormalAt));
        (corners = new(Domain, problem.Conditions)).Apply();
        RequireMemory();
        timer.Lap(Phase.Sorting);
        RowInfos = workspace.Arena.AllocArray<RowInfo>(Count);
        Stencils = Fit(workspace, work);

        // Across a jump no order helps, and the negative weights of a high one would make the system unstable.
        if (Order > 2 && Materials.FindJump(this) is not null)
        {
            Order = 2;
            Stencils = Fit(workspace, 0);
        }

        timer.Lap(Phase.Fitting);
    }

    public Problem Problem { get; }

    public Domain Domain { get; }

    public int Count => Problem.Cloud.Count;

    public int Dimensions => Problem.Cloud.Dimensions;

    public int Order { get; }

    /// <summary>A point that sees too few others, so that all walls are disregarded; else null.</summary>
    public int? WalledIn { get; private set; }

    public StencilRules Rules => StencilRules.Of(Dimensions, Order);

    public ArenaArray<RowInfo> RowInfos { get; }

    /// <summary>The −βⱼ, in sorted rows, with 1 on the diagonal.</summary>
    public Csr Stencils { get; }

    /// <summary>
    /// The radius of every stencil, or 0 if each point has its own. A tie at the rim counts as within.
    /// </summary>
    public double FixedRadius => Math.Min((Problem.Radius ?? 0) / Problem.Cloud.Unit, 1e3) * (1 + 1e-9);

    public bool IsDirichlet(int row) => RowInfos[row].Length == 1;

    public Condition ConditionAt(int row) => Problem.Conditions[Domain.PointOf(row)];

    /// <summary>In the caller's unit.</summary>
    public double RadiusAt(int row) => Problem.Radius ?? (RowInfos[row].Radius * Problem.Cloud.Unit);

    public PointData<Scalar64> DataAt(int row)
    {
        (int point, Condition condition) = (Domain.PointOf(row), ConditionAt(row));
        return new()
        {
            C = Problem.C(point) / Problem.K(point),
            A = condition.A,
            Normal = condition.Normal,
            NeedsStability = isTransient || Order > 2 ? 1 : 0,
        };
    }

    /// <summary>Takes up what the caller's arrays hold now. The kinds of condition must be the same.</summary>
    public void Reload()
    {
        Problem.Reload();
        corners.Apply();
        Surface surface = Domain.Surface;
        PointErrors.Refuse(
            Enumerable.Range(0, surface.Count).Select(surface.RowOf)
                .Where(row => IsDirichlet(row) != ConditionAt(row) is { IsFlux: false, A: 1 }).Select(Domain.PointOf),
            "b must be zero at all times or at none, but it changes at {0}");
    }

    private Csr Fit(Workspace workspace, double work)
    {
        RowInfos.Span.Clear();
        Csr rows = workspace.Gpu is null ? HostRows.Build(workspace, this, work) : GpuRows.Build(workspace, this, work);
        if (workspace.Gpu is not null && (Domain.Walls.CanHidePoints || Failures().Any()))
        {
            rows = HostRows.Mend(workspace, this, rows, 2, heededWalls: false);
        }

        for (int order = Order; order > 2 && FixedRadius == 0; order -= 2)
        {
            Suitability.Judge(workspace, this, rows, order);
            rows = Failures().Any() ? HostRows.Mend(workspace, this, rows, order - 2, heededWalls: true) : rows;
        }

        if (Domain.Walls.CanHidePoints && Failures().Any())
        {
            (Domain.Walls.CanHidePoints, WalledIn) = (false, Domain.PointOf(Failures().First()));
            return Fit(workspace, 0);
        }

        Diagnosis.RequireValidStencils(this);
        return rows;
    }

    private IEnumerable<int> Failures()
    {
        for (int row = 0; row < Count; row++)
        {
            if (RowInfos[row].StencilStatus == StencilStatus.Degenerate)
            {
                yield return row;
            }
        }
    }

    private void RequireMemory()
    {
        const int Draws = 16, BytesPerEntry = 45;
        (BallList ball, HostPoints points, double bytes) = (new(), Domain.List.Points, 0);
        for (int draw = 0; draw < Draws && FixedRadius > 0; draw++)
        {
            ball.Find(points, points.PointAt(CellList.Sample(draw, Count)), FixedRadius);
            bytes += (double)BytesPerEntry * ball.Count * Count / Draws;
        }

        double each = bytes / BytesPerEntry / Count;
        Require.That(
            bytes < Arena.Limit && each < 5000,
            "h",
            Invariant(
                $"smaller: it gives each point some {each:F0} neighbours, where {2.5 * Rules.Rank:F0} are enough"),
            Problem.Radius);
    }
}
