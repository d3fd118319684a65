using System.Runtime.InteropServices;
using Motes.Compute;
using Motes.Expressions;
using Motes.Ode;

namespace Motes.Native;

public static unsafe partial class Exports
{
    /// <summary>motes_ode_simulate.</summary>
    [UnmanagedCallersOnly(EntryPoint = "managed_ode_simulate")]
    public static int OdeSimulate(
        byte* message, void* ode, void* compute, int* labels, double* y, double* time, double* lyapunov,
        double* history) => Guard.Run(message, () =>
        {
            MotesOde given = Abi.Options<MotesOde>(ode, "ode");
            OdeProblem problem = given.ReadProblem();
            OdeSystems systems = given.ReadSystems();
            Abi.Buffer(labels, systems.Count, "labels");
            Abi.Buffer(y, systems.Count, "y");
            Abi.Buffer(time, systems.Count, "time");
            Abi.Buffer(lyapunov, problem.Shape.HasTangent ? systems.Count : 0, "lyapunov");
            Abi.Buffer(history, systems.Times.Length > 0 ? systems.Count : 0, "history");
            OdeResults results = new(labels, y, time, lyapunov, history, given.ComponentCount, systems.Times.Length);
            OdeBatch.Simulate(problem, (OdeMethod)given.Method, systems, results, MotesCompute.Read(compute));
        });
}

[StructLayout(LayoutKind.Sequential)]
internal unsafe struct MotesGraph
{
    public long Size;
    public long NodeCount;
    public int* Operations;
    public int* Operands;
    public double* Constants;
    public long OutputCount;
    public int* Outputs;

    public static NodeList Read(void* pointer, int inputCount, int outputCount)
    {
        MotesGraph given = Abi.Options<MotesGraph>(pointer, "graph");
        NodeList.RequireNodeCount(given.NodeCount);
        Require.That(given.OutputCount == outputCount, "graph.output_count", $"{outputCount}", given.OutputCount);
        Abi.NotNull(given.Operations, "graph.operations");
        Abi.NotNull(given.Operands, "graph.operands");
        Abi.NotNull(given.Constants, "graph.constants");
        Abi.NotNull(given.Outputs, "graph.outputs");
        int nodes = (int)given.NodeCount;
        return new(
            inputCount, new(given.Operations, nodes), new(given.Operands, NodeList.OperandsPerNode * nodes),
            new(given.Constants, nodes), new(given.Outputs, outputCount));
    }
}

[StructLayout(LayoutKind.Sequential)]
internal unsafe struct MotesOde
{
    private const int MostComponents = 1000, MostParameters = 1000;
    private const double LeastTolerance = 1e-16, MostTolerance = 0.1;

    public long Size;
    public long Count;
    public void* Graph;
    public int ComponentCount;
    public int ParameterCount;
    public double* Y0;
    public double* TStart;
    public double* TEnd;
    public double* Parameters;
    public long Shared;
    public double* Times;
    public long TimeCount;
    public double Tol;
    public int Method;
    public int HasStop;
    public long HasLyapunov;

    public readonly OdeProblem ReadProblem()
    {
        Require.That(
            ComponentCount is >= 1 and <= MostComponents, "ode.component_count", "from 1 to 1000", ComponentCount);
        Require.That(
            ParameterCount is >= 0 and <= MostParameters, "ode.parameter_count", "from 0 to 1000", ParameterCount);
        Require.That(Tol is >= LeastTolerance and <= MostTolerance, "tol", "from 1e-16 to 0.1", Tol);
        Require.That(Method is >= 0 and <= (int)OdeMethod.Dop853, "ode.method", "a MOTES_ODE_METHOD", Method);
        Require.That(HasStop is 0 or 1, "ode.has_stop", "0 or 1", HasStop);
        Require.That(HasLyapunov is 0 or 1, "ode.has_lyapunov", "0 or 1", HasLyapunov);
        NodeList nodes = MotesGraph.Read(Graph, 1 + ComponentCount + ParameterCount, ComponentCount + HasStop);
        OdeShape shape = new(ComponentCount, ParameterCount, HasStop == 1, HasTangent: HasLyapunov == 1);
        return new(nodes, shape, Tol, HasDenseOutput: shape.HasStop || TimeCount > 0);
    }

    public readonly OdeSystems ReadSystems()
    {
        Require.That(Shared is >= 0 and < 16, "ode.shared", "from 0 to 15", Shared);
        Abi.Buffer(Y0, Count, "ode.y0");
        Abi.Buffer(TStart, Count, "ode.t_start");
        Abi.Buffer(TEnd, Count, "ode.t_end");
        Abi.Buffer(Parameters, ParameterCount > 0 ? Count : 0, "ode.parameters");
        Abi.Buffer(Times, Abi.Int32(TimeCount, "ode.time_count"), "ode.times");
        return new()
        {
            Count = Count,
            Starts = new(Y0, ComponentCount, IsShared(bit: 0)),
            StartTimes = new(TStart, 1, IsShared(bit: 1)),
            EndTimes = new(TEnd, 1, IsShared(bit: 2)),
            Parameters = new(Parameters, ParameterCount, IsShared(bit: 3)),
            Times = new(Times, (int)TimeCount),
        };
    }

    private readonly bool IsShared(int bit) => (Shared >> bit & 1) == 1;
}
