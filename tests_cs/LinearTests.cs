using Motes.Heat;
using Motes.Linear;

namespace Motes.Tests;

public class LinearTests
{
    public static IEnumerable<object[]> Methods =>
        from bits in Support.Widths
        from method in Enum.GetValues<SolverMethod>()
        select new object[] { bits, method };

    [Theory]
    [MemberData(nameof(Methods))]
    public void EveryWidthSolvesEveryShortLength(int bits, SolverMethod method)
    {
        foreach (int order in Enumerable.Range(1, 40).Append(530))
        {
            double[] x = [.. Enumerable.Range(0, order).Select(i => Math.Cos(i))], rows = new double[order * order];
            double[] beside = [.. x.Skip(1).Select(_ => -1.0)], diagonal = [.. x.Select((_, i) => 3.0 + (i / 19))];
            double[] b = new double[order];
            for (int i = 0; i < rows.Length; i++)
            {
                (int row, int column) = Math.DivRem(i, order);
                rows[i] = row == column ? diagonal[row] : Math.Abs(row - column) == 1 ? -1 : 0;
                b[row] += rows[i] * x[column];
            }

            SolverSettings settings = new() { Method = method, Rtol = 1e-14 };
            Compute.ComputeOptions options = new() { VectorBits = bits };
            foreach (Solution found in new[]
            {
                LinearSystem.SolveDense(rows, b, settings, options: options),
                LinearSystem.SolveTridiagonal(beside, diagonal, beside, b, settings, options: options),
            })
            {
                Assert.Equal(x, found.X.ToArray(), (one, other) => Math.Abs(one - other) < 1e-11);
            }
        }
    }

    [Fact]
    public void AFailureHoldsTheBestIterate()
    {
        ConvergenceException error = Assert.Throws<ConvergenceException>(() => LinearSystem.SolveSparse(
            [0, 2, 4], [1, 0, 0, 1], [1, 2, 1, 2], [2, 4], new() { Method = SolverMethod.Jacobi, MaxIterations = 1 }));
        Assert.Equal([1, 2], Assert.IsType<Solution>(error.Solution).X.ToArray());
    }

    [Fact]
    public void ANodeBetweenColdEndsLosesItsExactShare() => Assert.Equal(
        [16, 4, 1], Conduction.Simulate([16], new(Dx: 1), new(1.5, 2) { SaveEvery = 1 }).U.ToArray());
}
