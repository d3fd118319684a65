namespace Motes.Meshfree;

/// <summary>
/// Decides which flux condition holds on each facet of a mesh. The caller gives conditions at points, and the entries
/// that were given together make up a <em>patch</em>. A facet belongs to the patch that has all its corners, so a
/// heated pad gets exactly its area. Where several patches have them all, or none has, the patches' extents decide. The
/// conditions' values never do, so the solution is linear in them.
/// </summary>
/// <remarks>The fluxes of a result follow the same rule, in <c>_facet_patches.py</c>. Change both alike.</remarks>
internal sealed unsafe class FacetPatches
{
    private readonly MeshBoundary boundary;
    private readonly Conditions conditions;
    private readonly Domain domain;
    private readonly Member[][] members;
    private readonly Patch[][] ofFacets;

    // These are the rows, and the faces, at which each patch has been given a facet so far.
    private readonly HashSet<(int Row, Patch Patch)> coveredRows = [];
    private readonly HashSet<(int Face, Patch Patch)> reachedFaces = [];

    public FacetPatches(MeshBoundary boundary, Domain domain, Conditions conditions, MeshArrays given)
    {
        this.boundary = boundary;
        this.conditions = conditions;
        this.domain = domain;
        members = new Member[boundary.Mesh.RowCount][];
        Array.Fill(members, []);
        ReadMembers(given);
        int[] open = [.. Enumerable.Range(0, boundary.Count).Where(facet => !IsDirichletFacet(facet))];
        ofFacets = new Patch[boundary.Count][];
        Array.Fill(ofFacets, []);
        foreach (int facet in open)
        {
            ofFacets[facet] = PatchesWithAllCorners(facet);
        }

        // The plain facets come first, since the others are decided from them.
        ILookup<int, int> byClaims = open.ToLookup(facet => Math.Min(ofFacets[facet].Length, 2));
        Assign(byClaims[1], facet => ofFacets[facet]);
        Assign(byClaims[2], ChooseAmongSeveral);
        Assign(byClaims[0], ChooseBetweenPatches);
    }

    /// <summary>A point within two patches whose conditions differ there, if there is one.</summary>
    public int? OverlapPoint { get; private set; }

    /// <summary>
    /// A facet's patch. It has none if it is insulated or has only Dirichlet corners, and several overlap.
    /// </summary>
    public Patch[] Of(int facet) => ofFacets[facet];

    /// <summary>The flux conditions that were given at a row.</summary>
    public Member[] MembersAt(int row) => members[row];

    public bool IsDirichlet(int row) => conditions[domain.PointOf(row)].IsDirichlet;

    public bool IsDirichletFacet(int facet)
    {
        foreach (int row in boundary.CornersOf(facet))
        {
            if (!IsDirichlet(row))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>A patch's entry at a row, if it has one.</summary>
    public long? EntryAt(int row, Patch patch)
    {
        foreach (Member member in members[row])
        {
            if (member.Patch == patch)
            {
                return member.Entry;
            }
        }

        return null;
    }

    /// <summary>
    /// The conditions at a row that no facet stands for, such as one on a single point or along a line. They would be
    /// lost, so they hold on the row's own share of the facets around it.
    /// </summary>
    public Member[] StraysAt(int row)
    {
        int covered = 0;
        foreach (Member member in members[row])
        {
            covered += coveredRows.Contains((row, member.Patch)) ? 1 : 0;
        }

        return covered == members[row].Length
            ? []
            : Array.FindAll(members[row], member => covered == 0 || !member.Patch.HasFacets);
    }

    private void ReadMembers(MeshArrays given)
    {
        Dictionary<long, Patch> patches = [];
        for (long entry = 0; entry < conditions.EntryCount; entry++)
        {
            if (!conditions.Given(entry).IsFlux)
            {
                continue;
            }

            if (!patches.TryGetValue(given.Patches[entry], out Patch? patch))
            {
                patch = new(hasRim: given.HasRim is not null && given.HasRim[entry] != 0);
                patches.Add(given.Patches[entry], patch);
            }

            int row = boundary.Mesh.RowOf(conditions.PointOf(entry));
            if (EntryAt(row, patch) is null)
            {
                members[row] = [.. members[row], new(patch, entry)];
                patch.Size++;
                if (boundary.Contains(row) && !boundary.IsSharp(row))
                {
                    reachedFaces.Add((boundary.FaceOf(boundary.FacetsAround[row][0]), patch));
                }
            }
        }
    }

    private Patch[] PatchesWithAllCorners(int facet)
    {
        ReadOnlySpan<int> rows = boundary.CornersOf(facet);
        Patch[] found = [];
        foreach ((Patch patch, _) in members[rows[0]])
        {
            if (EntryAt(rows[1], patch) is not null && EntryAt(rows[^1], patch) is not null)
            {
                found = [.. found, patch];
            }
        }

        return found;
    }

    /// <summary>All facets are decided before any is recorded, so that their order does not matter.</summary>
    private void Assign(IEnumerable<int> facets, Func<int, Patch[]> choose)
    {
        Patch[][] chosen = [.. facets.Select(choose)];
        foreach ((int index, int facet) in facets.Index())
        {
            ofFacets[facet] = chosen[index];
            foreach (Patch patch in chosen[index])
            {
                patch.HasFacets = true;
                reachedFaces.Add((boundary.FaceOf(facet), patch));
                foreach (int row in boundary.CornersOf(facet))
                {
                    coveredRows.Add((row, patch));
                }
            }
        }
    }

    /// <summary>
    /// Patches that surround a corner of the facet together do overlap, and share the facet. Otherwise all its corners
    /// lie where the patches meet, as in the corner of a pad or on the tip of a thin fin. It then goes to the patch
    /// that has the most points there without a facet, and of two such to the smaller.
    /// </summary>
    private Patch[] ChooseAmongSeveral(int facet)
    {
        foreach (int row in boundary.CornersOf(facet))
        {
            int[] around = boundary.FacetsAround[row].ToArray();
            Patch[] surrounding = [.. ofFacets[facet].Where(patch => around.All(each => Of(each).Contains(patch)))];
            if (surrounding.Length > 1 && !boundary.IsSharp(row))
            {
                int point = domain.PointOf(row);
                OverlapPoint ??= conditions.Contradicted.Contains(point) ? point : null;
                return surrounding;
            }
        }

        return [ofFacets[facet].MaxBy(patch => (CountUncovered(facet, patch), patch.HasRim, -patch.Size))!];
    }

    /// <summary>
    /// No patch has all corners of a facet just beyond a pad, if the rest of the boundary was given without the pad's
    /// rim. The facet then goes to the patch that is most like such a rest: one that is not known to have its own rim,
    /// that lies on the facet's face, and that is large. If all patches end at the edges of that face, it is insulated.
    /// </summary>
    private Patch[] ChooseBetweenPatches(int facet)
    {
        int[] rows = boundary.CornersOf(facet).ToArray();
        Patch[] touching = [.. rows.SelectMany(MembersAt).Select(member => member.Patch).Distinct()];
        bool lacksCondition = rows.Any(row => !conditions.Has(domain.PointOf(row)));
        if (lacksCondition || !touching.Any(LiesOnFace))
        {
            return [];
        }

        return [touching.MaxBy(patch => (!patch.HasRim, LiesOnFace(patch), patch.Size))!];

        bool LiesOnFace(Patch patch) =>
            reachedFaces.Contains((boundary.FaceOf(facet), patch)) || CountUncovered(facet, patch) > 0;
    }

    /// <summary>How many corners of a facet are points of a patch that lie on none of its facets so far.</summary>
    private int CountUncovered(int facet, Patch patch) => boundary.CornersOf(facet).ToArray()
        .Count(row => EntryAt(row, patch) is not null && !coveredRows.Contains((row, patch)));

    /// <summary>A patch's entry at one row.</summary>
    internal readonly record struct Member(Patch Patch, long Entry);
}

/// <summary>The points at which the caller gave one flux condition.</summary>
internal sealed class Patch(bool hasRim)
{
    /// <summary>Whether the points are known to include their rim, as those of a mesh's named group do.</summary>
    public bool HasRim => hasRim;

    /// <summary>The number of the points.</summary>
    public int Size { get; set; }

    public bool HasFacets { get; set; }
}
