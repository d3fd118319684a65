using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Motes.Lanes;

internal static unsafe class Transposer
{
    /// <summary>Writes the transpose of a square of doubles. The rows of both are a stride apart.</summary>
    [MethodImpl(AggressiveInlining)]
    public static void Square(double* from, double* to, nint side, nint stride)
    {
        nint step = Avx.IsSupported && side >= 4 ? 4 : 1;
        for (nint i = 0; i < side; i += step)
        {
            for (nint j = 0; j < side; j += step)
            {
                double* source = from + (i * stride) + j, target = to + (j * stride) + i;
                if (step == 1)
                {
                    *target = *source;
                    continue;
                }

                Vector256<double> a = Avx.LoadVector256(source), b = Avx.LoadVector256(source + stride);
                Vector256<double> c = Avx.LoadVector256(source + (2 * stride));
                Vector256<double> d = Avx.LoadVector256(source + (3 * stride));
                Vector256<double> evenAb = Avx.UnpackLow(a, b), oddAb = Avx.UnpackHigh(a, b);
                Vector256<double> evenCd = Avx.UnpackLow(c, d), oddCd = Avx.UnpackHigh(c, d);
                Avx.Store(target, Avx.Permute2x128(evenAb, evenCd, 0x20));
                Avx.Store(target + stride, Avx.Permute2x128(oddAb, oddCd, 0x20));
                Avx.Store(target + (2 * stride), Avx.Permute2x128(evenAb, evenCd, 0x31));
                Avx.Store(target + (3 * stride), Avx.Permute2x128(oddAb, oddCd, 0x31));
            }
        }
    }
}
