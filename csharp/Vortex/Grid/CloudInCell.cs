namespace Motes.Vortex;

/// <summary>The bilinear deposit (Birdsall and Fuss, 1969).</summary>
internal readonly unsafe struct CloudInCell : IAssignment
{
    public static int Rows => 2;

    [MethodImpl(AggressiveInlining)]
    public static void Add(double* corner, nint stride, double x, double y, double strength, int first, int end)
    {
        double upper = strength * y, lower = strength - upper;
        if (first <= 0)
        {
            corner[0] += lower - (lower * x);
            corner[1] += lower * x;
        }

        if (end > 1)
        {
            corner[stride] += upper - (upper * x);
            corner[stride + 1] += upper * x;
        }
    }
}
