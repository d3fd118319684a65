using System.Runtime.InteropServices;
using Motes.Compute;
using Motes.Lanes;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>
/// Integrates over a mesh of triangles or tetrahedra. Each point has a <em>hat function</em> φ, which is 1 there, 0 at
/// the other points, and linear in each simplex. A field is given by its values and gradients at the points. It is
/// taken to be quadratic in each simplex, with the curvature along each edge that the gradients at its ends show.
/// Volumes are signed, so the sums are right even where a simplex is turned inside out. Each simplex has one k.
/// </summary>
internal sealed unsafe class SimplexIntegrals
{
    // A simplex with less than this share of its upright volume is a sliver, whose own gradient magnifies the errors
    // of the values at its corners. The share was chosen by trial.
    private const double Sliver = 0.1;

    // Ctrl-C is looked for after this many simplices.
    private const int SimplicesPerPoll = 1 << 16;

    private readonly Workspace workspace;
    private readonly Cloud cloud;
    private readonly long count;
    private readonly long* simplices;
    private readonly int width;

    // These describe the simplex that was last read, in the cloud's unit. The slopes are the volume times each ∇φ.
    private readonly int[] corners;
    private readonly Vec3<Scalar64>[] places, slopes;
    private double volume;

    public SimplexIntegrals(Workspace workspace, Cloud cloud, long count, long* simplices)
    {
        workspace.RequireCpu("integration");
        this.workspace = workspace;
        this.cloud = cloud;
        this.count = count;
        this.simplices = simplices;
        width = cloud.Dimensions + 1;
        corners = new int[width];
        places = new Vec3<Scalar64>[width];
        slopes = new Vec3<Scalar64>[width];
        for (long place = 0; place < count * width; place++)
        {
            if ((ulong)simplices[place] >= (ulong)cloud.Count)
            {
                Require.That(false, "a simplex's corner", $"from 0 to {cloud.Count - 1}", simplices[place]);
            }
        }
    }

    /// <summary>The unit of ∫∇φ·∇φ, which is a volume over the square of a length.</summary>
    private double StiffnessUnit => cloud.Dimensions == 3 ? cloud.Unit : 1;

    /// <summary>
    /// Writes the weights with which the integral of a field is Σ mass·u + moment·∇u. The masses are the integrals of
    /// the hat functions, and alone are exact for a linear field. With the moments, a quadratic field is exact.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public void WriteWeights(double* masses, double* moments)
    {
        Clear(masses, cloud.Count);
        Clear(moments, (long)cloud.Count * cloud.Dimensions);
        double unit = Math.Pow(cloud.Unit, cloud.Dimensions);
        for (long simplex = 0; simplex < count; simplex++)
        {
            Read(simplex);
            Vec3<Scalar64> centre = SimplexShape.Mean(places);
            for (int corner = 0; corner < width; corner++)
            {
                masses[corners[corner]] += unit * volume / width;
                Vec3<Scalar64> moment = unit * volume / (2 * (width + 1)) * cloud.Unit * (centre - places[corner]);
                AddToRow(moments, corners[corner], moment);
            }
        }
    }

    /// <summary>Writes ∫φ·∇u for each point, for a u that is linear in each simplex.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void WriteSlopes(double* u, double* integrals)
    {
        Clear(integrals, (long)cloud.Count * cloud.Dimensions);
        double share = StiffnessUnit * cloud.Unit / width;
        for (long simplex = 0; simplex < count; simplex++)
        {
            Read(simplex);
            Vec3<Scalar64> integral = default;
            for (int corner = 1; corner < width; corner++)
            {
                integral += (u[corners[corner]] - u[corners[0]]) * slopes[corner];
            }

            foreach (int point in corners)
            {
                AddToRow(integrals, point, share * integral);
            }
        }
    }

    /// <summary>Writes ∫k·∇u·∇φ for each point, once for a linear u in each simplex and once for a quadratic.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void WriteLoads(double* k, double* u, double* gradients, double* linear, double* quadratic)
    {
        Clear(linear, cloud.Count);
        Clear(quadratic, cloud.Count);
        Span<Vec3<Scalar64>> atCorners = stackalloc Vec3<Scalar64>[width];
        for (long simplex = 0; simplex < count; simplex++)
        {
            Read(simplex);
            for (int corner = 0; corner < width; corner++)
            {
                atCorners[corner] = cloud.Unit * Vectors.Read(gradients, corners[corner], cloud.Dimensions);
            }

            // The mean of the corners' gradients is corrected by what it misses of the values at the corners. That
            // correction is whole in an ordinary simplex, and fades in a sliver.
            Vec3<Scalar64> mean = SimplexShape.Mean(atCorners);
            Vec3<Scalar64> missed = default;
            for (int corner = 1; corner < width; corner++)
            {
                double rise = u[corners[corner]] - u[corners[0]];
                missed += (rise - mean.Dot(places[corner] - places[0])) * slopes[corner];
            }

            double inverseVolume = InverseVolume();
            double conductivity = StiffnessUnit * k[simplex];
            Vec3<Scalar64> ofLinear = mean + (inverseVolume * missed);
            Vec3<Scalar64> ofQuadratic = ofLinear + (inverseVolume * GradientOfBulges(atCorners));
            for (int corner = 0; corner < width; corner++)
            {
                linear[corners[corner]] += conductivity * ofLinear.Dot(slopes[corner]);
                quadratic[corners[corner]] += conductivity * ofQuadratic.Dot(slopes[corner]);
            }
        }
    }

    /// <summary>
    /// Writes the offsets of the stiffness matrix ∫k·∇φᵢ·∇φⱼ, and its entries too if there is room for all. Each row
    /// begins with its diagonal, even that of a point in no simplex.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public void WriteStiffness(double* k, long* offsets, long* columns, double* values, long capacity)
    {
        double[] factors = new double[count];

        // The corners of all simplices are linked into one list for each point. Each link is a place in the simplices.
        long[] firstPlace = new long[cloud.Count];
        long[] nextPlace = new long[count * width];
        Array.Fill(firstPlace, -1);
        for (long simplex = 0; simplex < count; simplex++)
        {
            Read(simplex);
            factors[simplex] = StiffnessUnit * k[simplex] * InverseVolume();
            for (int corner = 0; corner < width; corner++)
            {
                nextPlace[(simplex * width) + corner] = firstPlace[corners[corner]];
                firstPlace[corners[corner]] = (simplex * width) + corner;
            }
        }

        long[] entryOf = new long[cloud.Count];
        Array.Fill(entryOf, -1);
        offsets[0] = 0;
        for (int row = 0; row < cloud.Count; row++)
        {
            offsets[row + 1] = offsets[row];
            Add(row, row, 0);
            for (long place = firstPlace[row]; place >= 0; place = nextPlace[place])
            {
                (long simplex, long own) = Math.DivRem(place, width);
                Read(simplex);
                for (int corner = 0; corner < width; corner++)
                {
                    Add(row, corners[corner], factors[simplex] * slopes[own].Dot(slopes[corner]));
                }
            }
        }

        void Add(int row, int column, double value)
        {
            bool isNew = entryOf[column] < offsets[row];
            long entry = isNew ? offsets[row + 1]++ : entryOf[column];
            entryOf[column] = entry;
            if (entry < capacity)
            {
                columns[entry] = column;
                values[entry] = isNew ? value : values[entry] + value;
            }
        }
    }

    private static void Clear(double* values, long length) =>
        NativeMemory.Clear(values, (nuint)(length * sizeof(double)));

    /// <summary>
    /// The quadratic field is the linear one plus a bulge 4·b·φᵢ·φⱼ on each edge, where b = (∇uᵢ − ∇uⱼ)·(xⱼ − xᵢ)/8.
    /// This gives the integral of the bulges' gradient over the simplex.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private Vec3<Scalar64> GradientOfBulges(ReadOnlySpan<Vec3<Scalar64>> gradients)
    {
        Vec3<Scalar64> sum = default;
        for (int i = 1; i < width; i++)
        {
            for (int j = 0; j < i; j++)
            {
                double bulge = (gradients[i] - gradients[j]).Dot(places[j] - places[i]) / 8;
                sum += 4 * bulge / width * (slopes[i] + slopes[j]);
            }
        }

        return sum;
    }

    [MethodImpl(AggressiveInlining)]
    private void AddToRow(double* rows, int point, Vec3<Scalar64> vector)
    {
        double* row = rows + ((long)point * cloud.Dimensions);
        row[0] += vector.X.Value;
        row[1] += vector.Y.Value;
        if (cloud.Dimensions == 3)
        {
            row[2] += vector.Z.Value;
        }
    }

    /// <summary>The inverse of the volume, but no more than that of the thinnest simplex that is no sliver.</summary>
    private double InverseVolume()
    {
        double bounded = Math.Max(volume, Sliver * SimplexShape.UprightVolume(places));
        return bounded > 0 ? 1 / bounded : 0;
    }

    [MethodImpl(AggressiveOptimization)]
    private void Read(long simplex)
    {
        if (simplex % SimplicesPerPoll == 0)
        {
            workspace.Meter.Add(0);
        }

        for (int corner = 0; corner < width; corner++)
        {
            corners[corner] = (int)simplices[(simplex * width) + corner];
            places[corner] = cloud.At(corners[corner]);
        }

        volume = Simplex.Measure(places, slopes);
    }
}
