using Motes.Compute;
using Motes.Lanes;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>
/// Evaluates a solution of finite elements anywhere in its mesh. The value is the elements' own, which is linear in
/// each cell. The gradient is <see cref="GradientRecovery">recovered</see> at the cell's corners, and linear between.
/// </summary>
internal sealed unsafe class MeshInterpolation
{
    // A target may lie this many spacings outside the mesh, which is about as far as with stencils.
    private const double MostOutside = 1.5;

    // Lengths that differ by less than this share of the spacing are the same but for rounding.
    private const double Rounding = 1e-9;

    private readonly Workspace workspace;
    private readonly Domain domain;
    private readonly SimplexMesh mesh;
    private readonly ArenaArray<double> u;

    /// <summary>The problem must have a mesh. The solution and its radii are in the caller's order of points.</summary>
    public MeshInterpolation(Workspace workspace, Problem problem, Domain domain, double* solution, double* radii)
    {
        this.workspace = workspace;
        this.domain = domain;
        mesh = new(workspace, domain, problem.Mesh!);
        u = workspace.Arena.AllocArray<double>(mesh.RowCount);
        for (int row = 0; row < mesh.RowCount; row++)
        {
            u[row] = solution[domain.PointOf(row)];
        }

        IsOfElements = true;
        for (int row = 0; IsOfElements && row < mesh.RowCount; row++)
        {
            double radius = ElementRows.RadiusFor(problem, mesh.SpacingAt(row)) * problem.Cloud.Unit;
            IsOfElements = Math.Abs(radii[domain.PointOf(row)] - radius) <= Rounding * radius;
        }
    }

    /// <summary>
    /// Whether the solution came from finite elements. Its radii tell, since those of elements follow from the mesh.
    /// The problem alone would not, because elements also step in where a fit has failed.
    /// </summary>
    public bool IsOfElements { get; }

    /// <summary>
    /// Writes the targets as <see cref="Interpolation.Run"/> does. For a solution of stencils it writes only those that
    /// have NaN and yet lie in a cell, as they do in a part too thin to fit a quadratic in.
    /// </summary>
    public void Write(int count, double* targets, double* values, double* gradients)
    {
        Cloud cloud = domain.Cloud;
        CellTree? tree = targets is null ? null : new(workspace.Arena, mesh);
        workspace.Team.ForBlocks(count, SimplexMesh.ItemsPerTask, work: IsOfElements ? 1 : 0, body: (first, end) =>
        {
            GradientRecovery recovery = new(mesh, u.Pointer);
            for (int index = first; index < end; index++)
            {
                long target = tree is null ? domain.PointOf(index) : index;
                if (!IsOfElements && !double.IsNaN(values[target]))
                {
                    continue;
                }

                (values[target], Vec3<Scalar64> gradient) = tree is null
                    ? (u[index], recovery.At(index))
                    : Evaluate(tree, recovery, cloud.Read(targets, index));
                ReadOnlySpan<double> parts = [gradient.X.Value, gradient.Y.Value, gradient.Z.Value];
                for (int axis = 0; axis < cloud.Dimensions; axis++)
                {
                    gradients[(target * cloud.Dimensions) + axis] = parts[axis] / cloud.Unit;
                }
            }
        });
    }

    private (double Value, Vec3<Scalar64> Gradient) Evaluate(
        CellTree tree, GradientRecovery recovery, Vec3<Scalar64> place)
    {
        (int cell, double distance) = tree.Find(place);
        double allowed = IsOfElements ? MostOutside : Rounding;
        if (cell < 0 || distance > allowed * mesh.SpacingAt(mesh.CornersOf(cell)[0]))
        {
            return (double.NaN, new(double.NaN, double.NaN, double.NaN));
        }

        ReadOnlySpan<int> rows = mesh.CornersOf(cell);
        Span<double> weights = stackalloc double[rows.Length];
        Vec3<Scalar64> beyond = tree.Project(cell, place, weights);
        double value = 0;
        Vec3<Scalar64> gradient = default;
        for (int corner = 0; corner < rows.Length; corner++)
        {
            // The gradient jumps at an interface, so there only the cell's own is that of the right material.
            int row = rows[corner];
            value += weights[corner] * u[row];
            gradient += weights[corner] *
                (mesh.IsInterface(row) ? mesh.ShapeOf(cell).GradientOf(u.Span, rows) : recovery.At(row));
        }

        return (value + gradient.Dot(beyond), gradient);
    }
}
