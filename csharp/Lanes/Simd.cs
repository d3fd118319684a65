using System.Runtime.Intrinsics.Arm;
using System.Runtime.Intrinsics.X86;

namespace Motes.Lanes;

/// <summary>The vector widths of this CPU.</summary>
internal static class Simd
{
    // Not Vector512.IsHardwareAccelerated: that is false on CPUs that lower their clock for AVX-512, where dense
    // arithmetic still gains from it.
    public static int WidestBits => Avx512F.IsSupported ? 512 : Avx2.IsSupported ? 256 : 128;

    public static string Name => WidestBits switch
    {
        512 => "AVX-512",
        256 => "AVX2",
        _ => AdvSimd.IsSupported ? "NEON" : Sse2.IsSupported ? "SSE" : "none",
    };
}
