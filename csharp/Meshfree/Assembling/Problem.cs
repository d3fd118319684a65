using Motes.Compute;
using Motes.Lanes;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>div(k·∇u) + c·u = f on a cloud, checked. It reads the caller's arrays, and keeps no copy.</summary>
internal sealed unsafe class Problem
{
    private readonly Coefficients given;
    private readonly double* surface;

    /// <param name="cloud">The points.</param>
    /// <param name="given">The equation.</param>
    /// <param name="conditions">The boundary's.</param>
    /// <param name="radius">Of every stencil; null gives each point its own.</param>
    /// <param name="order">2, 4 or 6.</param>
    /// <param name="surface">The outward normal at each point, which is zero inside. May be null.</param>
    public Problem(
        Cloud cloud, Coefficients given, in ConditionArrays conditions, double? radius, int order = 2,
        double* surface = null)
    {
        (Cloud, Radius, Order, this.given) = (cloud, radius, order, given);
        this.surface = surface;
        Require.That(cloud.Count > 0, "the number of points", "at least 1", 0);
        Require.Positive(radius ?? 1, "h");
        Require.That(order is 2 or 4 or 6, "order", "2, 4 or 6", order);
        int least = order == 2 ? 1 : (int)Math.Pow(order + 1, cloud.Dimensions);
        Require.That(cloud.Count >= least, "the number of points", $"at least {least} for order={order}", cloud.Count);
        Require.AllFinite(surface, surface is null ? 0 : cloud.Count, cloud.Dimensions, "the cloud's normals");
        Conditions = new(cloud, conditions);
        Reload();
    }

    public Cloud Cloud { get; }

    public Conditions Conditions { get; }

    /// <summary>Of every stencil, in the caller's unit; null if each point has its own.</summary>
    public double? Radius { get; }

    public int Order { get; }

    /// <summary>Whether k differs from point to point.</summary>
    public bool IsVariable { get; private set; }

    /// <summary>In the cloud's unit.</summary>
    public double F(int point) => given.F is null ? 0 : given.F[point] * Cloud.Unit * Cloud.Unit;

    /// <summary>Likewise.</summary>
    public double C(int point) => given.C is null ? 0 : given.C[point] * Cloud.Unit * Cloud.Unit;

    public double K(int point) => given.K is null ? 1 : given.K[point];

    /// <summary>Of length 1, or zero if it is unknown, or null in the interior.</summary>
    public Vec3<Scalar64>? NormalAt(int point) =>
        surface is not null && Vectors.Read(surface, point, Cloud.Dimensions) is var normal && !normal.IsZero()
            ? normal.Unit()
            : Conditions.Has(point) ? Conditions[point].Normal : null;

    /// <summary>Takes up what the caller's arrays hold now.</summary>
    public void Reload()
    {
        Require.AllFinite(given.F, given.F is null ? 0 : Cloud.Count, 1, "f");
        Require.AllFinite(given.C, given.C is null ? 0 : Cloud.Count, 1, "c");
        Require.AllFinite(given.K, given.K is null ? 0 : Cloud.Count, 1, "k");
        (double least, double greatest) = given.K is null ? (1, 1) : HostArray.Range(given.K, Cloud.Count);
        Require.That(least > 0, "k", "above zero", least);
        Require.That(greatest / least <= 1e15, "the range of k", "at most a factor of 1e15", greatest / least);
        IsVariable = greatest > least;
        Conditions.Merge();
    }
}

/// <summary>The caller's f, c and k at each point. Null means 0, and for k 1.</summary>
internal readonly unsafe struct Coefficients(double* f, double* c, double* k = null)
{
    public readonly double* F = f, C = c, K = k;
}
