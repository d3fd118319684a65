using Motes.Compute;

namespace Motes.Meshfree;

/// <summary>
/// Turns k at the points into k within each cell, where it is linear. Between two materials the cells' sides are the
/// interface, so a k that is constant in each material is exact, whichever value the points on the interface have.
/// Where k jumps within one material, a cell that spans the jump gets the harmonic mean, as conductors in series do.
/// </summary>
internal sealed unsafe class CellConductivity
{
    private readonly SimplexMesh mesh;
    private readonly ArenaArray<double> ofRows, ofCorners;
    private readonly ArenaArray<bool> isKnown, isOnPlateau;

    public CellConductivity(Arena arena, SimplexMesh mesh)
    {
        this.mesh = mesh;
        ofRows = arena.AllocArray<double>(mesh.RowCount);
        ofRows.Span.Clear();
        ofCorners = arena.AllocArray<double>(mesh.CellCount * mesh.Width);
        isKnown = arena.AllocArray<bool>(mesh.CellCount);
        isOnPlateau = arena.AllocArray<bool>(mesh.RowCount);
    }

    /// <summary>The values of k at a cell's corners, as seen from within the cell.</summary>
    [MethodImpl(AggressiveInlining)]
    public Span<double> AtCorners(int cell) => new(ofCorners.Pointer + (cell * mesh.Width), mesh.Width);

    public double At(int cell, int row) => AtCorners(cell)[mesh.CornersOf(cell).IndexOf(row)];

    [MethodImpl(AggressiveInlining)]
    public double MeanIn(int cell)
    {
        double sum = 0;
        foreach (double k in AtCorners(cell))
        {
            sum += k;
        }

        return sum / mesh.Width;
    }

    /// <summary>Reads the problem's present k, and returns whether it has changed.</summary>
    public bool Reload(Problem problem, Domain domain)
    {
        bool hasChanged = false;
        for (int row = 0; row < mesh.RowCount; row++)
        {
            double k = problem.K(domain.PointOf(row));
            hasChanged |= k != ofRows[row];
            ofRows[row] = k;
        }

        if (hasChanged && problem.HasVariableK)
        {
            List<int> unknown = ReadCells();
            LevelJumps();
            FillThinLayers(FillFromSameMaterial(unknown));
        }
        else if (hasChanged)
        {
            ofCorners.Span.Fill(ofRows[0]);
        }

        return hasChanged;
    }

    private static bool IsConstant(ReadOnlySpan<double> values) => !values.ContainsAnyExcept(values[0]);

    /// <summary>Returns the cells whose corners all lie on interfaces, and so do not tell their k.</summary>
    [MethodImpl(AggressiveOptimization)]
    private List<int> ReadCells()
    {
        List<int> unknown = [];
        for (int cell = 0; cell < mesh.CellCount; cell++)
        {
            isKnown[cell] = mesh.ReadWithinMaterial(cell, ofRows.Span, AtCorners(cell));
            if (!isKnown[cell])
            {
                unknown.Add(cell);
            }
        }

        return unknown;
    }

    /// <summary>A cell spans a jump if k varies in it, but is constant in a cell that it touches.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void LevelJumps()
    {
        isOnPlateau.Span.Clear();
        for (int cell = 0; cell < mesh.CellCount; cell++)
        {
            foreach (int row in IsConstant(AtCorners(cell)) ? mesh.CornersOf(cell) : [])
            {
                isOnPlateau[row] = true;
            }
        }

        for (int cell = 0; cell < mesh.CellCount; cell++)
        {
            Span<double> values = AtCorners(cell);
            bool touchesPlateau = false;
            double resistance = 0;
            for (int corner = 0; corner < values.Length; corner++)
            {
                touchesPlateau |= isOnPlateau[mesh.CornersOf(cell)[corner]];
                resistance += 1 / values[corner];
            }

            if (touchesPlateau && isKnown[cell] && !IsConstant(values))
            {
                values.Fill(values.Length / resistance);
            }
        }
    }

    /// <summary>
    /// Gives cells the k of a known cell of their material that they touch. Returns those that are left, which lie in
    /// layers one cell thick. A cell that has been filled fills no others, so that a varying k is not carried far.
    /// </summary>
    private List<int> FillFromSameMaterial(List<int> unknown)
    {
        List<int> left = [];
        foreach (int cell in unknown)
        {
            int known = KnownCellsAround(cell)
                .FirstOrDefault(other => mesh.MaterialOf(other) == mesh.MaterialOf(cell), -1);
            if (known < 0)
            {
                left.Add(cell);
            }
            else
            {
                AtCorners(cell).Fill(MeanIn(known));
            }
        }

        return left;
    }

    /// <summary>
    /// If k has one value at all points within a material, its thin parts get that value too. Otherwise a cell's k is
    /// that of its corners, leaving out those whose value is explained by another material that meets there.
    /// </summary>
    private void FillThinLayers(List<int> cells)
    {
        Dictionary<long, double> constants = cells.Count == 0 ? [] : ConstantsOfMaterials();
        foreach (int cell in cells)
        {
            double constant = constants.GetValueOrDefault(mesh.MaterialOf(cell), double.NaN);
            if (!double.IsNaN(constant))
            {
                AtCorners(cell).Fill(constant);
                continue;
            }

            double[] own = [.. mesh.CornersOf(cell).ToArray().Where(IsUnexplained).Select(row => ofRows[row])];
            if (own.Length > 0 && own.Length < mesh.Width)
            {
                AtCorners(cell).Fill(own.Average());
            }
        }

        bool IsUnexplained(int row) => !mesh.CellsAround[row].ToArray()
            .Any(other => constants.GetValueOrDefault(mesh.MaterialOf(other)) == ofRows[row]);
    }

    /// <summary>For each material that has points off the interfaces, their k, or NaN if it varies.</summary>
    private Dictionary<long, double> ConstantsOfMaterials()
    {
        Dictionary<long, double> constants = [];
        foreach (int row in Enumerable.Range(0, mesh.RowCount).Where(row => !mesh.IsInterface(row)))
        {
            long material = mesh.MaterialOf(mesh.CellsAround[row][0]);
            bool isSame = constants.GetValueOrDefault(material, ofRows[row]) == ofRows[row];
            constants[material] = isSame ? ofRows[row] : double.NaN;
        }

        return constants;
    }

    private IEnumerable<int> KnownCellsAround(int cell) => mesh.CornersOf(cell).ToArray()
        .SelectMany(row => mesh.CellsAround[row].ToArray())
        .Where(other => isKnown[other]);
}
