using Motes.Compute;
using Motes.Lanes;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>
/// Checks and presents the caller's problem: div(k·∇u) + c·u = f on a cloud, with its boundary conditions. It reads the
/// coefficients from the caller's arrays and keeps no copy, so a run in time can change them between its steps.
/// </summary>
internal sealed unsafe class Problem
{
    // Beyond this ratio, the smallest k would be lost in the rounding of the largest.
    private const double MostRangeOfK = 1e15;

    private readonly Coefficients given;
    private readonly double* normals;

    /// <param name="cloud">The points.</param>
    /// <param name="given">The equation's coefficients.</param>
    /// <param name="conditions">The boundary conditions.</param>
    /// <param name="radius">The radius of every stencil, or null to give each point its own.</param>
    /// <param name="order">The order of accuracy: 2, 4 or 6.</param>
    /// <param name="normals">The outward normal at each point, which is zero inside. This may be null.</param>
    /// <param name="mesh">A mesh of the points, or null.</param>
    public Problem(
        Cloud cloud, Coefficients given, in ConditionArrays conditions, double? radius, int order = 2,
        double* normals = null, MeshArrays? mesh = null)
    {
        Cloud = cloud;
        Radius = radius;
        Order = order;
        Mesh = mesh;
        this.given = given;
        this.normals = normals;
        Require.That(cloud.Count > 0, "the number of points", "at least 1", 0);
        Require.Positive(radius ?? 1, "h");
        Require.That(order is 2 or 4 or 6, "order", "2, 4 or 6", order);
        int least = order == 2 || mesh is not null ? 1 : (int)Math.Pow(order + 1, cloud.Dimensions);
        Require.That(cloud.Count >= least, "the number of points", $"at least {least} for order={order}", cloud.Count);
        Require.AllFinite(normals, normals is null ? 0 : cloud.Count, cloud.Dimensions, "the cloud's normals");
        mesh?.Check(cloud);
        Conditions = new(cloud, conditions);
        Reload();
    }

    public Cloud Cloud { get; }

    public Conditions Conditions { get; }

    /// <summary>The radius of every stencil in the caller's unit, or null if each point has its own.</summary>
    public double? Radius { get; }

    public int Order { get; }

    public MeshArrays? Mesh { get; }

    /// <summary>Whether k differs from point to point.</summary>
    public bool HasVariableK { get; private set; }

    /// <summary>The source f, converted to the cloud's unit of length.</summary>
    public double F(int point) => given.F is null ? 0 : given.F[point] * Cloud.Unit * Cloud.Unit;

    /// <summary>The coefficient c, converted to the cloud's unit of length.</summary>
    public double C(int point) => given.C is null ? 0 : given.C[point] * Cloud.Unit * Cloud.Unit;

    public double K(int point) => given.K is null ? 1 : given.K[point];

    /// <summary>
    /// A point's unit normal: the cloud's if it has one, or else its condition's, which is zero for a Dirichlet
    /// condition. In the interior this is null.
    /// </summary>
    public Vec3<Scalar64>? NormalAt(int point)
    {
        Vec3<Scalar64> normal = normals is null ? default : Vectors.Read(normals, point, Cloud.Dimensions);
        if (!normal.IsZero())
        {
            return normal.Unit();
        }

        return Conditions.Has(point) ? Conditions[point].Normal : null;
    }

    /// <summary>Checks what the caller's arrays hold now, and merges the conditions again.</summary>
    public void Reload()
    {
        Require.AllFinite(given.F, given.F is null ? 0 : Cloud.Count, 1, "f");
        Require.AllFinite(given.C, given.C is null ? 0 : Cloud.Count, 1, "c");
        Require.AllFinite(given.K, given.K is null ? 0 : Cloud.Count, 1, "k");
        (double least, double greatest) = given.K is null ? (1, 1) : HostArray.Range(given.K, Cloud.Count);
        Require.That(least > 0, "k", "above zero", least);
        Require.That(greatest / least <= MostRangeOfK, "the range of k", "at most a factor of 1e15", greatest / least);
        HasVariableK = greatest > least;
        Conditions.Merge();
    }
}

/// <summary>The caller's f, c and k at each point. A null array stands for f = 0, c = 0 or k = 1.</summary>
internal readonly unsafe struct Coefficients(double* f, double* c, double* k = null)
{
    public readonly double* F = f, C = c, K = k;
}
