using Motes.Compute;
using Motes.Integrators;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>The bodies that remain in a run with radii, and the record of its collisions.</summary>
internal sealed unsafe class Mergers
{
    private readonly CollisionArrays given;
    private readonly int count;

    // What a checkpoint needs: the number of collisions, the time of the last merger, the collisions, and then the
    // positions and velocities of those that remained.
    private readonly ArenaArray<double> saved;

    // By the caller's numbers: the mass, the radius, the time of the last merger, and whether it is gone.
    private readonly ArenaArray<double> masses, radii, births;
    private readonly ArenaArray<bool> isGone;

    // By the numbers among those that remain.
    private readonly ArenaArray<int> members;
    private readonly double* remainingMasses, remainingRadii;
    private int remaining;

    public Mergers(Arena arena, BodyArrays bodies, CollisionArrays given, Checkpoint? checkpoint)
    {
        (this.given, count, remaining) = (given, bodies.Count, bodies.Count);
        saved = new(arena.AllocZeroed<double>(2 + (10L * count)), checked(2 + (10 * count)));
        (masses, radii) = (new(arena.Copy(bodies.Masses, count), count), new(arena.Copy(given.Radii, count), count));
        (isGone, members) = (arena.AllocArray<bool>(count), arena.AllocArray<int>(count));
        births = new(arena.AllocZeroed<double>(count), count);
        remainingMasses = arena.Alloc<double>(count);
        remainingRadii = arena.Alloc<double>(count);
        for (int body = 0; body < count; body++)
        {
            (isGone[body], members[body]) = (false, body);
            (Positions[body], Velocities[body]) =
                (((Vec3<Scalar64>*)bodies.Positions)[body], ((Vec3<Scalar64>*)bodies.Velocities)[body]);
        }

        IsResumed = checkpoint?.Append(saved) ?? false;
        Require.That(saved[0] >= 0 && saved[0] < count, "checkpoint.state", "this run's", "another's");
        for (int k = 0; k < saved[0]; k++)
        {
            Span<double> row = saved.Span.Slice(2 + (4 * k), 4);
            row.CopyTo(new(given.Events + (4 * k), 4));
            Join(row[0], (int)row[1], (int)row[2]);
        }

        *given.Count = (long)saved[0];
        Compact(movesStates: false);
    }

    public bool IsResumed { get; }

    public bool Stops => !given.Merges;

    /// <summary>The time of the state of <see cref="Bodies"/>.</summary>
    public double Time => saved[1];

    public BodyArrays Bodies => new(remaining, (double*)Positions, (double*)Velocities, remainingMasses);

    public double* Radii => remainingRadii;

    /// <summary>The caller's number of each that remains.</summary>
    public int* Numbers => members.Pointer;

    private Vec3<Scalar64>* Positions => (Vec3<Scalar64>*)(saved.Pointer + 2 + (4L * count));

    private Vec3<Scalar64>* Velocities => Positions + count;

    /// <summary>Notes a touch of two that remain, so many kept states into the run.</summary>
    public void Record(double time, int body, int other, long states)
    {
        ReadOnlySpan<double> row = [time, members[body], members[other], states];
        row.CopyTo(new(given.Events + (4 * *given.Count), 4));
        Volatile.Write(ref *given.Count, *given.Count + 1);
    }

    /// <summary>Merges each pair of which neither has just merged, in the state of <see cref="Bodies"/>.</summary>
    public void Merge(double time, IEnumerable<Touch> touches, long states)
    {
        HashSet<int> taken = [];
        foreach ((double when, int first, int second) in touches)
        {
            if (taken.Contains(first) || taken.Contains(second))
            {
                continue;
            }

            taken.UnionWith([first, second]);
            bool keepsFirst = (remainingMasses[first], -first).CompareTo((remainingMasses[second], -second)) > 0;
            (int body, int other) = keepsFirst ? (first, second) : (second, first);
            double total = remainingMasses[body] + remainingMasses[other];
            double share = total > 0 ? remainingMasses[other] / total : 0.5;
            Positions[body] += share * (Positions[other] - Positions[body]);
            Velocities[body] += share * (Velocities[other] - Velocities[body]);

            // A body touches nothing before it has formed.
            double formed = Math.MaxMagnitude(births[members[body]], births[members[other]]);
            Record(Math.MaxMagnitude(when, formed), body, other, states);
            new Span<double>(given.Events + (4 * (int)saved[0]), 4).CopyTo(saved.Span[(2 + (4 * (int)saved[0]++))..]);
            Join(Math.MaxMagnitude(when, formed), members[body], members[other]);
        }

        saved[1] = time;
        Compact(movesStates: true);
    }

    /// <summary>From rows for those that remain to rows for all, in place. One that is gone gets its host's.</summary>
    public void Spread(double* numbers)
    {
        Vec3<Scalar64>* rows = (Vec3<Scalar64>*)numbers;
        for (int k = remaining - 1; k >= 0; k--)
        {
            rows[members[k]] = rows[k];
        }

        for (int k = (int)saved[0] - 1; k >= 0; k--)
        {
            rows[(int)saved[4 + (4 * k)]] = rows[(int)saved[3 + (4 * k)]];
        }
    }

    private void Join(double time, int body, int other)
    {
        births[body] = time;
        (double large, double small) = (Math.Max(radii[body], radii[other]), Math.Min(radii[body], radii[other]));
        radii[body] = large * Math.Cbrt(1 + Math.Pow(small / large, 3));
        (masses[body], isGone[other]) = (masses[body] + masses[other], true);
    }

    private void Compact(bool movesStates)
    {
        int kept = 0;
        for (int k = 0; k < remaining; k++)
        {
            int body = members[k];
            if (!isGone[body])
            {
                int from = movesStates ? k : kept;
                (Positions[kept], Velocities[kept]) = (Positions[from], Velocities[from]);
                (members[kept], remainingMasses[kept], remainingRadii[kept]) = (body, masses[body], radii[body]);
                kept++;
            }
        }

        remaining = kept;
    }
}

/// <summary>
/// The caller's radii, and its buffer for a row of four numbers for each collision, with their count.
/// </summary>
internal readonly unsafe struct CollisionArrays(double* radii, bool merges, double* events, long* count)
{
    public readonly double* Radii = radii, Events = events;
    public readonly long* Count = count;
    public readonly bool Merges = merges;
}
