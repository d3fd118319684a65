using Motes.Compute;
using Motes.Integrators;

namespace Motes.NBody;

/// <summary>
/// Each body's earliest touch in a step. Its later ones do not matter, since the first changes its path. Leaving them
/// out keeps the memory in proportion to the number of bodies, even where every body touches every other.
/// </summary>
internal sealed class FirstTouches
{
    private static readonly Touch None = new(double.PositiveInfinity, 0, 0);

    private readonly ArenaArray<Touch> ofSlots;

    // The slots that have a touch.
    private readonly List<int> touched = [];
    private readonly Lock guard = new();

    public FirstTouches(Arena arena, int bodies)
    {
        ofSlots = arena.AllocArray<Touch>(bodies);
        ofSlots.Span.Fill(None);
    }

    public void Clear()
    {
        touched.ForEach(slot => ofSlots[slot] = None);
        touched.Clear();
    }

    /// <summary>Any thread may call this. What is kept does not depend on the order of the calls.</summary>
    public void Add(Touch touch)
    {
        lock (guard)
        {
            Offer(touch.First, touch);
            Offer(touch.Second, touch);
        }
    }

    /// <summary>The touches that are kept, each once, with the earliest first.</summary>
    public List<Touch> InOrder()
    {
        List<Touch> touches = [];
        foreach (int slot in touched)
        {
            Touch touch = ofSlots[slot];
            if (slot == touch.First || ofSlots[touch.First] != touch)
            {
                touches.Add(touch);
            }
        }

        touches.Sort(Compare);
        return touches;
    }

    private static int Compare(Touch a, Touch b) => (a.When, a.First, a.Second).CompareTo((b.When, b.First, b.Second));

    private void Offer(int slot, Touch touch)
    {
        if (ofSlots[slot] == None)
        {
            touched.Add(slot);
        }

        if (Compare(touch, ofSlots[slot]) < 0)
        {
            ofSlots[slot] = touch;
        }
    }
}
