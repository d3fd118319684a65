using Motes.Compute;
using Motes.Lanes;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>
/// Each point's conditions, merged into one. A Dirichlet condition wins, and of two the later. Other conditions at one
/// point are added, which at a corner gives the diagonal normal.
/// </summary>
internal sealed unsafe class Conditions(Cloud cloud, ConditionArrays given)
{
    private readonly int[] placeOf = new int[cloud.Count];
    private readonly List<(int Point, Condition Sum)> merged = [default];
    private readonly HashSet<int> contested = [];

    /// <summary>How many were given.</summary>
    public long Count => given.Count;

    /// <summary>The points at which two fluxes along one normal differ.</summary>
    public IReadOnlySet<int> Contested => contested;

    public Condition this[int point]
    {
        get => merged[placeOf[point]].Sum;
        set => merged[placeOf[point]] = (point, value);
    }

    public bool Has(int point) => placeOf[point] != 0;

    public int PointOf(long entry) => (int)given.Points[entry];

    /// <summary>One that was given, in the form of the merged ones.</summary>
    public Condition Entry(long entry)
    {
        (double a, double b, double g) = (given.A[entry], given.B[entry], given.G[entry]);
        return b == 0 ? new(1, g / a, default)
            : new(a / b * cloud.Unit, g / b * cloud.Unit, Vectors.Read(given.Normals, entry, cloud.Dimensions).Unit());
    }

    /// <summary>Checks the caller's arrays, and merges what they now hold.</summary>
    public void Merge()
    {
        Require.AllFinite(given.A, given.Count, 1, "a");
        Require.AllFinite(given.B, given.Count, 1, "b");
        Require.AllFinite(given.G, given.Count, 1, "value");
        Require.AllFinite(given.Normals, given.Count, cloud.Dimensions, "normals");
        merged.ForEach(each => placeOf[each.Point] = 0);
        merged.RemoveRange(1, merged.Count - 1);
        contested.Clear();
        HashSet<int> empty = [], withoutNormal = [], fixedValues = [];
        for (long k = 0; k < given.Count; k++)
        {
            if ((ulong)given.Points[k] >= (ulong)cloud.Count)
            {
                Require.That(false, "a condition's point", $"from 0 to {cloud.Count - 1}", given.Points[k]);
            }

            (int point, Condition entry) = (PointOf(k), Entry(k));
            if (!Has(point))
            {
                placeOf[point] = merged.Count;
                merged.Add((point, default));
            }

            if (given.B[k] == 0)
            {
                (given.A[k] == 0 ? empty : fixedValues).Add(point);
                this[point] = entry;
            }
            else if (!fixedValues.Contains(point))
            {
                (entry.IsFlux ? null : withoutNormal)?.Add(point);
                (this[point].IsFlux && this[point].Normalised().Contradicts(entry) ? contested : null)?.Add(point);
                this[point] = this[point].Plus(1, entry);
            }
        }

        contested.ExceptWith(fixedValues);
        Diagnosis.Refuse(empty, "the condition at {0} has a = b = 0");
        Diagnosis.Refuse(withoutNormal.Except(fixedValues), "the normal is zero at {0}");
        for (int place = 1; place < merged.Count; place++)
        {
            if (merged[place] is (int point, Condition sum) && !fixedValues.Contains(point))
            {
                (sum.Normal.Length() < 1e-6 ? empty : null)?.Add(point);
                this[point] = sum.Normalised();
            }
        }

        Diagnosis.Refuse(empty, "the normals of the conditions at {0} cancel");
    }
}

/// <summary>
/// a·u + n·∇u = g, in the cloud's unit of length. All is zero in the interior, and the normal in Dirichlet's.
/// </summary>
internal readonly record struct Condition(double A, double G, Vec3<Scalar64> Normal)
{
    public bool IsFlux => !Normal.IsZero();

    public Condition Plus(double factor, Condition other) =>
        new(A + (factor * other.A), G + (factor * other.G), Normal + (factor * other.Normal));

    public bool Contradicts(Condition other) =>
        Normal.Dot(other.Normal) > 0.999 &&
        (Math.Abs(A - other.A) > 1e-6 * Math.Abs(A) || Math.Abs(G - other.G) > 1e-6 * Math.Abs(G));

    public Condition Normalised() => default(Condition).Plus(1 / Normal.Length(), this);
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
