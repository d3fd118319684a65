using System.Reflection;
using ILGPU;
using ILGPU.Backends.OpenCL;
using ILGPU.Backends.PTX;
using ILGPU.Runtime.Cuda;
using ILGPU.Runtime.OpenCL;
using Motes.Compute;

namespace Motes.Tests;

/// <summary>ILGPU's back ends, which need no GPU.</summary>
internal static class Compilers
{
    public static string ToPtx(MethodInfo kernel)
    {
        using Context context = KernelCompiler.CreateContext();
        using PTXBackend backend = new(context, CudaArchitecture.SM_70, CudaInstructionSet.ISA_70, null!);
        string ptx = ((PTXCompiledKernel)KernelCompiler.Compile(backend, kernel)).PTXAssembly;
        Assert.Contains(".entry", ptx, StringComparison.Ordinal);
        return ptx;
    }

    /// <summary>The source, which clang has accepted.</summary>
    public static string ToCheckedOpenCL(MethodInfo kernel)
    {
        using Context context = KernelCompiler.CreateContext();
        CLCapabilityContext capabilities = new(float16: false, float64: true, genericAddressSpace: true, false, false);
        using CLBackend backend = new(context, capabilities, CLDeviceVendor.AMD, CLCVersion.CL20);
        string source = ((CLCompiledKernel)KernelCompiler.Compile(backend, kernel)).Source;
        Support.Run(
            Environment.GetEnvironmentVariable("MOTES_TEST_CLANG") ?? "clang", source, "-x", "cl", "-cl-std=CL2.0",
            "-fsyntax-only", "-Werror=incompatible-pointer-types", "-target", "spir64", "-");
        return source;
    }
}
