using Motes.Compute;
using Motes.Linear;

namespace Motes.Heat;

internal sealed unsafe class DirectStep : ImplicitStep
{
    private readonly TridiagonalLu factors;
    private readonly double fromLeft, fromRight;

    public DirectStep(Workspace workspace, int count, double r, double? left, double? right)
    {
        (factors, fromLeft, fromRight) = (new(workspace.Arena, count), r * left ?? 0, r * right ?? 0);

        // A pivot is carried as its excess over the entry to its right. Nothing is then subtracted, and the factors
        // are exact to rounding for any r, where 1 + 2r would lose the 1.
        double passed = left is null ? 0 : r;
        for (int row = 0; row < count; row++)
        {
            double excess = 1 + passed, onward = row + 1 < count || right is not null ? r : 0;
            factors.SetRow(row, excess + onward, -r, -r);
            passed = excess * (r / (excess + r));
        }
    }

    public override void Finish(DeviceArray u, DeviceArray w)
    {
        double* b = u.Data, last = b + u.Length - 1;
        (double first, double final) = (*b, *last);
        *b += fromLeft;
        *last += fromRight;
        factors.Solve(b, w.Data);
        if (w != u)
        {
            (*b, *last) = (first, final);
        }
    }
}
