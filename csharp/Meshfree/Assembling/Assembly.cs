using Motes.Compute;
using Motes.Lanes;
using Motes.Linear;

namespace Motes.Meshfree;

/// <summary>
/// Fits the stencils of a problem, and holds them. It sorts the cloud, corrects the conditions at corners, and fits
/// each point's row on the CPU or the GPU. A row that fails is fitted again with a lower order, and as a last resort
/// all rows are fitted without regard to the walls. Rows are in the sorted order, and lengths in the cloud's unit.
/// On a mesh that does not suit stencils, the rows are those of finite elements.
/// </summary>
internal sealed class Assembly
{
    // Any radius this large holds the whole cloud, and its weights hardly differ. The limit keeps its square finite.
    private const double LargestRadius = 1e3;

    // A fixed radius is widened by this factor, so that a point on its rim counts as within in spite of rounding.
    private const double RimMargin = 1 + 1e-9;

    private readonly ElementChoice choice;
    private readonly Corners? corners;
    private readonly bool isTransient;

    // This stays empty if the cloud is not stretched.
    private readonly Metric?[] metrics;

    // The search for a jump reads every stencil, so its result is kept until k or the stencils change.
    private bool hasSearchedForJump;
    private int? jumpPoint;

    /// <param name="workspace">The threads and the memory.</param>
    /// <param name="problem">The equation, its cloud and its conditions.</param>
    /// <param name="timer">Is given the time of the sorting and of the fitting.</param>
    /// <param name="work">How much the fitting adds to the call's progress.</param>
    /// <param name="isTransient">Whether the stencils are for steps in time, which need every row to be stable.</param>
    public Assembly(Workspace workspace, Problem problem, PhaseTimer timer, double work, bool isTransient = false)
    {
        if (problem.Order > 2)
        {
            workspace.RequireCpu($"order={problem.Order}");
        }

        this.isTransient = isTransient;
        Problem = problem;
        Order = problem.Order;
        Domain = new(workspace, problem.Cloud, problem.NormalAt);
        metrics = new Metric?[Domain.Stretches.MayExist ? Count : 0];
        choice = new(workspace, problem, Domain, isTransient);
        corners = choice.PrefersElements ? null : new(workspace, Domain, problem.Conditions, Order);
        corners?.Apply();
        bool needsAllPoints = choice.PrefersElements || HasFixedRadius;
        IsSplitCorner = needsAllPoints ? null : SplitCorners.Find(workspace, Domain, problem.Conditions);
        StencilErrors.RequireAffordableRadius(this);
        timer.Lap(Phase.Sorting);
        RowInfos = workspace.Arena.AllocArray<RowInfo>(Count);
        Stencils = FitStencils(workspace, work);

        bool hasJump = JumpPoint is not null;
        if (hasJump && choice.HasInterfaces() && choice.AllowsElements())
        {
            // Finite elements place a jump between two materials exactly, and stencils only to within a spacing.
            Stencils = UseElements();
            hasSearchedForJump = false;
        }
        else if (hasJump && Order > 2)
        {
            // Across a jump no order helps, and the negative weights of a high one would make the system unstable.
            Order = 2;
            Stencils = FitStencils(workspace, work: 0);
            hasSearchedForJump = false;
        }

        timer.Lap(Phase.Fitting);
    }

    public Problem Problem { get; }

    public Domain Domain { get; }

    public int Count => Problem.Cloud.Count;

    public int Dimensions => Problem.Cloud.Dimensions;

    /// <summary>The problem's order, or 2 if k has a jump. Single rows may have a lower order than this.</summary>
    public int Order { get; private set; }

    /// <summary>
    /// The finite elements, if the rows are theirs. The order is then 2, and the weights hold k already.
    /// </summary>
    public ElementRows? Elements { get; private set; }

    /// <summary>If the walls had to be disregarded, this is a point from which they hid too many others.</summary>
    public int? WalledInPoint { get; private set; }

    /// <inheritdoc cref="Materials.FindJump"/>
    public int? JumpPoint
    {
        get
        {
            if (!hasSearchedForJump)
            {
                jumpPoint = Materials.FindJump(this);
                hasSearchedForJump = true;
            }

            return jumpPoint;
        }
    }

    /// <summary>Marks the rows that no stencil holds, or is null. See <see cref="SplitCorners"/>.</summary>
    public bool[]? IsSplitCorner { get; }

    public StencilRules Rules => StencilRules.Of(Dimensions, Order);

    public ArenaArray<RowInfo> RowInfos { get; }

    /// <summary>The matrix of the −βⱼ, with 1 on the diagonal. Each row's columns are in rising order.</summary>
    public Csr Stencils { get; }

    /// <summary>The radius of every stencil, or 0 if each point has its own.</summary>
    public double FixedRadius => Math.Min((Problem.Radius ?? 0) / Problem.Cloud.Unit, LargestRadius) * RimMargin;

    public bool HasFixedRadius => FixedRadius > 0;

    /// <summary>Whether a row has only its diagonal, as that of a Dirichlet point has.</summary>
    public bool IsDirichlet(int row) => RowInfos[row].Length == 1;

    public Condition ConditionAt(int row) => Problem.Conditions[Domain.PointOf(row)];

    public double KAt(int row) => Problem.K(Domain.PointOf(row));

    /// <summary>The metric in which a row has been fitted, or null for the ordinary one.</summary>
    public Metric? MetricAt(int row) => metrics.Length > 0 ? metrics[row] : null;

    public void SetMetric(int row, Metric? metric)
    {
        if (metrics.Length > 0)
        {
            metrics[row] = metric;
        }
    }

    public IEnumerable<int> RowsOfCorners() => corners?.Rows ?? [];

    /// <inheritdoc cref="Corners.Doubts"/>
    public IEnumerable<(int Row, double Doubt)> DoubtsAtCorners() => Elements is null ? corners!.Doubts : [];

    /// <summary>A stencil's radius in the caller's unit.</summary>
    public double RadiusAt(int row) => Problem.Radius ?? (RowInfos[row].Radius * Problem.Cloud.Unit);

    public PointData<Scalar64> DataAt(int row)
    {
        int point = Domain.PointOf(row);
        Condition condition = Problem.Conditions[point];
        return new()
        {
            C = Problem.C(point) / Problem.K(point),
            A = condition.A,
            Normal = condition.Normal,
            Laplacian = new(1, 1, 1),
            NeedsStability = isTransient || Order > 2 ? 1 : 0,
        };
    }

    /// <summary>
    /// Reads what the caller's arrays hold now. The stencils stay, so a Dirichlet condition may not become a flux
    /// condition, nor the reverse.
    /// </summary>
    public void Reload()
    {
        Problem.Reload();
        hasSearchedForJump = false;
        corners?.Apply();
        Elements?.Reload();
        IEnumerable<int> changedPoints = Enumerable.Range(0, Domain.Surface.Count)
            .Select(Domain.Surface.RowOf)
            .Where(row => IsDirichlet(row) != ConditionAt(row).IsDirichlet)
            .Select(Domain.PointOf);
        PointErrors.Refuse(changedPoints, "b must be zero at all times or at none, but it changes at {0}");
    }

    public IEnumerable<int> RowsThatAre(StencilStatus status)
    {
        for (int row = 0; row < Count; row++)
        {
            if (RowInfos[row].StencilStatus == status)
            {
                yield return row;
            }
        }
    }

    private bool HasDegenerateRows() => RowsThatAre(StencilStatus.Degenerate).Any();

    private Csr FitStencils(Workspace workspace, double work)
    {
        if (choice.PrefersElements)
        {
            workspace.Meter.Add(work);
            return UseElements();
        }

        Csr rows = FitAllRows(workspace, work);
        if ((HasDegenerateRows() || RowsThatAre(StencilStatus.Averaged).Any()) && choice.AllowsElements())
        {
            return UseElements();
        }

        if (Domain.Walls.CanHidePoints && HasDegenerateRows())
        {
            WalledInPoint = Domain.PointOf(RowsThatAre(StencilStatus.Degenerate).First());
            Domain.Walls.CanHidePoints = false;
            rows = FitAllRows(workspace, work: 0);
        }

        StencilErrors.RequireValid(this);
        return rows;
    }

    private Csr UseElements()
    {
        Order = 2;
        Array.Clear(metrics);
        Elements = choice.BuildRows(RowInfos);
        return Elements.Stencils;
    }

    private Csr FitAllRows(Workspace workspace, double work)
    {
        Csr? rows = workspace.Gpu is null ? null : GpuRows.Build(workspace, this, work);
        if (rows is Csr fromGpu)
        {
            return HostRows.MendGpuRows(workspace, this, fromGpu);
        }

        ThinParts thinParts = new(workspace, Domain, HasFixedRadius ? 2 : Order);
        int[] counts = new int[Order + 1];
        for (int row = 0; row < Count; row++)
        {
            int order = HasFixedRadius ? Order : thinParts.HighestOrderAt(row);
            RowInfos[row] = new() { Order = order };
            counts[order]++;
        }

        for (int order = 2; order <= Order; order += 2)
        {
            if (counts[order] > 0)
            {
                rows = HostRows.FitUnfinished(workspace, this, rows, order, work * counts[order] / Count);
            }
        }

        return HasFixedRadius ? rows!.Value : LowerOrderWhereNeeded(workspace, rows!.Value);
    }

    private Csr LowerOrderWhereNeeded(Workspace workspace, Csr rows)
    {
        for (int order = Order; order > 2; order -= 2)
        {
            Suitability.MarkUnsuitable(workspace, this, rows, order);
            int[] failed = [.. RowsThatAre(StencilStatus.Degenerate).Where(row => RowInfos[row].Order == order)];
            foreach (int row in failed)
            {
                RowInfos[row] = new() { Order = order - 2 };
            }

            if (failed.Length > 0)
            {
                rows = HostRows.FitUnfinished(workspace, this, rows, order - 2, work: 0);
            }
        }

        return rows;
    }
}
