using ILGPU;

namespace Motes.Lanes;

/// <summary>An array of numbers for each lane, whose length is known only at run time.</summary>
internal interface IStore<T>
    where T : unmanaged, ILanes<T>
{
    T this[int index] { get; set; }

    T this[NumberField field] { get; set; }

    Vec3<T> this[VectorField field] { get; set; }

    /// <summary>Three successive numbers.</summary>
    Vec3<T> Vector(int index);

    void Set(int index, Vec3<T> vector);
}

/// <summary>In the processor's memory.</summary>
internal readonly unsafe struct HostStore<T>(T* numbers) : IStore<T>
    where T : unmanaged, ILanes<T>
{
    public T this[int index]
    {
        [MethodImpl(AggressiveInlining)]
        get => numbers[index];
        [MethodImpl(AggressiveInlining)]
        set => numbers[index] = value;
    }

    public T this[NumberField field]
    {
        [MethodImpl(AggressiveInlining)]
        get => numbers[field.Index];
        [MethodImpl(AggressiveInlining)]
        set => numbers[field.Index] = value;
    }

    public Vec3<T> this[VectorField field]
    {
        [MethodImpl(AggressiveInlining)]
        get => Vector(field.Index);
        [MethodImpl(AggressiveInlining)]
        set => Set(field.Index, value);
    }

    [MethodImpl(AggressiveInlining)]
    public Vec3<T> Vector(int index)
    {
        T* first = numbers + index;
        return new(first[0], first[1], first[2]);
    }

    [MethodImpl(AggressiveInlining)]
    public void Set(int index, Vec3<T> vector)
    {
        T* first = numbers + index;
        first[0] = vector.X;
        first[1] = vector.Y;
        first[2] = vector.Z;
    }
}

/// <summary>One GPU thread's. Each index has a row for all threads, so that neighbours read neighbours.</summary>
internal readonly struct GpuStore(ArrayView<double> rows, int thread, int threads) : IStore<Scalar64>
{
    public Scalar64 this[int index]
    {
        get => rows[(index * threads) + thread];
        set => rows[(index * threads) + thread] = value.Value;
    }

    public Scalar64 this[NumberField field]
    {
        get => this[field.Index];
        set => this[field.Index] = value;
    }

    public Vec3<Scalar64> this[VectorField field]
    {
        get => Vector(field.Index);
        set => Set(field.Index, value);
    }

    public Vec3<Scalar64> Vector(int index) => new(this[index], this[index + 1], this[index + 2]);

    public void Set(int index, Vec3<Scalar64> vector)
    {
        this[index] = vector.X;
        this[index + 1] = vector.Y;
        this[index + 2] = vector.Z;
    }
}
