using System.Reflection;
using System.Text.RegularExpressions;
using ILGPU;
using ILGPU.Backends;
using ILGPU.Backends.EntryPoints;
using ILGPU.Backends.OpenCL;
using ILGPU.Runtime;
using ILGPU.Runtime.CPU;
using ILGPU.Runtime.OpenCL;

namespace Motes.Compute;

/// <summary>From a method to a kernel that a driver has accepted.</summary>
internal static partial class KernelCompiler
{
    public static Context CreateContext() =>
        Context.Create(builder => builder.Inlining(InliningMode.Aggressive).DefaultCPU());

    /// <summary>A kernel whose first parameter is its index leaves the groups to the launcher.</summary>
    public static EntryPointDescription EntryOf(MethodInfo kernel) =>
        kernel.GetParameters()[0].ParameterType == typeof(Index1D)
            ? EntryPointDescription.FromImplicitlyGroupedKernel(kernel)
            : EntryPointDescription.FromExplicitlyGroupedKernel(kernel);

    public static CompiledKernel Compile(Backend backend, MethodInfo kernel)
    {
        CompiledKernel compiled = backend.Compile(EntryOf(kernel), KernelSpecialization.Empty);
        if (compiled is CLCompiledKernel openCL)
        {
            SourceOf(openCL) = WithCasts(openCL.Source);
        }

        return compiled;
    }

    /// <param name="accelerator">Bound to this thread.</param>
    /// <param name="kernel">A static method.</param>
    /// <param name="groupSize">The most threads of a group, unless the kernel's launches give their own.</param>
    public static Kernel Load(Accelerator accelerator, MethodInfo kernel, int groupSize)
    {
        CompiledKernel compiled = Compile(accelerator.GetBackend(), kernel);
        try
        {
            return compiled.IndexType == IndexType.KernelConfig ? accelerator.LoadKernel(compiled)
                : accelerator.LoadImplicitlyGroupedKernel(compiled, groupSize);
        }
        catch (CLException error) when (error.Error == CLError.CL_BUILD_PROGRAM_FAILURE)
        {
            // ILGPU keeps the log to itself, so the build is made again.
            CLCompiledKernel source = (CLCompiledKernel)compiled;
            CLKernel.LoadKernel(
                (CLAccelerator)accelerator, source.Name, source.Source, source.CVersion, out _, out _, out string? log);
            throw new NotSupportedException($"{error.Error} in {kernel.Name}: {log?.Trim('\0', '\n')}");
        }
    }

    /// <summary>
    /// ILGPU takes the address of a struct within a struct as that of its first field, which clang 22 refuses. So each
    /// field's address is cast to the type with which its variable was last declared.
    /// </summary>
    private static string WithCasts(string source)
    {
        Dictionary<string, string> types = [];
        return DeclarationOrFieldAddress().Replace(source, match =>
        {
            string variable = match.Groups["variable"].Value;
            if (match.Groups["type"].Success)
            {
                types[variable] = match.Groups["type"].Value;
                return match.Value;
            }

            return $"{variable} = ({types[variable]})";
        });
    }

    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "<Source>k__BackingField")]
    private static extern ref string SourceOf(CLCompiledKernel kernel);

    [GeneratedRegex(@"(?<=\t)(?:(?<type>\w[\w *]*) (?<variable>var\d+);|(?<variable>var\d+) =(?= +& +var\d+->))")]
    private static partial Regex DeclarationOrFieldAddress();
}
