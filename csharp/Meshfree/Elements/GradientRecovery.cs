using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// Recovers the gradient at a point of a mesh to second order, where each cell's own is of first order. It fits a
/// quadratic to the values at the points that are at most two edges away, so it reaches across no gap and no interface.
/// The fit is in the barycentric coordinates of one cell, which makes stretched cells as good as any.
/// </summary>
internal sealed unsafe class GradientRecovery(SimplexMesh mesh, double* u)
{
    // In space a quadratic has three linear terms and six of second degree, apart from its constant.
    private const int MostTerms = 9;

    // This share of the diagonal's mean is added for the terms of second degree. Where the points cannot settle one,
    // as across a plate that is one cell thick, it then becomes zero.
    private const double Ridge = 1e-7;

    private readonly int termCount = mesh.Dimensions * (mesh.Dimensions + 3) / 2;
    private readonly HashSet<int> seen = [];

    // These are the normal equations, each followed by its right-hand side.
    private readonly double[,] equations = new double[MostTerms, MostTerms + 1];

    [MethodImpl(AggressiveOptimization)]
    public Vec3<Scalar64> At(int row)
    {
        Simplex frame = LargestCellAround(row);
        Array.Clear(equations);
        seen.Clear();
        seen.Add(row);
        foreach (int near in mesh.NeighboursOf(row))
        {
            foreach (int other in mesh.IsInterface(near) ? [near] : mesh.NeighboursOf(near))
            {
                if (seen.Add(other))
                {
                    AddPoint(frame, mesh.PointAt(other) - mesh.PointAt(row), u[other] - u[row]);
                }
            }
        }

        Solve();
        Vec3<Scalar64> gradient = default;
        for (int axis = 0; axis < mesh.Dimensions; axis++)
        {
            gradient += equations[axis, termCount] / equations[axis, axis] * frame.Gradients[axis];
        }

        return gradient;
    }

    private Simplex LargestCellAround(int row)
    {
        Simplex largest = default;
        foreach (int cell in mesh.CellsAround[row])
        {
            Simplex shape = mesh.ShapeOf(cell);
            largest = shape.Volume > largest.Volume ? shape : largest;
        }

        return largest;
    }

    /// <summary>A point's weight falls with the square of its distance in the frame.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void AddPoint(in Simplex frame, Vec3<Scalar64> offset, double rise)
    {
        Span<double> terms = stackalloc double[MostTerms + 1];
        double square = 0;
        int next = mesh.Dimensions;
        for (int axis = 0; axis < mesh.Dimensions; axis++)
        {
            terms[axis] = frame.Gradients[axis].Dot(offset);
            square += terms[axis] * terms[axis];
            for (int other = 0; other <= axis; other++)
            {
                terms[next++] = terms[axis] * terms[other];
            }
        }

        terms[termCount] = rise;
        double weight = 1 / ((1 + square) * (1 + square));
        for (int term = 0; term < termCount; term++)
        {
            for (int other = 0; other <= termCount; other++)
            {
                equations[term, other] += weight * terms[term] * terms[other];
            }
        }
    }

    /// <summary>
    /// Makes the matrix diagonal by Gauss-Jordan elimination. It is positive definite, and needs no pivoting.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private void Solve()
    {
        double trace = 0;
        for (int term = 0; term < termCount; term++)
        {
            trace += equations[term, term];
        }

        for (int term = mesh.Dimensions; term < termCount; term++)
        {
            equations[term, term] += Ridge * trace / termCount;
        }

        for (int pivot = 0; pivot < termCount; pivot++)
        {
            for (int term = 0; term < termCount; term++)
            {
                double factor = term == pivot ? 0 : equations[term, pivot] / equations[pivot, pivot];
                for (int other = pivot; other <= termCount; other++)
                {
                    equations[term, other] -= factor * equations[pivot, other];
                }
            }
        }
    }
}
