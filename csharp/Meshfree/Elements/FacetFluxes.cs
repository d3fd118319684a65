using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// Gives the condition a·u + ∂u/∂n = g at each corner of each facet, along the facet's own normal. At a smooth point
/// that is the entry of the facet's patch. At a sharp point a caller may have given either the face's own flux or the
/// derivative along the normal halfway between the faces. So the entry there is passed over, and a and g are
/// extrapolated from the smooth points of the facet's face, which serves both meanings to second order.
/// </summary>
internal sealed class FacetFluxes
{
    // An entry was given along a facet's own normal above this cosine, which is about 2.5°.
    private const double SameNormal = 0.999;

    // The search for smooth points stays on facets above this cosine, 45°. One face may lie on both sides of a sharp
    // hinge, as a wing's does at its trailing edge.
    private const double SameSide = 0.7;

    // The search goes two facets far, which is the least that shows a slope towards a hinge. In a face's corner it may
    // have to go farther, until the fit's miss is below this share of the spacing.
    private const int LeastRings = 2, MostRings = 4;
    private const double MostMiss = 0.2;

    // This share of the spacing squared is added to the points' spread, so that a line of them gives no slope across.
    private const double Ridge = 0.003;

    // An extrapolated a may differ from the points' mean by this factor. Beyond it a is too rough, and means are used.
    private const double MostChangeOfA = 2;

    // A solution is taken to vary over this share of the cloud's unit. Only its order of magnitude matters.
    private const double TypicalLength = 0.3;

    // A line through the points 1 and 2 spacings away misses a parabola by 2 units, and one that is fitted to the point
    // 3 spacings away as well misses it by 10/3. So the error of the first is this many times their difference.
    private const double ErrorPerDifference = 1.5;

    private readonly MeshBoundary boundary;
    private readonly FacetPatches patches;
    private readonly Conditions conditions;
    private readonly List<Source> sources = [];
    private readonly (double A, double G)[] ofEntries, ofCorners;

    public FacetFluxes(MeshBoundary boundary, FacetPatches patches, Conditions conditions)
    {
        this.boundary = boundary;
        this.patches = patches;
        this.conditions = conditions;
        ofEntries = new (double, double)[conditions.EntryCount];
        ofCorners = new (double, double)[boundary.Count * boundary.Width];
        for (int row = 0; row < boundary.Mesh.RowCount; row++)
        {
            if (boundary.Contains(row))
            {
                AddSourcesAt(row);
            }
        }
    }

    /// <summary>
    /// Both numbers are zero on a facet without a flux condition. At a Dirichlet corner of any other facet they are
    /// extrapolated, and serve to interpolate within the facet.
    /// </summary>
    public (double A, double G) At(int facet, int corner) => ofCorners[(facet * boundary.Width) + corner];

    /// <summary>Reads what the caller's conditions hold now.</summary>
    public void Reload()
    {
        for (long entry = 0; entry < ofEntries.Length; entry++)
        {
            Condition given = conditions.Given(entry);
            ofEntries[entry] = (given.A, given.G);
        }

        Array.Clear(ofCorners);
        foreach (Source source in sources)
        {
            (double a, double g) = Evaluate(source);
            ofCorners[source.Corner].A += source.Share * a;
            ofCorners[source.Corner].G += source.Share * g;
        }
    }

    /// <summary>
    /// Estimates by how much the true ∂u/∂n exceeds g − a·u at the corners of facets where those are extrapolated, by
    /// comparing each fit with one that reaches a facet farther, or with that of a rival patch.
    /// </summary>
    /// <param name="u">Gives the solution at a row.</param>
    public IEnumerable<(int Facet, int Row, double Doubt)> Doubts(Func<int, double> u)
    {
        foreach (Source source in sources)
        {
            (int facet, int corner) = Math.DivRem(source.Corner, boundary.Width);
            int row = boundary.CornersOf(facet)[corner];
            if (source.Fit.Search is (Patch patch, int rings) && !patches.IsDirichlet(row))
            {
                (double a, double g) = Evaluate(source);
                Fit wider = FitWithin(rings + 1, facet, row, patch);
                (double widerA, double widerG) = Evaluate(source with { Fit = wider });
                double difference = g - widerG - ((a - widerA) * u(row));
                yield return (facet, row, source.Share * ErrorPerDifference * difference);
            }
            else if (FitOfRivalPatch(source, facet, row) is Fit rival)
            {
                (double a, double g) = Evaluate(source);
                (double rivalA, double rivalG) = Evaluate(source with { Fit = rival });
                double difference = rivalG - g - ((rivalA - a) * u(row));

                // Under a stiff rival condition, u would give way long before the flux had grown that much.
                yield return (facet, row, source.Share * difference / (1 + (Math.Abs(rivalA) * rival.Spacing)));
            }
        }
    }

    /// <summary>
    /// A facet in the corner of a face may have only sharp points, and so belong to a patch that was meant for the
    /// adjoining faces alone. This fits the patch that holds the face's own points nearby, if that is another one.
    /// </summary>
    private Fit? FitOfRivalPatch(Source source, int facet, int row)
    {
        bool isInDoubt = source.Fit.Terms.Length == 0 && !SpeaksFor(facet, row, source.Own!.Value) &&
            patches.StraysAt(row).Length == 0 && !patches.Of(facet).Any(patch => patch.HasRim);
        if (!isInDoubt)
        {
            return null;
        }

        return boundary.CornersOf(facet).ToArray()
            .SelectMany(corner => boundary.FacetsAround[corner].ToArray())
            .Where(other => boundary.FaceOf(other) == boundary.FaceOf(facet))
            .SelectMany(patches.Of)
            .Except(patches.Of(facet))
            .Select(patch => (Fit?)FitOnFace(facet, row, patch))
            .FirstOrDefault(fit => fit?.Terms.Length > 0);
    }

    private void AddSourcesAt(int row)
    {
        FacetPatches.Member[] strays = patches.IsDirichlet(row) ? [] : patches.StraysAt(row);
        foreach (int facet in boundary.FacetsAround[row])
        {
            int corner = (facet * boundary.Width) + boundary.CornersOf(facet).IndexOf(row);
            foreach (FacetPatches.Member stray in strays)
            {
                sources.Add(new(corner, 1.0 / strays.Length, stray.Entry, Fit.None));
            }

            foreach (Patch patch in strays.Length == 0 ? patches.Of(facet) : [])
            {
                long? own = patches.IsDirichlet(row) ? null : patches.EntryAt(row, patch);
                bool isOwnValid = own is long entry && SpeaksFor(facet, row, entry);
                Fit fit = isOwnValid ? Fit.None : FitOnFace(facet, row, patch);
                if (own is null && fit.Terms.Length == 0)
                {
                    int[] rows = boundary.CornersOf(facet).ToArray();
                    fit = Extrapolation(row, [.. rows.Where(each => patches.EntryAt(each, patch) is not null)], patch);
                }

                sources.Add(new(corner, 1.0 / patches.Of(facet).Length, own, fit));
            }
        }
    }

    /// <summary>Widens the search for smooth points until they show the slope towards the row.</summary>
    private Fit FitOnFace(int facet, int row, Patch patch)
    {
        double enough = MostMiss * boundary.Mesh.SpacingAt(row);
        Fit best = FitWithin(LeastRings, facet, row, patch);
        for (int rings = LeastRings + 1; rings <= MostRings && best.Miss > enough; rings++)
        {
            Fit wider = FitWithin(rings, facet, row, patch);
            best = wider.Miss < best.Miss - enough ? wider : best;
        }

        return best;
    }

    private Fit FitWithin(int rings, int facet, int row, Patch patch)
    {
        List<int> rows = SmoothRowsNear(facet, row, patch, rings);
        return rows.Count == 0 ? Fit.None : Extrapolation(row, rows, patch) with { Search = (patch, rings) };
    }

    /// <summary>Whether an entry at a row is without doubt meant along a facet's normal.</summary>
    private bool SpeaksFor(int facet, int row, long entry) =>
        !boundary.IsSharp(row) || conditions.Given(entry).Normal.Dot(boundary.NormalOf(facet)) > SameNormal;

    /// <summary>The smooth points of a patch that lie near a corner of a facet, on the facet's face.</summary>
    [MethodImpl(AggressiveOptimization)]
    private List<int> SmoothRowsNear(int facet, int row, Patch patch, int rings)
    {
        List<int> rows = [row];
        int searched = 0;
        for (int ring = 0; ring < rings; ring++)
        {
            for (int end = rows.Count; searched < end; searched++)
            {
                foreach (int other in boundary.FacetsAround[rows[searched]])
                {
                    bool isOnSide = boundary.FaceOf(other) == boundary.FaceOf(facet) &&
                        boundary.NormalOf(other).Dot(boundary.NormalOf(facet)) > SameSide;
                    foreach (int corner in isOnSide ? boundary.CornersOf(other) : [])
                    {
                        if (!rows.Contains(corner))
                        {
                            rows.Add(corner);
                        }
                    }
                }
            }
        }

        return rows.FindAll(
            each => !boundary.IsSharp(each) && !patches.IsDirichlet(each) && patches.EntryAt(each, patch) is not null);
    }

    /// <summary>The weights of some rows' values in the value at another row, by a linear least-squares fit.</summary>
    [MethodImpl(AggressiveOptimization)]
    private Fit Extrapolation(int row, List<int> rows, Patch patch)
    {
        if (rows.Count == 0)
        {
            return Fit.None;
        }

        SimplexMesh mesh = boundary.Mesh;
        Vec3<Scalar64> centre = 1.0 / rows.Count * rows.Select(mesh.PointAt).Sum();
        Vec3<Scalar64> toRow = mesh.PointAt(row) - centre;
        double spacing = mesh.SpacingAt(row);
        double scale = 1 / spacing;
        Symmetric3 moments = default;
        moments.AddToDiagonal(Ridge * rows.Count);
        foreach (int each in rows)
        {
            moments.AddOuterProduct(scale * (mesh.PointAt(each) - centre));
        }

        Vec3<Scalar64> slope = scale * moments.Solve(scale * toRow);
        Term[] terms = [.. rows.Select(each => new Term(
            Entry: patches.EntryAt(each, patch)!.Value,
            Weight: (1.0 / rows.Count) + slope.Dot(mesh.PointAt(each) - centre)))];
        Vec3<Scalar64> reached = rows.Zip(terms, (each, term) => term.Weight * (mesh.PointAt(each) - centre)).Sum();
        return new(terms, spacing, Miss: (reached - toRow).Length());
    }

    private (double A, double G) Evaluate(Source source)
    {
        Fit fit = source.Fit;
        if (fit.Terms.Length == 0)
        {
            return ofEntries[source.Own!.Value];
        }

        (double a, double g) = Extrapolate(fit.Terms);
        if (source.Own is not long entry)
        {
            return (a, g);
        }

        // Where a is very large, the condition sets u and not the flux. The point's own entry then puts u off by at
        // most |∇u|/a, and an extrapolated one by |∇u| times this length. The better one wins.
        double length = fit.Miss + (fit.Spacing * fit.Spacing / TypicalLength);
        (double ownA, double ownG) = ofEntries[entry];
        double ratio = Math.Min(Math.Abs(a), Math.Abs(ownA)) * length;
        double share = 1 / (1 + (ratio * ratio));
        return (double.Lerp(ownA, a, share), double.Lerp(ownG, g, share));
    }

    private (double A, double G) Extrapolate(Term[] terms)
    {
        (double A, double G) fitted = default, mean = default;
        foreach ((long entry, double weight) in terms)
        {
            (double a, double g) = ofEntries[entry];
            fitted = (fitted.A + (weight * a), fitted.G + (weight * g));
            mean = (mean.A + (a / terms.Length), mean.G + (g / terms.Length));
        }

        bool isSmooth = fitted.A == mean.A || fitted.A / mean.A is > 1 / MostChangeOfA and < MostChangeOfA;
        return isSmooth ? fitted : mean;
    }

    private readonly record struct Term(long Entry, double Weight);

    /// <summary>An extrapolation to a point.</summary>
    /// <param name="Terms">The entries to extrapolate from.</param>
    /// <param name="Spacing">The spacing at the point.</param>
    /// <param name="Miss">The fit's error for a linear function of slope 1, at worst.</param>
    private readonly record struct Fit(Term[] Terms, double Spacing, double Miss)
    {
        public static Fit None => new([], 0, double.PositiveInfinity);

        /// <summary>The patch that was searched for smooth points and how far, if the terms are such points.</summary>
        public (Patch Patch, int Rings)? Search { get; init; }
    }

    /// <summary>Says where one patch's condition at one corner of a facet comes from.</summary>
    /// <param name="Corner">The corner's place among those of all facets.</param>
    /// <param name="Share">The patch's share of the facet, which is 1 unless patches overlap.</param>
    /// <param name="Own">The patch's entry at the corner, if it has one.</param>
    /// <param name="Fit">The extrapolation. If it has no terms, the corner's own entry holds.</param>
    private readonly record struct Source(int Corner, double Share, long? Own, Fit Fit);
}
