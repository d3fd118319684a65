using ILGPU;

namespace Motes.Lanes;

/// <summary>
/// An array of numbers for each lane, whose length is known only at run time. A <see cref="StoreLayout"/> gives names
/// to its places.
/// </summary>
internal interface IStore<T>
    where T : unmanaged, ILanes<T>
{
    T this[NumberField field] { get; set; }

    Vec3<T> this[VectorField field] { get; set; }

    /// <summary>Sets the first so many numbers of a list to zero.</summary>
    void Clear(NumberList list, int count);
}

/// <summary>A store in the processor's memory.</summary>
internal readonly unsafe struct HostStore<T>(T* numbers) : IStore<T>
    where T : unmanaged, ILanes<T>
{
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
        get
        {
            T* first = numbers + field.Index;
            return new(first[0], first[1], first[2]);
        }

        [MethodImpl(AggressiveInlining)]
        set
        {
            T* first = numbers + field.Index;
            first[0] = value.X;
            first[1] = value.Y;
            first[2] = value.Z;
        }
    }

    [MethodImpl(AggressiveInlining)]
    public void Clear(NumberList list, int count)
    {
        T* first = numbers + list.First;
        for (T* number = first; number < first + count; number++)
        {
            *number = default;
        }
    }
}

/// <summary>
/// One GPU thread's store. Each place has a row for all threads, so that neighbouring threads read neighbouring
/// numbers.
/// </summary>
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
        get => new(this[field.Index], this[field.Index + 1], this[field.Index + 2]);
        set
        {
            this[field.Index] = value.X;
            this[field.Index + 1] = value.Y;
            this[field.Index + 2] = value.Z;
        }
    }

    public void Clear(NumberList list, int count)
    {
        for (int i = 0; i < count; i++)
        {
            this[list[i]] = default;
        }
    }
}
