using Motes.Compute;
using Motes.Linear;

namespace Motes.Meshfree;

/// <summary>
/// Finds what the caller's functions do between the points, and works out what that would add to each row's equation.
/// The edge of a source, a heated patch on a wall and a thin film of another material are found in this way. Data that
/// are smooth add nothing.
/// </summary>
internal sealed unsafe class HiddenData(Workspace workspace, Assembly assembly, CheckRequest request)
{
    private static readonly Data[] AllData = Enum.GetValues<Data>();

    // Each list holds only the rows at which its function is rough.
    private readonly Dictionary<Data, List<(int Row, double Excess)>> inSpace = [], inTime = [];
    private readonly Dictionary<int, Film> films = [];
    private List<(int Row, double Excess)> inLayers = [];
    private int[] rowsBesideFilms = [];
    private Segments? within, alongBoundary;

    /// <summary>Whether any datum was rough within the step that was sampled last.</summary>
    public bool IsRoughInTime => inTime.Values.Any(rows => rows.Count > 0);

    /// <summary>
    /// Samples those of some data that the caller has as functions, and forgets their earlier samples.
    /// </summary>
    public void Sample(Data data, double time)
    {
        foreach (Data datum in FunctionsAmong(data))
        {
            Segments segments = SegmentsFor(datum);
            segments.Sample(request.Sampler!, datum, time);
            Measure(datum, segments);
        }
    }

    /// <summary>
    /// After <see cref="Sample"/> in a steady problem, looks for edges of the source in the <see cref="ThinLayers"/>.
    /// </summary>
    public void SampleLayers()
    {
        if (request.Functions.HasFlag(Data.Source) && ExcessOf(Data.Source).Count > 0)
        {
            inLayers = ThinLayers.Sample(assembly, request.Sampler!, within!.RowsOfRoughOnes());
        }
    }

    /// <summary>Looks for jumps in the source, in k and in a run's first state, where those are arrays.</summary>
    /// <param name="start">The first state in the caller's order, or null.</param>
    public void SampleArrays(double* start = null)
    {
        Problem problem = assembly.Problem;
        Domain domain = assembly.Domain;
        double unit2 = problem.Cloud.Unit * problem.Cloud.Unit;
        SampleArray(Data.Source, row => problem.F(domain.PointOf(row)) / unit2);
        if (problem.HasVariableK)
        {
            SampleArray(Data.K, assembly.KAt);
        }

        if (start is not null)
        {
            SampleArray(Data.Start, row => start[domain.PointOf(row)]);
        }
    }

    /// <summary>Samples the source and the conditions within one step, and forgets those of earlier steps.</summary>
    public void SampleInTime(Data data, long step, double begin, double end)
    {
        inTime.Clear();
        foreach (Data datum in FunctionsAmong(data & (Data.Source | Data.Value | Data.A)))
        {
            Segments segments = SegmentsFor(datum);
            segments.SampleInTime(request.Sampler!, datum, step, begin, end);
            inTime[datum] = ExcessesOn(segments, segments.ExcessInTime);
        }
    }

    /// <summary>By how much a function's mean about some rows exceeds what the values at the points suggest.</summary>
    public List<(int Row, double Excess)> ExcessOf(Data datum) => inSpace.GetValueOrDefault(datum) ?? [];

    /// <summary>Adds what is hidden to a list of defects of the system's rows. A row may come many times.</summary>
    /// <param name="equations">The system.</param>
    /// <param name="u">Its solution, by rows.</param>
    /// <param name="signOfSource">The sign with which the caller's source stands for f.</param>
    /// <param name="defects">The list.</param>
    public void AddDefects(Equations equations, double* u, double signOfSource, List<Defect> defects)
    {
        double unit = assembly.Problem.Cloud.Unit;
        foreach (Dictionary<Data, List<(int, double)>> excesses in new[] { inSpace, inTime })
        {
            foreach (Data datum in excesses.Keys.Where(each => each != Data.Start))
            {
                Fault fault = excesses == inTime ? Fault.Step : FaultOf(datum);
                foreach ((int row, double excess) in excesses[datum])
                {
                    double perExcess = datum switch
                    {
                        Data.Source => signOfSource * equations.PerSource(row) * unit * unit,
                        Data.C => -equations.PerSource(row) * u[row] * unit * unit,
                        Data.Value => equations.PerValue(row) * (assembly.IsDirichlet(row) ? 1 : unit),
                        _ => -equations.PerValue(row) * u[row] * unit,
                    };
                    double reach = datum is Data.Source or Data.C && excesses == inSpace ? ReachAt(row, datum) : 1;
                    defects.Add(new(fault, row, reach * perExcess * excess));
                }
            }
        }

        foreach ((int row, double excess) in inLayers)
        {
            defects.Add(new(Fault.Source, row, signOfSource * equations.PerSource(row) * unit * unit * excess));
        }

        foreach (int row in rowsBesideFilms)
        {
            defects.Add(new(Fault.K, row, DefectOfFilms(equations.Matrix, row, u)));
        }
    }

    /// <summary>
    /// The share of a source between the points that reaches a row's point. It is small where a negative c absorbs the
    /// heat within less than a spacing. The edge of an array may be anywhere, so for that it is the chance that the
    /// edge lies within the point's thin layer, which is the larger share.
    /// </summary>
    private double ReachAt(int row, Data datum)
    {
        double reach = 1 / (1 + ThinLayers.AbsorptionAt(assembly, row));
        return request.Functions.HasFlag(datum) ? reach : Math.Sqrt(reach);
    }

    private static Fault FaultOf(Data datum) => datum switch
    {
        Data.Source => Fault.Source,
        Data.C => Fault.C,
        _ => Fault.Condition,
    };

    private static List<(int Row, double Excess)> ExcessesOn(Segments segments, Func<int, double> excessOf) =>
        [.. segments.RoughOnes().Select(each => (segments.RowOf(each), segments.Weight * excessOf(each)))];

    private IEnumerable<Data> FunctionsAmong(Data data) =>
        AllData.Where(each => (each & data & request.Functions) != 0);

    private Segments SegmentsFor(Data datum) => datum is Data.Value or Data.A
        ? alongBoundary ??= Segments.AlongBoundary(workspace.Arena, assembly)
        : within ??= Segments.Within(workspace.Arena, assembly);

    private void SampleArray(Data datum, Func<int, double> valueAt)
    {
        if ((request.Functions & datum) == 0)
        {
            Segments segments = SegmentsFor(datum);
            segments.SampleJumps(valueAt, isInverse: datum == Data.K);
            Measure(datum, segments);
        }
    }

    private void Measure(Data datum, Segments segments)
    {
        if (datum == Data.K)
        {
            MeasureFilms(segments);
        }
        else
        {
            inSpace[datum] = ExcessesOn(segments, each => segments.Excess(each, value => value));
        }
    }

    private void MeasureFilms(Segments segments)
    {
        films.Clear();
        foreach (int segment in segments.RoughOnes(isRelative: true))
        {
            (double start, double end) = segments.EndsOf(segment);
            double greater = Math.Max(start, end);
            Film film = films.GetValueOrDefault(segments.RowOf(segment));
            films[segments.RowOf(segment)] = new(
                film.ExtraResistivity + (segments.Weight * segments.Excess(segment, k => 1 / k)),
                film.ExtraK + (segments.Weight * segments.Excess(segment, k => Math.Max(k - greater, 0))),
                Math.Max(film.SeenResistivity, ((1 / start) + (1 / end)) / 2));
        }

        rowsBesideFilms = [.. RowsBesideFilms(assembly.Stencils)];
    }

    /// <summary>The rows with a film, and the others in their stencils.</summary>
    private SortedSet<int> RowsBesideFilms(Csr matrix)
    {
        SortedSet<int> rows = [];
        foreach (int row in films.Keys)
        {
            for (int entry = matrix.Offsets[row]; entry < matrix.Offsets[row + 1]; entry++)
            {
                rows.Add(matrix.Columns[entry]);
            }
        }

        return rows;
    }

    /// <summary>
    /// Each link of a stencil conducts a little more or less than it was taken to. This sums the changes.
    /// </summary>
    private double DefectOfFilms(Csr matrix, int row, double* u)
    {
        Film own = films.GetValueOrDefault(row);
        double sum = 0;
        for (int entry = matrix.Offsets[row]; entry < matrix.Offsets[row + 1]; entry++)
        {
            int other = matrix.Columns[entry];
            Film film = films.GetValueOrDefault(other);
            double resistivity = ((1 / assembly.KAt(row)) + (1 / assembly.KAt(other))) / 2;

            // A link's conductance falls by the share extra/resistivity. But beside a jump that the points do see, the
            // extra resistance belongs to the links across it, whose resistivity is the one seen. A link within the
            // better conductor therefore gets only the part resistivity/seen of their share, extra/seen.
            double seen = Math.Max(resistivity, Math.Max(own.SeenResistivity, film.SeenResistivity));
            double inSeries = (own.ExtraResistivity + film.ExtraResistivity) / 2 / seen * (resistivity / seen);
            double inParallel = (own.ExtraK + film.ExtraK) / 2 * resistivity;
            sum += matrix.Values[entry] * (inParallel - inSeries) * (u[row] - u[other]);
        }

        return sum;
    }

    /// <summary>What the samples of k about one row have shown.</summary>
    /// <param name="ExtraResistivity">By how much the mean of 1/k exceeds what the points suggest.</param>
    /// <param name="ExtraK">The mean of the part of k that exceeds its values at the points.</param>
    /// <param name="SeenResistivity">The largest mean of 1/k at the two ends of a rough segment.</param>
    private readonly record struct Film(double ExtraResistivity, double ExtraK, double SeenResistivity);
}
