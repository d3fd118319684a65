using Motes.Compute;
using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// Fits a smooth function v to the computed solution around one group of rows at a time. Its degree is two above the
/// order of their stencils, so it has the terms that they neglect. Each thread has one instance of this class.
/// </summary>
/// <remarks>
/// The function is v = W/Q, where the polynomial Q is fitted to √k. With this substitution of Liouville's,
/// div(k·∇v) = Q·ΔW − W·ΔQ, so the source gives the Laplacian that W should have. Here k is relative to its value at
/// the centre, and v is the difference from u there.
/// </remarks>
internal sealed unsafe class NearbySolution
{
    // A polynomial must follow √k to within this share, or k is too rough for the fit.
    private const double MostMissOfRoot = 0.02;

    // A site at the distance d, in radii, has the weight (1 + this·d²)⁻⁴. The result hardly depends on the number.
    private const double WeightDecay = 0.5;

    // A group with more sites than this is passed over. Only stencils that have grown far beyond their need give one.
    private const int MostSites = 4000;

    private readonly Assembly assembly;
    private readonly RowGroups groups;
    private readonly Sites sites;
    private readonly Dictionary<int, (LocalPolynomial W, LocalPolynomial Q)> ofDegrees = [];
    private readonly double[] moments;

    // These hold each site's row, and W, ΔW, Q and ΔQ there.
    private readonly int[] rows = new int[MostSites];
    private readonly double[] products = Sites.NewArray(MostSites), laplaciansOfProducts = Sites.NewArray(MostSites);
    private readonly double[] roots = Sites.NewArray(MostSites), laplaciansOfRoots = Sites.NewArray(MostSites);

    // For each row, this is the centre of the last group that has listed it, plus 1.
    private readonly int[] marks;
    private (LocalPolynomial W, LocalPolynomial Q) fits;
    private RowGroups.Frame frame;
    private bool hasVariableK;

    public NearbySolution(Arena arena, Assembly assembly, RowGroups groups)
    {
        this.assembly = assembly;
        this.groups = groups;
        sites = new(assembly.Dimensions, highestDegree: 2 * DegreeFor(assembly.Order), MostSites);
        moments = new double[sites.Keys];
        marks = new int[assembly.Count];
        Values = arena.Alloc<double>(assembly.Count);
        Sources = arena.Alloc<double>(assembly.Count);
    }

    /// <summary>The values of v, by rows. They hold in the stencils of the last group.</summary>
    public double* Values { get; }

    /// <summary>The values of div(k·∇v) at the same rows, in the cloud's unit.</summary>
    public double* Sources { get; }

    /// <summary>
    /// Fits v around a group. Returns false if the source or k is too rough there, or if the group's points do not suit
    /// a fit.
    /// </summary>
    /// <param name="centre">The group's centre.</param>
    /// <param name="u">The computed solution, by rows.</param>
    /// <param name="source">The value that div(k·∇u) is meant to have, in the cloud's unit.</param>
    /// <param name="second">Has measured the same solution, and knows where the source is rough.</param>
    public bool TryFit(int centre, double* u, double* source, SecondStencils second)
    {
        frame = groups.FrameOf(centre);
        if (!TryListSites(centre, second) || (hasVariableK && second.HasJump))
        {
            return false;
        }

        int degree = DegreeFor(groups.OrderOf(centre));
        if (!ofDegrees.TryGetValue(degree, out fits))
        {
            fits = (new(sites, degree), new(sites, degree));
            ofDegrees[degree] = fits;
        }

        sites.SumMoments(data: null, 2 * degree, moments);
        return TryFitRoot(centre) && TryFitProduct(centre, u, source);
    }

    /// <summary>
    /// The derivative of v along the normal of a row's condition, without k. A row with no flux gets zero.
    /// </summary>
    public double FluxAt(int row)
    {
        if (assembly.RowInfos[row].Summary.PerFlux.Value == 0)
        {
            return 0;
        }

        Vec3<Scalar64> place = groups.PlaceOf(row, frame);
        Vec3<Scalar64> normal = frame.Direction(assembly.ConditionAt(row).Normal);
        double slope = fits.W.SlopeAt(place, normal);
        if (hasVariableK)
        {
            double root = roots[Array.IndexOf(rows, row)];
            slope = (slope - (Values[row] * fits.Q.SlopeAt(place, normal))) / root;
        }

        return slope / frame.Unit;
    }

    private static int DegreeFor(int order) => order + 2;

    /// <summary>A weight falls with the distance, since the fit has to be best near the group's own rows.</summary>
    [MethodImpl(AggressiveInlining)]
    private static double WeightAt(Vec3<Scalar64> place)
    {
        double fourthRoot = 1 / (1 + WeightDecay * place.LengthSquared.Value);
        double squareRoot = fourthRoot * fourthRoot;
        return squareRoot * squareRoot;
    }

    /// <summary>Lists the rows in the stencils of the group's members. Returns false at a rough source.</summary>
    [MethodImpl(AggressiveOptimization)]
    private bool TryListSites(int centre, SecondStencils second)
    {
        sites.Clear();
        hasVariableK = false;
        bool mayHaveVariableK = assembly.Problem.HasVariableK;
        double k = assembly.KAt(centre);
        foreach (int member in groups.StencilOf(centre))
        {
            foreach (int row in groups.IsMember(member, centre) ? groups.StencilOf(member) : [])
            {
                if (marks[row] == centre + 1)
                {
                    continue;
                }

                if (second.HasRoughSource(row) || sites.Count == MostSites)
                {
                    return false;
                }

                marks[row] = centre + 1;
                rows[sites.Count] = row;
                Vec3<Scalar64> place = groups.PlaceOf(row, frame);
                sites.Add(place, WeightAt(place));
                hasVariableK |= mayHaveVariableK && assembly.KAt(row) != k;
            }
        }

        return true;
    }

    [MethodImpl(AggressiveOptimization)]
    private bool TryFitRoot(int centre)
    {
        if (!hasVariableK)
        {
            Array.Fill(roots, 1, 0, sites.Count);
            Array.Clear(laplaciansOfRoots, 0, sites.Count);
            return true;
        }

        double perK = 1 / assembly.KAt(centre);
        Span<double> given = stackalloc double[sites.Count];
        for (int site = 0; site < sites.Count; site++)
        {
            given[site] = Math.Sqrt(assembly.KAt(rows[site]) * perK);
        }

        given.CopyTo(roots);
        bool isClose = fits.Q.TryFit(moments, frame.SharesOfLaplacian, roots, laplaciansOfRoots, fitsLaplacians: false);
        for (int site = 0; site < sites.Count; site++)
        {
            isClose &= Math.Abs(roots[site] - given[site]) < MostMissOfRoot * given[site];
        }

        return isClose;
    }

    [MethodImpl(AggressiveOptimization)]
    private bool TryFitProduct(int centre, double* u, double* source)
    {
        double unitOfSource = assembly.KAt(centre) / frame.Unit / frame.Unit;
        for (int site = 0; site < sites.Count; site++)
        {
            double value = u[rows[site]] - u[centre];
            double fromSource = source[rows[site]] / (unitOfSource * roots[site]);
            products[site] = roots[site] * value;
            laplaciansOfProducts[site] = fromSource + (value * laplaciansOfRoots[site]);
        }

        if (!fits.W.TryFit(moments, frame.SharesOfLaplacian, products, laplaciansOfProducts, fitsLaplacians: true))
        {
            return false;
        }

        for (int site = 0; site < sites.Count; site++)
        {
            double conduction = (roots[site] * laplaciansOfProducts[site]) - (products[site] * laplaciansOfRoots[site]);
            Values[rows[site]] = products[site] / roots[site];
            Sources[rows[site]] = unitOfSource * conduction;
        }

        return true;
    }
}
