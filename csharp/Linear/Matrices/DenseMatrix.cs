using System.Numerics;
using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// A square matrix that stores every entry, row by row. It may still be mostly zeros, in which case the solvers that
/// need a sparse matrix take a copy of it in compressed rows.
/// </summary>
internal sealed unsafe class DenseMatrix : HostMatrix
{
    // A block of rows has about this many entries, and is a multiple of a group, which holds whole vectors of any
    // width. The size was chosen by trial, and trades the threads' balance against their overhead.
    private const int EntriesPerBlock = 65_536, RowsPerGroup = 16;

    // The test of symmetry takes this many rows at once, so that each row of the mirror image gives four cache lines.
    private const int RowsPerBand = 32;

    private Csr? sparse;
    private (bool Nearly, bool Exactly)? symmetry;

    public DenseMatrix(Workspace workspace, int order, double* rows)
        : base(workspace, order, rows, (long)order * order) => RequireFinite();

    public override int Block => Math.Max(1, EntriesPerBlock / RowsPerGroup / Math.Max(Order, 1)) * RowsPerGroup;

    public override bool IsSymmetric => Symmetry.Nearly;

    public bool IsExactlySymmetric => Symmetry.Exactly;

    public override bool IsDense
    {
        get
        {
            long nonZeros = 0;
            double allowed = DenseShare * ((long)Order * Order);
            for (int row = 0; row < Order && nonZeros <= allowed; row++)
            {
                nonZeros += Order - new ReadOnlySpan<double>(RowAt(row).Values, Order).Count(0.0);
            }

            return nonZeros > allowed;
        }
    }

    private (bool Nearly, bool Exactly) Symmetry => symmetry ??= CompareWithTranspose();

    public override Row RowAt(int row) => new(Order, null, Values + ((long)row * Order));

    public override double At(int row, int column) => Values[((long)row * Order) + column];

    public override HostMatrix Copy(bool transposed)
    {
        double* copy = Workspace.Arena.Copy(Values, Entries);
        if (transposed)
        {
            for (long k = 0; k < Entries; k++)
            {
                copy[k] = At((int)(k % Order), (int)(k / Order));
            }
        }

        return new DenseMatrix(Workspace, Order, copy) { Power = Power };
    }

    public override HostMatrix WithRowsTimes(double* factors) =>
        new DenseMatrix(Workspace, Order, ValuesTimes(factors));

    public override Csr AsCsr()
    {
        using CsrBuilder builder = new(Workspace.Team);
        return sparse ??= builder.Build(Workspace.Arena, Order, Order, (first, end, writer) =>
        {
            for (int row = first; row < end; row++)
            {
                int length = 0;
                writer.Reserve(Order);
                for (int column = 0; column < Order; column++)
                {
                    // Every entry is written, and the next overwrites a zero, which spares a branch.
                    writer.Columns[length] = column;
                    writer.Values[length] = At(row, column);
                    length += At(row, column) != 0 ? 1 : 0;
                }

                writer.EndRow(length);
            }
        });
    }

    public override void SolveLower(double* r, double omega, double* z, int first, int end)
    {
        for (int row = first; row < end; row++)
        {
            double* a = RowAt(row).Values;
            Vector<double> lanes = default;
            int column = 0;
            for (; column + Vector<double>.Count <= row; column += Vector<double>.Count)
            {
                lanes = Vector.MultiplyAddEstimate(Vector.Load(a + column), Vector.Load(z + column), lanes);
            }

            double sum = r[row] - Vector.Sum(lanes);
            for (; column < row; column++)
            {
                sum -= a[column] * z[column];
            }

            z[row] = omega / a[row] * sum;
        }
    }

    /// <summary>Compares each band of rows with its mirror image, which is read a few cache lines at a time.</summary>
    private (bool, bool) CompareWithTranspose()
    {
        bool nearly = true, exactly = true;
        Workspace.Team.ForBlocks(Order, RowsPerBand, (first, end) =>
        {
            for (int column = 0; column < end && nearly; column++)
            {
                double* mirror = RowAt(column).Values, own = RowAt(first).Values + column;
                for (int row = first; row < end; row++, own += Order)
                {
                    if (exactly && *own != mirror[row])
                    {
                        exactly = false;
                    }

                    if (Math.Abs(*own - mirror[row]) > Rounding * Math.Abs(*own))
                    {
                        nearly = false;
                    }
                }
            }
        });
        return (nearly, exactly);
    }
}
