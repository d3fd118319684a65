using ILGPU;
using Motes.Lanes;

namespace Motes.Spatial;

/// <summary>Points sorted by their cells' keys, in the memory of the CPU or of a GPU.</summary>
internal interface ISortedPoints
{
    int Count { get; }

    CellGrid Grid { get; }

    long KeyAt(int index);

    Vec3<Scalar64> PointAt(int index);
}

/// <summary>The sorted points of a <see cref="CellList"/> in the processor's memory.</summary>
internal readonly unsafe struct HostPoints(int count, CellGrid grid, long* keys, Vec3<Scalar64>* points) : ISortedPoints
{
    public int Count => count;

    public CellGrid Grid => grid;

    [MethodImpl(AggressiveInlining)]
    public long KeyAt(int index) => keys[index];

    [MethodImpl(AggressiveInlining)]
    public Vec3<Scalar64> PointAt(int index) => points[index];
}

/// <summary>The sorted points of a <see cref="CellList"/> on a GPU.</summary>
internal readonly struct GpuPoints(
    CellGrid grid, ArrayView<long> keys, ArrayView<Vec3<Scalar64>> points) : ISortedPoints
{
    public int Count => points.IntLength;

    public CellGrid Grid => grid;

    public long KeyAt(int index) => keys[index];

    public Vec3<Scalar64> PointAt(int index) => points[index];
}
