using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// A three-vector for each body in the host's memory, as planes of x, y and z that are a stride apart.
/// </summary>
[method: MethodImpl(AggressiveInlining)]
internal readonly unsafe struct VectorPlanes(double* data, nint stride)
{
    public Vec3<Scalar64> this[int slot]
    {
        [MethodImpl(AggressiveInlining)]
        get => Load<Scalar64>(slot);
        [MethodImpl(AggressiveInlining)]
        set => Store(slot, value);
    }

    /// <summary>The vectors of the bodies from a slot on, one in each lane.</summary>
    [MethodImpl(AggressiveInlining)]
    public Vec3<T> Load<T>(int slot)
        where T : unmanaged, ILanes<T>
    {
        double* x = data + slot;
        return new(*(T*)x, *(T*)(x + stride), *(T*)(x + (2 * stride)));
    }

    /// <summary>One component alone. Its index is the slot, plus a stride for y or two strides for z.</summary>
    [MethodImpl(AggressiveInlining)]
    public T LoadComponent<T>(nint index)
        where T : unmanaged, ILanes<T> => *(T*)(data + index);

    [MethodImpl(AggressiveInlining)]
    public void Store<T>(int slot, Vec3<T> vectors)
        where T : unmanaged, ILanes<T>
    {
        double* x = data + slot;
        *(T*)x = vectors.X;
        *(T*)(x + stride) = vectors.Y;
        *(T*)(x + (2 * stride)) = vectors.Z;
    }
}
