using System.Numerics;
using Motes.Compute;

namespace Motes.Linear;

/// <summary>A square matrix stored row by row.</summary>
internal sealed unsafe class DenseMatrix : HostMatrix
{
    private Csr? sparse;
    private (bool Nearly, bool Exactly)? symmetry;

    public DenseMatrix(Workspace workspace, int order, double* rows)
        : base(workspace, order, rows, (long)order * order) => RequireFinite();

    public override int Block => Math.Max(1, 4096 / Math.Max(Order, 1)) * 16;

    public override bool IsSymmetric => (symmetry ??= CompareWithTranspose()).Nearly;

    public bool IsExactlySymmetric => (symmetry ??= CompareWithTranspose()).Exactly;

    public override bool IsDense
    {
        get
        {
            long others = 0, allowed = (long)Order * Order / 10;
            for (int row = 0; row < Order && others <= allowed; row++)
            {
                others += Order - new ReadOnlySpan<double>(RowAt(row).Values, Order).Count(0.0);
            }

            return others > allowed;
        }
    }

    public override Row RowAt(int row) => new(Order, null, Values + ((long)row * Order));

    public override double At(int row, int column) => Values[((long)row * Order) + column];

    public override HostMatrix Copy(bool transposed)
    {
        double* copy = Workspace.Arena.Copy(Values, Entries);
        for (long k = 0; transposed && k < Entries; k++)
        {
            copy[k] = At((int)(k % Order), (int)(k / Order));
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
                    (writer.Columns[length], writer.Values[length]) = (column, At(row, column));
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
        (bool nearly, bool exactly) = (true, true);
        Workspace.Team.ForBlocks(Order, 32, (first, end) =>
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
