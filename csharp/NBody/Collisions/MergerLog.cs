using Motes.Compute;
using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.NBody;

/// <summary>
/// All that a checkpoint must hold of a run's mergers: the list of them, and the state of the remaining bodies just
/// after the last. It is one block of doubles, whose layout is a part of the checkpoint's format.
/// </summary>
internal readonly unsafe struct MergerLog
{
    // The block begins with the number of mergers and the time of the last. Then come a collision, a position and a
    // velocity for each body of the run.
    private const int HeaderLength = 2, LengthPerBody = 4 + 3 + 3;

    private readonly ArenaArray<Collision> mergers;

    public MergerLog(Arena arena, int bodies)
    {
        int length = checked(HeaderLength + (LengthPerBody * bodies));
        Numbers = new(arena.AllocZeroed<double>(length), length);
        mergers = new((Collision*)(Numbers.Pointer + HeaderLength), bodies);
        Positions = (Vector*)(mergers.Pointer + bodies);
        Velocities = Positions + bodies;
    }

    /// <summary>The whole block.</summary>
    public ArenaArray<double> Numbers { get; }

    /// <summary>The number of mergers so far.</summary>
    public double Count => Numbers[0];

    /// <summary>The time of the state below.</summary>
    public ref double Time => ref Numbers[1];

    public ReadOnlySpan<Collision> Mergers => mergers.Span[..(int)Count];

    /// <summary>The positions of the bodies that remain, with no gaps for those that are gone.</summary>
    public Vector* Positions { get; }

    /// <summary>The velocities of the same bodies.</summary>
    public Vector* Velocities { get; }

    public void Add(Collision merger)
    {
        mergers[(int)Count] = merger;
        Numbers[0]++;
    }
}
