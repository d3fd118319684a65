using Motes.Compute;
using Motes.Linear;

namespace Motes.Meshfree;

/// <summary>
/// Sharpens the defects that the <see cref="SecondStencils"/> have estimated. The true solution is split into a
/// <see cref="NearbySolution"/>, whose defects are known exactly, and a rest, for which alone the estimate is needed.
/// This is Zadunaisky's method of a neighbouring problem (1976), applied to one group of rows at a time.
/// </summary>
/// <remarks>
/// The second stencils assume that a stencil's error grows with its width by a fixed factor. That fails where the first
/// stencil is unusually good, as on regular rings, and where it cannot become wider, as across a thin part.
/// </remarks>
internal sealed unsafe class NearbyDefects
{
    // If the nearby solutions explain nothing, u is not resolved, and a wider stencil is less different from the
    // first than it is otherwise. The estimate is then raised by this factor, which was chosen by trial.
    private const double GainIfUnresolved = 1.5;

    // One thread's task has this many groups. The number affects only the speed.
    private const int GroupsPerTask = 16;

    private readonly Workspace workspace;
    private readonly Assembly assembly;
    private readonly Equations equations;
    private readonly SecondStencils second;
    private readonly RowGroups groups;

    // These are the nearby solutions' true defects, and what the second stencils would estimate them to be.
    private readonly double[] exact, estimated;

    // A row has no nearby solution if its group's fit has failed, as it does where the data are rough.
    private readonly bool[] hasNearby;

    public NearbyDefects(Workspace workspace, Assembly assembly, Equations equations, SecondStencils second)
    {
        this.workspace = workspace;
        this.assembly = assembly;
        this.equations = equations;
        this.second = second;
        groups = new(assembly);
        exact = new double[assembly.Count];
        estimated = new double[assembly.Count];
        hasNearby = new bool[assembly.Count];
    }

    /// <param name="u">The computed solution, by rows.</param>
    /// <param name="source">The value that div(k·∇u) is meant to have, in the cloud's unit.</param>
    /// <param name="defects">What the second stencils have just written for those. It is overwritten.</param>
    [MethodImpl(AggressiveOptimization)]
    public void Sharpen(double* u, double* source, Span<double> defects)
    {
        MeasureGroups(u, source);
        double sizeOfWhole = 0;
        double sizeOfRest = 0;
        for (int row = 0; row < assembly.Count; row++)
        {
            sizeOfWhole += Math.Abs(defects[row]) * equations.ScaleOf(row);
            sizeOfRest += Math.Abs(defects[row] - estimated[row]) * equations.ScaleOf(row);
        }

        // If the nearby solutions explain nearly all of the cloud's defects, the rest is mostly the noise of their
        // fits, and counts little. A row without a nearby solution keeps its whole defect.
        double shareLeft = sizeOfRest < sizeOfWhole ? sizeOfRest / sizeOfWhole : 1;
        for (int row = 0; row < assembly.Count; row++)
        {
            double gain = GainIfUnresolved * shareLeft;
            gain = hasNearby[row] ? gain : Math.Max(gain, 1);
            defects[row] = exact[row] + (gain * (defects[row] - estimated[row]));
        }
    }

    private void MeasureGroups(double* u, double* source)
    {
        NearbySolution?[] ofThread = new NearbySolution[workspace.Team.Size];
        int[][] tasks = [.. groups.Centres.Chunk(GroupsPerTask)];
        workspace.Team.For(tasks.Length, (task, thread) =>
        {
            NearbySolution nearby = ofThread[thread] ??= new(workspace.Arena, assembly, groups);
            foreach (int centre in tasks[task])
            {
                if (nearby.TryFit(centre, u, source, second))
                {
                    MeasureGroup(centre, nearby);
                }
            }
        });
    }

    [MethodImpl(AggressiveOptimization)]
    private void MeasureGroup(int centre, NearbySolution nearby)
    {
        foreach (int row in groups.StencilOf(centre))
        {
            if (groups.IsMember(row, centre))
            {
                double flux = nearby.FluxAt(row);
                hasNearby[row] = true;
                exact[row] = DefectOf(nearby, row, flux);
                estimated[row] = second.EstimateFor(row, nearby.Values, nearby.Sources, flux, exact[row]);
            }
        }
    }

    /// <summary>By how much a nearby solution misses a row, in the scale of its stencil.</summary>
    [MethodImpl(AggressiveOptimization)]
    private double DefectOf(NearbySolution nearby, int row, double flux)
    {
        // Taking differences leaves out the terms c·u and a·u of the diagonal. The source and the flux include them.
        Csr matrix = equations.Matrix;
        double sum = 0;
        for (int entry = matrix.Offsets[row]; entry < matrix.Offsets[row + 1]; entry++)
        {
            sum += matrix.Values[entry] * (nearby.Values[matrix.Columns[entry]] - nearby.Values[row]);
        }

        sum -= (equations.PerSource(row) * nearby.Sources[row]) + (equations.PerValue(row) * flux);
        return sum / equations.ScaleOf(row);
    }
}
