using System.Reflection;
using System.Runtime.CompilerServices;
using Motes.Batch;
using Motes.Expressions;
using Motes.Ode;

namespace Motes.Tests;

/// <summary>What Python cannot see of the integrators of users' equations.</summary>
public class OdeTests
{
    /// <summary>The GPU kernels of both integrators, for a pendulum.</summary>
    public static Dictionary<string, MethodInfo> Kernels()
    {
        CompiledProblem problem = CompiledProblem.For(Pendulum(gravity: 9.81));
        return new() { ["Taylor"] = ForGpu(problem.Taylor(isDemanded: true)!), ["DOP853"] = ForGpu(problem.Dop853()) };
    }

    [Fact]
    public void BothIntegratorsCompileForGpus()
    {
        foreach (MethodInfo kernel in Kernels().Values)
        {
            string ptx = Compilers.ToPtx(kernel);
            Assert.DoesNotContain(".local", ptx, StringComparison.Ordinal);
            Assert.Contains("kernel void", Compilers.ToCheckedOpenCL(kernel), StringComparison.Ordinal);
        }
    }

    [Fact]
    public void TheSameGraphIsCompiledOnce()
    {
        CompiledProblem first = CompiledProblem.For(Pendulum(gravity: 1.5));
        Assert.NotSame(first, CompiledProblem.For(Pendulum(gravity: 2.5)));
        Assert.Same(first.Dop853(), CompiledProblem.For(Pendulum(gravity: 1.5)).Dop853());
    }

    /// <summary>
    /// The assembly itself is not watched, because pythonnet, which other tests run in this process, keeps hold of
    /// every assembly that is loaded meanwhile.
    /// </summary>
    [Fact]
    public void TheCodeOfOldProblemsIsLetGoAndCanBeUnloaded()
    {
        WeakReference program = CompileAndForget();
        for (int other = 0; other < CompiledProblem.MostKept; other++)
        {
            CompiledProblem.For(Pendulum(gravity: 100 + other));
        }

        GC.Collect();
        Assert.False(program.IsAlive);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static WeakReference CompileAndForget()
    {
        OdeKernel kernel = CompiledProblem.For(Pendulum(gravity: 3.5)).Dop853();
        kernel.Program.OnCpu(vectorBits: 128).Dispose();
        Assert.True(kernel.Program.TypeFor(vectorBits: 128).Assembly.IsCollectible);
        return new(kernel.Program);
    }

    private static MethodInfo ForGpu(OdeKernel kernel)
    {
        Type code = kernel.Program.TypeFor(vectorBits: null);
        Type emitted = typeof(EmittedKernel<>).MakeGenericType(typeof(GpuCode<>).MakeGenericType(code));
        return typeof(GpuStoreSlots<>).MakeGenericType(emitted).GetMethod("SliceKernel")!;
    }

    /// <summary>
    /// The equations are angle′ = speed and speed′ = −gravity·sin(angle). It stops at an angle of zero.
    /// </summary>
    private static OdeProblem Pendulum(double gravity)
    {
        Operation[] operations =
            [Operation.Input, Operation.Input, Operation.Sin, Operation.Constant, Operation.Multiply];
        NodeList nodes = new(
            inputCount: 3,
            [.. operations.Select(each => (int)each)],
            operands: [1, 0, 0, 2, 0, 0, 0, 0, 0, 0, 0, 0, 2, 3, 0],
            constants: [0, 0, 0, -gravity, 0],
            outputs: [1, 4, 0]);
        OdeShape shape = new(ComponentCount: 2, ParameterCount: 0, HasStop: true, HasTangent: false);
        return new(nodes, shape, Tolerance: 1e-10, HasDenseOutput: true);
    }
}
