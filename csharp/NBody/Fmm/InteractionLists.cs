using System.Runtime.Intrinsics;

namespace Motes.NBody;

/// <summary>
/// One thread's sorting of a target cell's sources. A pair of cells interacts as wholes where its estimated error is a
/// small share of the least acceleration in the target (Dehnen, 2014).
/// </summary>
internal sealed unsafe class InteractionLists(CellTree tree, int order, double softening2)
{
    // Beyond this sum of the radii over the distance, the first term left out no longer tells the error.
    private const double WidestAngle = 0.85;

    // An expansion costs a body as much as so many others, and a translation as much as so many pairs.
    private const int BodiesPerExpansion = 256, PairsPerTranslation = 1024;

    /// <summary>M2L.</summary>
    public List<int> Far { get; } = [];

    /// <summary>
    /// P2L for a branch: leaves whose bodies act singly. M2P for a leaf: cells that act on each body.
    /// </summary>
    public List<int> Uneven { get; } = [];

    /// <summary>P2P.</summary>
    public List<int> Near { get; } = [];

    /// <summary>Fills the lists, and that of the sources which are left to the target's children.</summary>
    public void Sort(Cell* target, List<int> sources, double share, List<int> left)
    {
        Far.Clear();
        Uneven.Clear();
        Near.Clear();
        left.Clear();
        foreach (int source in sources)
        {
            Sort(target, source, share * target->Acceleration, left);
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void Sort(Cell* target, int number, double allowed, List<int> left)
    {
        Cell* source = tree.Cells + number;
        Vector256<double> d = source->Centre - target->Centre;
        bool isAbove = source->Contains(*target), isWider = source->Radius > target->Radius;
        if (target->IsLeaf && source->IsLeaf && (isAbove || source->Count * target->Count < PairsPerTranslation))
        {
            Near.Add(number);
        }
        else if (!isAbove && Suffices(
            Vector256.Dot(d, d), source->Radius, source->Spread, target->Radius, source->Grain, allowed))
        {
            Far.Add(number);
        }
        else if (!isAbove && (target->IsLeaf
            ? !isWider && source->Count > BodiesPerExpansion &&
                Suffices(target->Gap2(source->Centre), source->Radius, source->Spread, 0, source->Grain, allowed)
            : isWider && source->IsLeaf && target->Count > BodiesPerExpansion &&
                Suffices(source->Gap2(target->Centre), 0, 0, target->Radius, source->Mass, allowed)))
        {
            Uneven.Add(number);
        }
        else if (!source->IsLeaf && source != target && (isAbove || isWider || target->IsLeaf))
        {
            Sort(target, source->Child, allowed, left);
            Sort(target, source->Child + 1, allowed, left);
        }
        else
        {
            (target->IsLeaf ? Near : left).Add(number);
        }
    }

    [MethodImpl(AggressiveInlining)]
    private bool Suffices(double square, double radius, double spread, double other, double mass, double allowed)
    {
        square += softening2;
        if (!((radius + other) * (radius + other) < WidestAngle * WidestAngle * square))
        {
            return false;
        }

        double angle2 = (spread + other) * (spread + other) / square;
        for (int power = order / 2; power > 0; power >>= 1, angle2 *= angle2)
        {
            mass *= (power & 1) == 1 ? angle2 : 1;
        }

        return mass < allowed * square;
    }
}
