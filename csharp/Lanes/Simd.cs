using System.Numerics;
using System.Runtime.Intrinsics.Arm;
using System.Runtime.Intrinsics.X86;

namespace Motes.Lanes;

/// <summary>The vector widths of this CPU.</summary>
internal static class Simd
{
    /// <summary>The most lanes that a vector has. Arrays are padded to a multiple of it.</summary>
    public const int MostLanes = 16;

    // Not Vector512.IsHardwareAccelerated: that is false on CPUs that lower their clock for AVX-512, where dense
    // arithmetic still gains from it.
    public static int WidestBits => Avx512F.IsSupported ? 512 : Avx2.IsSupported ? 256 : 128;

    /// <summary>Whether the CPU has 32 vector registers. On x86 only those with AVX-512 do.</summary>
    public static bool HasManyRegisters => Avx512F.IsSupported || !X86Base.IsSupported;

    public static string Name => WidestBits switch
    {
        512 => "AVX-512",
        256 => "AVX2",
        _ => AdvSimd.IsSupported ? "NEON" : Sse2.IsSupported ? "SSE" : "none",
    };

    public static TResult Select<TReal, TResult>(int bits, ISimdFactory<TResult> factory)
        where TReal : unmanaged, IFloatingPoint<TReal> => bits switch
        {
            512 => factory.Create<Lanes512<TReal>, TReal>(),
            256 => factory.Create<Lanes256<TReal>, TReal>(),
            _ => factory.Create<Lanes128<TReal>, TReal>(),
        };

    public static int RoundUp(int count, int multiple = MostLanes) => (count + multiple - 1) / multiple * multiple;
}

/// <summary>Something to be made from lanes whose width is known only at run time.</summary>
internal interface ISimdFactory<out TResult>
{
    TResult Create<T, TReal>()
        where T : unmanaged, ISimd<T, TReal>
        where TReal : unmanaged, IFloatingPoint<TReal>;
}
