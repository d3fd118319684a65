using Motes.Compute;
using Motes.Lanes;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>Δu + c·u = f on a cloud, checked, with each point's conditions merged into one.</summary>
internal sealed unsafe class Problem
{
    private readonly double* f, c;
    private readonly int[] conditionOf;
    private readonly List<Condition<Scalar64>> conditions = [default];

    /// <summary>c may be null, for zero.</summary>
    public Problem(Cloud cloud, double* f, double* c, in ConditionArrays given, double? radius)
    {
        (Cloud, Radius) = (cloud, radius);
        this.f = f;
        this.c = c;
        Require.That(cloud.Count > 0, "the number of points", "at least 1", 0);
        Require.Positive(radius ?? 1, "h");
        Require.AllFinite(f, cloud.Count, 1, "f");
        Require.AllFinite(c, c is null ? 0 : cloud.Count, 1, "c");
        Require.AllFinite(given.A, given.Count, 1, "a");
        Require.AllFinite(given.B, given.Count, 1, "b");
        Require.AllFinite(given.G, given.Count, 1, "value");
        Require.AllFinite(given.Normals, given.Count, cloud.Dimensions, "normals");
        conditionOf = new int[cloud.Count];
        Merge(given);
    }

    public Cloud Cloud { get; }

    /// <summary>Of every stencil, in the caller's unit; null if each point has its own.</summary>
    public double? Radius { get; }

    public bool HasCondition(int point) => conditionOf[point] != 0;

    public PointData<Scalar64> DataAt(int point) => new()
    {
        C = c is null ? 0 : c[point] * Cloud.Unit * Cloud.Unit,
        F = f[point] * Cloud.Unit * Cloud.Unit,
        Condition = conditions[conditionOf[point]],
    };

    /// <summary>
    /// A Dirichlet condition wins, and of two the later. Other conditions at one point are added, which at a corner
    /// gives the diagonal normal.
    /// </summary>
    private void Merge(in ConditionArrays given)
    {
        SortedSet<int> empty = [], withoutNormal = [], fixedValues = [];
        for (long k = 0; k < given.Count; k++)
        {
            if ((ulong)given.Points[k] >= (ulong)Cloud.Count)
            {
                Require.That(false, "a condition's point", $"from 0 to {Cloud.Count - 1}", given.Points[k]);
            }

            int point = (int)given.Points[k];
            if (conditionOf[point] == 0)
            {
                conditionOf[point] = conditions.Count;
                conditions.Add(default);
            }

            Condition<Scalar64> sum = conditions[conditionOf[point]];
            (double a, double b, double g) = (given.A[k], given.B[k], given.G[k]);
            if (b == 0)
            {
                (a == 0 ? empty : fixedValues).Add(point);
                sum = new() { A = 1, G = g / a };
            }
            else if (!fixedValues.Contains(point))
            {
                double* n = given.Normals + (k * Cloud.Dimensions);
                double z = Cloud.Dimensions == 3 ? n[2] : 0, length = double.Hypot(double.Hypot(n[0], n[1]), z);
                if (length == 0)
                {
                    withoutNormal.Add(point);
                }

                sum.Normal += new Vec3<Scalar64>(n[0] / length, n[1] / length, z / length);
                (sum.A, sum.G) = (sum.A + (a / b * Cloud.Unit), sum.G + (g / b * Cloud.Unit));
            }

            conditions[conditionOf[point]] = sum;
        }

        Diagnosis.Refuse(empty, "the condition at {0} has a = b = 0");
        Diagnosis.Refuse(withoutNormal.Except(fixedValues), "the normal is zero at {0}");
        for (int point = 0; point < Cloud.Count; point++)
        {
            if (HasCondition(point) && !fixedValues.Contains(point))
            {
                Condition<Scalar64> sum = conditions[conditionOf[point]];
                Scalar64 scale = Scalar64.InverseSqrt(sum.Normal.LengthSquared);
                conditions[conditionOf[point]] =
                    new() { A = scale * sum.A, G = scale * sum.G, Normal = scale * sum.Normal };
                if (scale.Value > 1e6)
                {
                    empty.Add(point);
                }
            }
        }

        Diagnosis.Refuse(empty, "the normals of the conditions at {0} cancel");
    }
}

/// <summary>
/// The caller's conditions a·u + b·∂u/∂n = g, each at one point. A normal is ignored where b is zero.
/// </summary>
internal readonly unsafe struct ConditionArrays(
    long count, long* points, double* a, double* b, double* g, double* normals)
{
    public readonly long Count = count;
    public readonly long* Points = points;
    public readonly double* A = a, B = b, G = g, Normals = normals;
}
