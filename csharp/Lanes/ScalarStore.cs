namespace Motes.Lanes;

/// <summary>
/// The memory of a store with one lane. The host prepares a job's state in it, and runs a kernel's formulas on it.
/// </summary>
internal sealed unsafe class ScalarStore(int length)
{
    // The array is pinned because Store points into it.
    private readonly double[] numbers = GC.AllocateArray<double>(length, pinned: true);

    /// <summary>The view that a kernel takes. It is valid only while this object is alive.</summary>
    public HostStore<Scalar64> Store => new((Scalar64*)Unsafe.AsPointer(ref numbers[0]));

    public Span<double> Numbers => numbers;

    public double this[NumberField field]
    {
        get => numbers[field.Index];
        set => numbers[field.Index] = value;
    }

    public Vec3<Scalar64> this[VectorField field]
    {
        get => new(numbers[field.Index], numbers[field.Index + 1], numbers[field.Index + 2]);
        set
        {
            numbers[field.Index] = value.X.Value;
            numbers[field.Index + 1] = value.Y.Value;
            numbers[field.Index + 2] = value.Z.Value;
        }
    }
}
