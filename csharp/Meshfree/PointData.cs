using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>A point's equation, Δu + c·u = f, and its condition, in the cloud's unit of length.</summary>
internal struct PointData<T>
    where T : unmanaged, ILanes<T>
{
    public T C, F;
    public Condition<T> Condition;
}

/// <summary>What holds at a point besides the equation: a·u + n·∇u = g. All zero in the interior.</summary>
internal struct Condition<T>
    where T : unmanaged, ILanes<T>
{
    public T A, G;
    public Vec3<T> Normal;
}
