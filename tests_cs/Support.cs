using System.Diagnostics;
using Motes.Lanes;
using Motes.ThreeBody;

namespace Motes.Tests;

internal static class Support
{
    /// <summary>Half a second of a crowded scene, in which most pixels diverge and at many different steps.</summary>
    public static DivergenceSettings Brief { get; } = new() { Steps = 500, Dt = 0.01, Shift = 0.05, Threshold = 0.12 };

    public static IEnumerable<int> Widths =>
        Enumerable.Range(7, 3).Select(power => 1 << power).Where(w => w <= Simd.WidestBits);

    public static (double, double)[] Points(int count, int seed)
    {
        Random random = new(seed);
        double Next() => (random.NextDouble() * 30) - 15;
        return [.. Enumerable.Range(0, count).Select(_ => (Next(), Next()))];
    }

    /// <summary>Runs a program that must succeed, and returns what it printed.</summary>
    public static string Run(string program, string input, params string[] arguments)
    {
        using Process process = Process.Start(new ProcessStartInfo(program, arguments)
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        })!;
        Task<string> output = process.StandardOutput.ReadToEndAsync(), errors = process.StandardError.ReadToEndAsync();
        process.StandardInput.Write(input);
        process.StandardInput.Close();
        process.WaitForExit();
        Assert.True(process.ExitCode == 0, errors.Result);
        return output.Result;
    }
}
