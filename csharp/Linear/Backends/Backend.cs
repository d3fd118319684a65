using System.Numerics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.Linear;

/// <summary>
/// Does the arithmetic of the iterative methods, on the CPU or on a GPU, so that each method is written only once. It
/// multiplies by one matrix, and runs any <see cref="IVectorOp"/> over arrays of that matrix's order. Sums are taken in
/// an order that does not depend on the number of threads.
/// </summary>
internal abstract class Backend(Workspace workspace, HostMatrix matrix)
{
    /// <summary>The most arrays that an operation takes.</summary>
    protected const int MostArrays = 7;

    public Workspace Workspace => workspace;

    public HostMatrix Matrix => matrix;

    /// <summary>Whether most rows are multiplied a vector at a time.</summary>
    public virtual bool IsBanded => false;

    /// <summary>
    /// Whether a faster product in floats is available. Reading this for the first time sets that product up.
    /// </summary>
    public virtual bool HasFloatProduct => false;

    public static Backend Of(Workspace workspace, HostMatrix matrix) => workspace.Gpu is null
        ? Simd.Select<double, Backend>(workspace.VectorBits, new Factory(workspace, matrix))
        : new GpuBackend(workspace, matrix);

    public DeviceArray NewArray() => workspace.NewArray(matrix.Order);

    /// <summary>
    /// Runs an operation over its arrays, and returns its two sums. The coefficients must be finite, or the zeros that
    /// pad the arrays would be lost.
    /// </summary>
    public abstract (double First, double Second) Run<TOp>(
        double alpha, double beta, params ReadOnlySpan<DeviceArray> arrays)
        where TOp : struct, IVectorOp;

    /// <summary>Runs an operation whose sums are not wanted, so that nothing has to wait for a GPU.</summary>
    public virtual void Apply<TOp>(double alpha, double beta, params ReadOnlySpan<DeviceArray> arrays)
        where TOp : struct, IVectorOp => Run<TOp>(alpha, beta, arrays);

    /// <summary>
    /// Removes from w its component along each vector of the basis in turn (modified Gram-Schmidt), and returns w·w.
    /// The first component must be given in h[0], and the others are written after it.
    /// </summary>
    public virtual double Orthogonalise(DeviceArray w, ReadOnlySpan<DeviceArray> basis, Span<double> h)
    {
        double square = 0;
        for (int i = 0; i < basis.Length; i++)
        {
            // The pass that removes one component also measures the next.
            DeviceArray next = i + 1 < basis.Length ? basis[i + 1] : w;
            (square, h[i + 1]) = Run<Axpby>(1, -h[i], w, w, basis[i], next);
        }

        return square;
    }

    /// <summary>
    /// Writes A·x to the first of the arrays, and runs the operation on them while they are still in the cache.
    /// </summary>
    public abstract (double First, double Second) Multiply<TOp>(
        DeviceArray x, double alpha, double beta, params ReadOnlySpan<DeviceArray> arrays)
        where TOp : struct, IVectorOp;

    /// <summary>
    /// Writes y = A·x with A's entries in single precision. This needs <see cref="HasFloatProduct"/>.
    /// </summary>
    public virtual void MultiplyInFloats(DeviceArray x, DeviceArray y) => throw new NotSupportedException();

    /// <summary>Writes y = A·x, and returns y·other and y·y.</summary>
    public (double First, double Second) Multiply(DeviceArray x, DeviceArray y, DeviceArray other) =>
        Multiply<Dots>(x, 0, 0, y, other);

    /// <summary>Writes r = b − A·x, and returns its norm.</summary>
    public double Residual(DeviceArray b, DeviceArray x, DeviceArray r) =>
        Math.Sqrt(Multiply<Axpby>(x, 1, -1, r, b, r, r).First);

    /// <summary>Writes y = α a + β b, and returns its norm.</summary>
    public double Axpby(DeviceArray y, double alpha, DeviceArray a, double beta, DeviceArray b) =>
        Math.Sqrt(Run<Axpby>(alpha, beta, y, a, b, y).First);

    public double Dot(DeviceArray a, DeviceArray b) => Run<Dots>(0, 0, a, b).First;

    public double Norm(DeviceArray a) => Math.Sqrt(Dot(a, a));

    public double WeightedDot(DeviceArray w, DeviceArray a, DeviceArray b) => Run<WeightedDots>(0, 0, w, a, b).First;

    /// <summary>The norm of a after each entry is multiplied by that of w.</summary>
    public double WeightedNorm(DeviceArray w, DeviceArray a) => Math.Sqrt(Run<WeightedDots>(0, 0, w, a, a).Second);

    private sealed class Factory(Workspace workspace, HostMatrix matrix) : ISimdFactory<Backend>
    {
        public Backend Create<T, TReal>()
            where T : unmanaged, ISimd<T, TReal>
            where TReal : unmanaged, IFloatingPoint<TReal> => new HostBackend<T, TReal>(workspace, matrix);
    }
}
