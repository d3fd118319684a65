using Motes.Compute;
using Motes.Lanes;
using Motes.Linear;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>A problem's sparse system, over the points in their sorted order and in the cloud's unit.</summary>
internal sealed unsafe class Assembly
{
    public Assembly(Workspace workspace, Problem problem, PhaseTimer timer, double work)
    {
        (Problem, List) = (problem, problem.Cloud.Sort(workspace));
        RequireMemory();
        timer.Lap(Phase.Sorting);
        RowInfos = workspace.Arena.AllocArray<RowInfo>(Count);
        RowInfos.Span.Clear();
        Matrix = workspace.Gpu is null ? HostRows.Build(workspace, this, work) : GpuRows.Build(workspace, this, work);
        Diagnosis.RequireValidStencils(this);
        timer.Lap(Phase.Fitting);
    }

    public Problem Problem { get; }

    public CellList List { get; }

    public int Count => Problem.Cloud.Count;

    public ArenaArray<RowInfo> RowInfos { get; }

    /// <summary>With sorted rows, and 1 on the diagonal.</summary>
    public Csr Matrix { get; }

    /// <summary>
    /// The radius of every stencil, or 0 if each point has its own. A tie at the rim counts as within.
    /// </summary>
    public double FixedRadius => Math.Min((Problem.Radius ?? 0) / Problem.Cloud.Unit, 1e3) * (1 + 1e-9);

    public PointData<Scalar64> DataAt(int sorted) => Problem.DataAt(List.Order[sorted]);

    private void RequireMemory()
    {
        const int Draws = 16, BytesPerEntry = 45;
        BallList ball = new();
        double bytes = 0;
        for (int draw = 0; draw < Draws && FixedRadius > 0; draw++)
        {
            ball.Find(List.Points, List.Points.PointAt(CellList.Sample(draw, Count)), FixedRadius);
            bytes += (double)BytesPerEntry * ball.Count * Count / Draws;
        }

        double each = bytes / BytesPerEntry / Count;
        Require.That(
            bytes < Arena.Limit && each < 5000,
            "h",
            FormattableString.Invariant($"smaller: it gives each point some {each:F0} neighbours, where 30 are enough"),
            Problem.Radius);
    }
}
