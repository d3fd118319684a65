using System.Globalization;
using System.Reflection;
using System.Text.RegularExpressions;

namespace Motes.Tests;

/// <summary>Every kernel through NVIDIA's ptxas, where the variable PTXAS names it.</summary>
public partial class AssemblerTests
{
    [SkippableFact]
    public void EveryKernelAssemblesAndKeepsItsStateInRegisters()
    {
        string? ptxas = Environment.GetEnvironmentVariable("PTXAS");
        Skip.If(ptxas is null, "needs NVIDIA's ptxas; give its path in PTXAS, or run `tasks.py platforms ptxas`");
        Dictionary<string, MethodInfo> kernels = new(KernelTests.Kernels.Concat(OdeTests.Kernels()).Concat(
            GpuTests.EveryKernel.Select(each => KeyValuePair.Create(
                $"Map {each.Integrator} {each.Precision}", GpuTests.Kernel(each.Integrator, each.Precision)))));
        string file = Path.GetTempFileName();
        List<string> spilling = [];
        foreach ((string name, MethodInfo kernel) in kernels)
        {
            File.WriteAllText(file, Compilers.ToPtx(kernel));
            GroupCollection found = Usage().Match(
                Support.Run("sh", "", "-c", "\"$0\" -v -arch=sm_86 -o /dev/null \"$1\" 2>&1", ptxas, file)).Groups;
            Console.WriteLine($"{name}: {found[3]} registers, {found[2]} bytes spilt, {found[1]} bytes of stack");

            // AB4's state in doubles fills the registers, so a few constants are put aside before the loop. DOP853's
            // loop fills them with the addresses of its stages.
            int allowed = name is "Map Ab4 Double" or "Map Ab4 Mixed" or "DOP853" ? 96 : 0;
            (int.Parse(found[2].Value, CultureInfo.InvariantCulture) > allowed ? spilling : null)?.Add(name);
        }

        File.Delete(file);
        Assert.Empty(spilling);
    }

    [GeneratedRegex(@"(?s)(\d+) bytes stack frame, (\d+) bytes spill stores.*Used (\d+) registers")]
    private static partial Regex Usage();
}
