using Motes.Compute;

namespace Motes.Meshfree;

/// <summary>
/// Gathers the defects of a solution: by how much the true solution would miss each row of the system. With these as
/// the right-hand side, the system's solution is the error. Each defect has a <see cref="Fault"/>, and the class also
/// keeps count of how much of the error each fault has caused.
/// </summary>
internal sealed unsafe class Defects : IDisposable
{
    private readonly Workspace workspace;
    private readonly Assembly assembly;

    // This is null if the rows are those of finite elements.
    private readonly SecondStencils? second;
    private readonly ArenaArray<double> ofSpacing;
    private readonly List<Defect> ofData = [];

    // The residual of finite elements serves one system only, and has a workspace of its own that frees its memory.
    private (Equations Equations, Workspace Workspace, ElementResidual Residual)? ofElements;

    /// <param name="workspace">The threads and the memory.</param>
    /// <param name="assembly">The stencils.</param>
    /// <param name="request">What the caller adds to the check.</param>
    /// <param name="ofSpacing">The room for the defects that the spacing causes, in the scale of the stencils.</param>
    public Defects(Workspace workspace, Assembly assembly, CheckRequest request, ArenaArray<double> ofSpacing)
    {
        this.workspace = workspace;
        this.assembly = assembly;
        second = assembly.Elements is null ? new(workspace, assembly) : null;
        this.ofSpacing = ofSpacing;
        Hidden = new(workspace, assembly, request);
    }

    public HiddenData Hidden { get; }

    /// <summary>Finds the defects that the spacing causes. They hold until this is called again.</summary>
    /// <param name="equations">The system.</param>
    /// <param name="u">Its solution, by rows.</param>
    /// <param name="source">The value that div(k·∇u) is meant to have at each row, in the cloud's unit.</param>
    public void MeasureSpacing(Equations equations, double* u, double* source) =>
        ResidualFor(equations).Write(u, source, ofSpacing.Pointer);

    /// <summary>
    /// After <see cref="MeasureSpacing"/>, and with the same arguments, improves the defects of stencils.
    /// </summary>
    public void SharpenSpacing(Equations equations, double* u, double* source)
    {
        if (second is not null)
        {
            new NearbyDefects(workspace, assembly, equations, second).Sharpen(u, source, ofSpacing.Span);
        }
    }

    /// <summary>Writes the sum of each row's defects, in the scale of the system.</summary>
    /// <param name="equations">The system.</param>
    /// <param name="u">Its solution, by rows.</param>
    /// <param name="signOfSource">The sign with which the caller's source stands for f.</param>
    /// <param name="sum">Receives the defects.</param>
    public void Write(Equations equations, double* u, double signOfSource, double* sum)
    {
        for (int row = 0; row < assembly.Count; row++)
        {
            sum[row] = ofSpacing[row] * equations.ScaleOf(row);
        }

        ofData.Clear();
        Hidden.AddDefects(equations, u, signOfSource, ofData);
        foreach ((int row, double doubt) in assembly.DoubtsAtCorners())
        {
            ofData.Add(new(Fault.Corner, row, equations.PerValue(row) * doubt));
        }

        foreach ((_, int row, double defect) in ofData)
        {
            sum[row] += defect;
        }
    }

    /// <summary>
    /// After <see cref="Write"/>, writes only the defects of data that are rough between the points. Returns false if
    /// there are none.
    /// </summary>
    public bool TryWriteHidden(Span<double> sum)
    {
        sum.Clear();
        foreach ((_, int row, double defect) in ofData.Where(each => each.Fault != Fault.Corner))
        {
            sum[row] += defect;
        }

        return sum.ContainsAnyExcept(0);
    }

    /// <summary>
    /// Adds to each fault's blame the scalar product of its last defects and the error. All defects d together give the
    /// error e by A·e = d, so the blames add up to e·A·e, a measure of the error's size. A fault's blame is its part of
    /// that sum.
    /// </summary>
    public void Blame(Equations equations, double* error, Span<double> blames)
    {
        double sum = 0;
        for (int row = 0; row < assembly.Count; row++)
        {
            sum += ofSpacing[row] * equations.ScaleOf(row) * error[row];
        }

        blames[(int)Fault.Spacing] += sum;
        foreach ((Fault fault, int row, double defect) in ofData)
        {
            blames[(int)fault] += defect * error[row];
        }
    }

    public void Dispose() => ofElements?.Workspace.Dispose();

    private IResidual ResidualFor(Equations equations)
    {
        if (second is not null)
        {
            second.HasJump = equations.JumpPoint is not null;
            return second;
        }

        if (ofElements?.Equations != equations)
        {
            Dispose();
            Workspace nested = workspace.Nested();
            ofElements = null;
            try
            {
                ofElements = (equations, nested, new(nested, assembly, equations.Shift));
            }
            catch
            {
                nested.Dispose();
                throw;
            }
        }

        return ofElements.Value.Residual;
    }
}

/// <summary>An amount by which the true solution would exceed the right-hand side of one row.</summary>
internal readonly record struct Defect(Fault Fault, int Row, double Amount);
