using System.Reflection;
using System.Text.RegularExpressions;

namespace Motes.Tests;

/// <summary>Every kernel through NVIDIA's ptxas, where the variable PTXAS names it.</summary>
public partial class AssemblerTests
{
    private static readonly Dictionary<string, MethodInfo> Kernels = new(KernelTests.Kernels.Concat(
        GpuTests.EveryKernel.Select(each => KeyValuePair.Create(
            $"Map {each.Integrator} {each.Precision}", GpuTests.Kernel(each.Integrator, each.Precision)))));

    public static TheoryData<string> Names => [.. Kernels.Keys];

    [SkippableTheory]
    [MemberData(nameof(Names))]
    public void AssemblesWithoutSpills(string name)
    {
        string? ptxas = Environment.GetEnvironmentVariable("PTXAS");
        Skip.If(ptxas is null, "`tasks.py platforms ptxas` runs this");
        string said = Support.Run(
            "sh", Compilers.ToPtx(Kernels[name]), "-c", "\"$0\" -v -arch=sm_86 -o /dev/null - 2>&1", ptxas);
        GroupCollection found = Usage().Match(said).Groups;
        if (Environment.GetEnvironmentVariable("MOTES_TEST_REGISTERS") is string table)
        {
            File.AppendAllLines(
                table, [$"{name}: {found[3]} registers, {found[2]} bytes spilt, {found[1]} bytes of stack"]);
        }

        Assert.Equal("0", found[2].Value);
    }

    [GeneratedRegex(@"(?s)(\d+) bytes stack frame, (\d+) bytes spill stores.*Used (\d+) registers")]
    private static partial Regex Usage();
}
