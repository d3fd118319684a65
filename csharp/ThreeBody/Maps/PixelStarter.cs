using System.Runtime.InteropServices;
using Motes.Lanes;

namespace Motes.ThreeBody;

/// <summary>Starts pixels one at a time, on the host and in double precision, whatever device then runs them.</summary>
internal abstract class PixelStarter
{
    /// <summary>The state of the pixel started last.</summary>
    public abstract ReadOnlySpan<double> Fields { get; }

    /// <inheritdoc cref="IPixels{T}.Lag"/>
    public abstract int Lag { get; }

    public static PixelStarter For(PixelScene scene) => scene.Kernel(new Factory());

    /// <inheritdoc cref="IPixels{T}.Start"/>
    public abstract PixelReport<Scalar64> Start(in TwinStart<Scalar64> start, DivergenceSettings settings);

    private sealed class Factory : IKernelFactory<Scalar64, PixelStarter>
    {
        public PixelStarter Create<TPixels>()
            where TPixels : unmanaged, IPixels<Scalar64> => new Starter<TPixels>();
    }

    private sealed class Starter<TPixels> : PixelStarter
        where TPixels : unmanaged, IPixels<Scalar64>
    {
        private TPixels pixel;

        public override ReadOnlySpan<double> Fields =>
            MemoryMarshal.Cast<TPixels, double>(new Span<TPixels>(ref pixel));

        public override int Lag => TPixels.Lag;

        public override PixelReport<Scalar64> Start(in TwinStart<Scalar64> start, DivergenceSettings settings) =>
            pixel.Start(start, settings);
    }
}
