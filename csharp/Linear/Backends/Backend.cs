using System.Numerics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.Linear;

/// <summary>
/// All that a solver needs of a matrix and a device. Sums are taken in an order that no thread count changes.
/// </summary>
internal abstract class Backend(Workspace workspace, HostMatrix matrix)
{
    /// <summary>The most arrays that an operation takes.</summary>
    protected const int MostArrays = 7;

    public Workspace Workspace => workspace;

    public HostMatrix Matrix => matrix;

    /// <summary>Whether most rows are multiplied a vector at a time.</summary>
    public virtual bool IsBanded => false;

    /// <summary>Whether a product in floats is faster. The first question sets it up.</summary>
    public virtual bool HasFloatProduct => false;

    public static Backend Of(Workspace workspace, HostMatrix matrix) => workspace.Gpu is null
        ? Simd.Select<double, Backend>(workspace.VectorBits, new Factory(workspace, matrix))
        : new GpuBackend(workspace, matrix);

    public DeviceArray NewArray() => workspace.NewArray(matrix.Order);

    /// <summary>The two numbers must be finite, or the zeros that pad the arrays would be lost.</summary>
    public abstract (double First, double Second) Run<TOp>(
        double alpha, double beta, params ReadOnlySpan<DeviceArray> arrays)
        where TOp : struct, IVectorOp;

    /// <summary>The same where the sums are not wanted, so that nothing waits for a GPU.</summary>
    public virtual void Apply<TOp>(double alpha, double beta, params ReadOnlySpan<DeviceArray> arrays)
        where TOp : struct, IVectorOp => Run<TOp>(alpha, beta, arrays);

    /// <summary>
    /// Takes from w its part along each vector in turn (modified Gram-Schmidt), given the first one's size in
    /// <paramref name="h"/>. Writes the others' there, and returns what is left of w·w.
    /// </summary>
    public virtual double Orthogonalise(DeviceArray w, ReadOnlySpan<DeviceArray> basis, Span<double> h)
    {
        double square = 0;
        for (int i = 0; i < basis.Length; i++)
        {
            (square, h[i + 1]) = Run<Axpby>(1, -h[i], w, w, basis[i], i + 1 < basis.Length ? basis[i + 1] : w);
        }

        return square;
    }

    /// <summary>Writes A·x to the first of the arrays, and runs the operation on them while they are at hand.</summary>
    public abstract (double First, double Second) Multiply<TOp>(
        DeviceArray x, double alpha, double beta, params ReadOnlySpan<DeviceArray> arrays)
        where TOp : struct, IVectorOp;

    /// <summary>y ≈ A·x, with A's entries in single precision. Only if <see cref="HasFloatProduct"/>.</summary>
    public virtual void MultiplyInFloats(DeviceArray x, DeviceArray y) => throw new NotSupportedException();

    /// <summary>y = A·x. Returns y·other and y·y.</summary>
    public (double First, double Second) Multiply(DeviceArray x, DeviceArray y, DeviceArray other) =>
        Multiply<Dots>(x, 0, 0, y, other);

    /// <summary>r = b − A·x. Returns its norm.</summary>
    public double Residual(DeviceArray b, DeviceArray x, DeviceArray r) =>
        Math.Sqrt(Multiply<Axpby>(x, 1, -1, r, b, r, r).First);

    /// <summary>y = α a + β b. Returns its norm.</summary>
    public double Axpby(DeviceArray y, double alpha, DeviceArray a, double beta, DeviceArray b) =>
        Math.Sqrt(Run<Axpby>(alpha, beta, y, a, b, y).First);

    public double Dot(DeviceArray a, DeviceArray b) => Run<Dots>(0, 0, a, b).First;

    public double Norm(DeviceArray a) => Math.Sqrt(Dot(a, a));

    public double WeightedDot(DeviceArray w, DeviceArray a, DeviceArray b) => Run<WeightedDots>(0, 0, w, a, b).First;

    /// <summary>The norm of w a, entry by entry.</summary>
    public double WeightedNorm(DeviceArray w, DeviceArray a) => Math.Sqrt(Run<WeightedDots>(0, 0, w, a, a).Second);

    private sealed class Factory(Workspace workspace, HostMatrix matrix) : ISimdFactory<Backend>
    {
        public Backend Create<T, TReal>()
            where T : unmanaged, ISimd<T, TReal>
            where TReal : unmanaged, IFloatingPoint<TReal> => new HostBackend<T, TReal>(workspace, matrix);
    }
}
