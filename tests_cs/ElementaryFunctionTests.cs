using Motes.Expressions;

namespace Motes.Tests;

/// <summary>The compiler's own functions against those of the system's C library.</summary>
public class ElementaryFunctionTests
{
    // The C library's own error, of up to two units in the last place, is part of this.
    private const double MostUlps = 4;

    private static readonly double[] Special =
    [
        0, double.Epsilon, 1e-310, 1e-300, 0.5, 1, 2, 3, 709.7, 710, 710.4, 745, 746, LargeAngles.Limit, 1e22,
        9007199254740991, 1e300, double.MaxValue, double.PositiveInfinity, double.NaN,
    ];

    public static TheoryData<string> Functions =>
    [
        .. Enum.GetValues<Operation>()
            .Where(each => each is >= Operation.Negate and <= Operation.Select)
            .Select(each => $"{each}"),
    ];

    [Theory]
    [MemberData(nameof(Functions))]
    public void IsRightOverItsWholeRange(string name)
    {
        Operation operation = Enum.Parse<Operation>(name);
        double[][] rows = Arguments();
        double[] values = Compiled.Values(rows, Formula(operation));
        foreach ((double[] row, double value) in rows.Zip(values))
        {
            double expected = Arithmetic.Compute(operation, row);
            Assert.True(IsClose(expected, value), $"{name}({row[0]:R}, {row[1]:R}) is {expected:R}, not {value:R}");
        }
    }

    [Theory]
    [MemberData(nameof(Functions))]
    public void DependsNeitherOnOtherLanesNorOnTheWidth(string name)
    {
        Func<Term[], Term> formula = Formula(Enum.Parse<Operation>(name));
        double[][] rows = Arguments();
        double[] expected = Compiled.Values(rows, formula, bits: 128);
        int[] order = [.. Enumerable.Range(0, rows.Length)];
        new Random(1).Shuffle(order);
        foreach (int bits in (int[])[256, 512])
        {
            double[] shuffled = Compiled.Values([.. order.Select(row => rows[row])], formula, bits);
            Assert.Equal(order.Select(row => expected[row]), shuffled);
        }
    }

    /// <summary>
    /// Of all doubles, this one is the nearest to a multiple of π/2 (Muller, Elementary Functions). The C library is
    /// off by eight units in the last place here, so the cosine comes from exact rational arithmetic.
    /// </summary>
    [Fact]
    public void TheHardestAngleHasTheRightCosine()
    {
        double cosine = Compiled.Values([[Math.ScaleB(6381956970095103, 797)]], Formula(Operation.Cos))[0];
        Assert.True(IsClose(-4.687165924254628e-19, cosine));
    }

    [Theory]
    [InlineData(-3)]
    [InlineData(-1.5)]
    [InlineData(-0.5)]
    [InlineData(2.5)]
    [InlineData(5)]
    [InlineData(0.3)]
    [InlineData(40)]
    public void AConstantPowerIsRight(double exponent)
    {
        Random random = new(2);
        double[][] rows = [.. Enumerable.Range(0, 2000).Select(_ => new[] { 200 * (random.NextDouble() - 0.2) })];
        double[] values = Compiled.Values(rows, x => Term.Of(Operation.Power, x[0], exponent));
        Assert.All(rows.Zip(values), each => Assert.True(IsClose(Math.Pow(each.First[0], exponent), each.Second)));
    }

    private static Func<Term[], Term> Formula(Operation operation) =>
        operands => Term.Of(operation, operands[..Arithmetic.OperandsOf(operation)]);

    private static bool IsClose(double expected, double actual) => double.IsFinite(expected)
        ? Math.Abs(actual - expected) <= MostUlps * (Math.Abs(expected) - Math.BitDecrement(Math.Abs(expected)))
        : expected.Equals(actual);

    /// <summary>All pairs of special values, and random numbers on many scales.</summary>
    private static double[][] Arguments()
    {
        Random random = new(0);
        double Between(double least, double most) => least + ((most - least) * random.NextDouble());
        double Any() => (random.Next(2) == 0 ? -1 : 1) * random.Next(7) switch
        {
            0 => Between(0, 1),
            1 => Between(0, 30),
            2 => Between(0, 760),
            3 => Math.Pow(10, Between(-320, 308)),
            4 => 1 + (Between(-1, 1) * Math.Pow(10, Between(-16, 0))),
            5 => random.Next(2_000_000) * (Math.PI / 2),
            _ => random.Next(40),
        };

        double[] special = [.. Special, .. Special.Select(each => -each)];
        IEnumerable<double[]> pairs = special.SelectMany(a => special.Select(b => new[] { a, b, Any() }));

        // Half of the random rows have a power that neither overflows nor underflows.
        IEnumerable<double[]> others = Enumerable.Range(0, 10_000).Select(row =>
        {
            double a = Any();
            return new[] { a, row % 2 == 0 ? Any() : Between(-700, 700) / Math.Log(Math.Abs(a)), Any() };
        });
        return [.. pairs, .. others];
    }
}
