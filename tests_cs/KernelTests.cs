using System.Reflection;
using Motes.Compute;
using Motes.Gravity;
using Motes.Lanes;
using Motes.NBody;

namespace Motes.Tests;

/// <summary>Every GPU kernel but the maps' compiles for both kinds of GPU. The subjects' tests run them.</summary>
public class KernelTests
{
    private const BindingFlags Statics = BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.Static;

    public static Dictionary<string, MethodInfo> Kernels { get; } = Find();

    public static TheoryData<string> Names => [.. Kernels.Keys];

    [Theory]
    [MemberData(nameof(Names))]
    public void CompilesToPtxAndValidOpenCL(string name)
    {
        Assert.Contains("st.", Compilers.ToPtx(Kernels[name]), StringComparison.Ordinal);
        Assert.Contains("kernel void", Compilers.ToCheckedOpenCL(Kernels[name]), StringComparison.Ordinal);
    }

    [Fact]
    public void AllPairsAreTiledInSharedMemoryAndSummedInRegisters()
    {
        string ptx = Compilers.ToPtx(((Delegate)GpuField<Scalar32>.SumKernel<Acceleration, TwoParts>).Method);
        Assert.Contains("ld.shared", ptx, StringComparison.Ordinal);
        Assert.Contains("bar.sync", ptx, StringComparison.Ordinal);
        Assert.Contains("rsqrt.approx", ptx, StringComparison.Ordinal);
        Assert.DoesNotContain(".local", ptx, StringComparison.Ordinal);
    }

    /// <summary>The static methods named …Kernel, with every type argument that Motes has for them.</summary>
    private static Dictionary<string, MethodInfo> Find()
    {
        Type[] types = [.. typeof(Gpu).Assembly.GetTypes().Select(WithoutAddedForce)];
        IEnumerable<Type[]> Arguments(Type[] parameters) => parameters.Length == 0 ? [[]] :
            from type in types
            let wanted = parameters[0].GetGenericParameterConstraints().First(each => each.IsInterface)
            where type.IsValueType && !type.IsGenericTypeDefinition && type.GetInterface(wanted.Name) is not null
            from rest in Arguments(parameters[1..])
            select (Type[])[type, .. rest];

        Dictionary<string, MethodInfo> found = (
            from open in types
            where open.GetMethods(Statics).Any(IsKernel)
            from outer in Arguments(open.GetGenericArguments())
            let type = outer.Length == 0 ? open : open.MakeGenericType(outer)
            from method in type.GetMethods(Statics).Where(IsKernel)
            from inner in Arguments(method.GetGenericArguments())
            let name = string.Join(' ', [open.Name, method.Name, .. outer.Concat(inner).Select(NameOf)])
            select (name, inner.Length == 0 ? method : method.MakeGenericMethod(inner))).ToDictionary();
        Assert.Contains("GpuField`1 SumKernel Scalar32 Potential TwoParts", found.Keys);
        Assert.Contains("GpuStoreSlots`1 SliceKernel Extrapolation`1", found.Keys);
        return found;

        static Type WithoutAddedForce(Type type) =>
            type.IsValueType && type.GetGenericArguments() is [{ Name: "TForce" }]
                ? type.MakeGenericType(typeof(NoAddedForce))
                : type;

        static string NameOf(Type type) => type.IsNested ? $"{type.DeclaringType!.Name}.{type.Name}" : type.Name;

        static bool IsKernel(MethodInfo method) =>
            method.Name.EndsWith("Kernel", StringComparison.Ordinal) && !method.IsPrivate;
    }
}
