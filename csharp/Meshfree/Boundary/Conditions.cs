using Motes.Compute;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>
/// Checks the caller's boundary conditions, and merges them into one for each point. The caller gives a list of
/// entries, each a condition at one point, and a point may have several. A Dirichlet condition wins over the others,
/// and of two Dirichlet conditions the later wins. Flux conditions at one point are added, which gives the diagonal
/// normal where two sides meet.
/// </summary>
internal sealed unsafe class Conditions(Cloud cloud, ConditionArrays given)
{
    // Unit normals whose sum is shorter than this have cancelled. The margin allows for single-precision input.
    private const double CancelledNormal = 1e-6;

    // Only the boundary's points have a place in the list. All others share place 0, which holds no condition.
    private readonly int[] placeOf = new int[cloud.Count];
    private readonly List<(int Point, Condition Sum)> merged = [default];
    private readonly HashSet<int> contradicted = [];

    public long EntryCount => given.Count;

    /// <summary>The points at which two flux conditions along one normal differ.</summary>
    public IReadOnlySet<int> Contradicted => contradicted;

    /// <summary>The merged condition at a point. It may be set only for a point that has one.</summary>
    public Condition this[int point]
    {
        get => merged[placeOf[point]].Sum;
        set => merged[placeOf[point]] = (point, value);
    }

    public bool Has(int point) => placeOf[point] != 0;

    public int PointOf(long entry) => (int)given.Points[entry];

    /// <summary>
    /// The number that an entry shares with those that were given together with it, if that is known.
    /// </summary>
    public long? PatchOf(long entry) => given.Patches is null ? null : given.Patches[entry];

    /// <summary>One entry as it was given, scaled to the form of a <see cref="Condition"/>.</summary>
    public Condition Given(long entry)
    {
        double a = given.A[entry];
        double b = given.B[entry];
        double g = given.G[entry];
        return b == 0
            ? new(1, g / a, default)
            : new(a / b * cloud.Unit, g / b * cloud.Unit, Vectors.Read(given.Normals, entry, cloud.Dimensions).Unit());
    }

    /// <summary>Checks the caller's arrays, and merges what they now hold.</summary>
    public void Merge()
    {
        Require.AllFinite(given.A, given.Count, 1, "a");
        Require.AllFinite(given.B, given.Count, 1, "b");
        Require.AllFinite(given.G, given.Count, 1, "value");
        Require.AllFinite(given.Normals, given.Count, cloud.Dimensions, "normals");
        Clear();
        HashSet<int> dirichletPoints = AddEntries();
        contradicted.ExceptWith(dirichletPoints);
        NormaliseFluxes(dirichletPoints);
    }

    private void Clear()
    {
        foreach ((int point, _) in merged)
        {
            placeOf[point] = 0;
        }

        merged.RemoveRange(1, merged.Count - 1);
        contradicted.Clear();
    }

    /// <summary>Merges each entry into its point's condition, and returns the Dirichlet points.</summary>
    private HashSet<int> AddEntries()
    {
        HashSet<int> dirichletPoints = [], empty = [], withoutNormal = [];
        for (long entry = 0; entry < given.Count; entry++)
        {
            int point = RegisterPointOf(entry);
            Condition condition = Given(entry);
            if (given.A[entry] == 0 && given.B[entry] == 0)
            {
                empty.Add(point);
            }
            else if (given.B[entry] == 0)
            {
                dirichletPoints.Add(point);
                this[point] = condition;
            }
            else if (!condition.IsFlux)
            {
                withoutNormal.Add(point);
            }
            else if (!dirichletPoints.Contains(point))
            {
                AddFlux(point, condition);
            }
        }

        PointErrors.Refuse(empty, "the condition at {0} has a = b = 0");
        PointErrors.Refuse(withoutNormal.Except(dirichletPoints), "the normal is zero at {0}");
        return dirichletPoints;
    }

    /// <summary>Checks an entry's point, gives it a place in the list if it has none, and returns it.</summary>
    private int RegisterPointOf(long entry)
    {
        // The test comes first so that the message is not built for every entry.
        if ((ulong)given.Points[entry] >= (ulong)cloud.Count)
        {
            Require.That(false, "a condition's point", $"from 0 to {cloud.Count - 1}", given.Points[entry]);
        }

        int point = PointOf(entry);
        if (!Has(point))
        {
            placeOf[point] = merged.Count;
            merged.Add((point, default));
        }

        return point;
    }

    private void AddFlux(int point, Condition flux)
    {
        Condition earlier = this[point];
        if (earlier.IsFlux && earlier.Normalised().Contradicts(flux))
        {
            contradicted.Add(point);
        }

        this[point] = earlier.Plus(1, flux);
    }

    private void NormaliseFluxes(HashSet<int> dirichletPoints)
    {
        List<int> cancelled = [];
        for (int place = 1; place < merged.Count; place++)
        {
            (int point, Condition sum) = merged[place];
            if (dirichletPoints.Contains(point))
            {
                continue;
            }

            if (sum.Normal.Length() < CancelledNormal)
            {
                cancelled.Add(point);
            }

            this[point] = sum.Normalised();
        }

        PointErrors.Refuse(cancelled, "the normals of the conditions at {0} cancel");
    }
}

/// <summary>
/// The caller's conditions a·u + b·∂u/∂n = g, each at one point. A normal is ignored where b is zero. Entries
/// that were given together have the same patch. The patches are null if that is not known.
/// </summary>
internal readonly unsafe struct ConditionArrays(
    long count, long* points, double* a, double* b, double* g, double* normals, long* patches = null)
{
    public readonly long Count = count;
    public readonly long* Points = points, Patches = patches;
    public readonly double* A = a, B = b, G = g, Normals = normals;
}
