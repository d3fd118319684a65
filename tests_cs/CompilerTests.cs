using Motes.Expressions;

namespace Motes.Tests;

public class CompilerTests
{
    public static TheoryData<string> SmoothOperations =>
    [
        .. Enum.GetValues<Operation>()
            .Where(each => each is (>= Operation.Sqrt and <= Operation.Maximum) or Operation.Negate or Operation.Abs)
            .Select(each => $"{each}"),
    ];

    [Fact]
    public void ACommonSubexpressionIsRecordedOnce()
    {
        Graph graph = new();
        Term x = graph.Input(0);
        Term y = graph.Input(1);
        Assert.Same(Term.Sqrt((x * y) + 2), Term.Sqrt(2 + (y * x)));
        Assert.NotSame(x - y, y - x);
    }

    /// <summary>
    /// Random routines overwrite their own inputs, and need many registers and several methods. All operations are
    /// exact, so the compiled code must give the very numbers that plain arithmetic does.
    /// </summary>
    [Theory]
    [InlineData(0, 3, 10)]
    [InlineData(1, 10, 200)]
    [InlineData(2, 80, 5000)]
    public void ARandomRoutineComputesWhatItsStatementsSay(int seed, int fieldCount, int statements)
    {
        Operation[] choices =
            [Operation.Add, Operation.Subtract, Operation.Minimum, Operation.Less, Operation.Select, Operation.Negate];
        Random random = new(seed);
        double[] NewRow() => [.. Enumerable.Range(0, fieldCount).Select(_ => random.NextDouble() - 0.5)];
        double[][] rows = [.. Enumerable.Range(0, 9).Select(_ => NewRow())];
        double[][] expected = [.. rows.Select(row => row.ToArray())];
        double[][] actual = Compiled.Run(rows, (routine, fields) =>
        {
            for (int statement = 0; statement < statements; statement++)
            {
                int target = random.Next(fieldCount);
                int[] sources = [random.Next(fieldCount), random.Next(fieldCount), random.Next(fieldCount)];
                Operation operation = choices[random.Next(choices.Length)];
                bool isCopy = random.Next(4) == 0;
                Term[] terms = [.. sources.Select(source => routine[fields[source]])];
                Term[] operands = terms[..Arithmetic.OperandsOf(operation)];
                routine[fields[target]] = isCopy ? terms[0] : Term.Of(operation, operands);
                foreach (double[] row in expected)
                {
                    double[] numbers = [.. sources.Select(source => row[source])];
                    row[target] = isCopy ? numbers[0] : Arithmetic.Compute(operation, numbers);
                }
            }
        });
        Assert.Equal(expected, actual);
    }

    [Theory]
    [MemberData(nameof(SmoothOperations))]
    public void ADerivativeAgreesWithDifferences(string name)
    {
        const double Step = 1e-5;
        Operation operation = Enum.Parse<Operation>(name);
        double derivative =
            Compiled.Values([[0]], x => Derivatives.Forward([AlongCurve(operation, x[0])], x, [1])[0])[0];
        double difference = (AlongCurve(operation, Step).Value - AlongCurve(operation, -Step).Value) / (2 * Step);
        Assert.Equal(difference, derivative, tolerance: 1e-9);
    }

    [Theory]
    [MemberData(nameof(SmoothOperations))]
    public void ATaylorSeriesSumsToItsFunction(string name)
    {
        const int Order = 24;
        const double Step = 0.15;
        Operation operation = Enum.Parse<Operation>(name);
        double sum = Compiled.Values([[0]], x =>
        {
            Term function = AlongCurve(operation, x[0]);
            TaylorSeries series = new([function], x, Order);
            series[x[0]][1] = Step;
            for (int k = 1; k <= Order; k++)
            {
                series.Extend(k);
            }

            return series[function].Reverse().Aggregate(Derivatives.Sum)!;
        })[0];
        Assert.Equal(AlongCurve(operation, Step).Value, sum, tolerance: 2e-15);
    }

    [Fact]
    public void RoundingNoiseSeesThroughCancellation()
    {
        double noise = Compiled.Values([[1e8, 1e8]], x => Derivatives.RoundingNoise([3 * (x[0] - x[1])], x, x)[0])[0];
        Assert.Equal(6e8, noise);
    }

    /// <summary>
    /// An operation on two operands that vary with t. For a plain number t, the result is a constant.
    /// </summary>
    private static Term AlongCurve(Operation operation, Term t)
    {
        double start = operation == Operation.Acosh ? 1.6 : 0.4;
        Term[] operands = [start + (t * (0.3 + (0.2 * t))), 0.9 - (t * (0.5 + (0.1 * t)))];
        return Term.Of(operation, operands[..Arithmetic.OperandsOf(operation)]);
    }
}
