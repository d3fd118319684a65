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

    /// <summary>
    /// Merges the pairs that touch, in the state of <see cref="Bodies"/>. A merger changes a body's path, so a body that
    /// has just merged goes into a further merger only if it overlaps the other body already.
    /// </summary>
    public void Merge(double time, IEnumerable<Touch> touches, long states)
    {
        // For each body that has just merged, this holds the body that it went into, or itself if it remains.
        Dictionary<int, int> hosts = [];
        foreach (Touch touch in touches)
        {
            bool hasJustMerged = hosts.ContainsKey(touch.First) || hosts.ContainsKey(touch.Second);
            int first = HostOf(touch.First), second = HostOf(touch.Second);
            if (first != second && (!hasJustMerged || Overlap(first, second)))
            {
                (int body, int other) = HeavierFirst(first, second);
                MergePair(hasJustMerged ? time : touch.When, body, other, states);
                hosts[body] = body;
                hosts[other] = body;
            }
        }

        saved[1] = time;
        Compact(movesStates: true);

        int HostOf(int body)
        {
            int host = body;
            while (hosts.TryGetValue(host, out int next) && next != host)
            {
                host = next;
            }

            // The shortcut keeps a long chain of mergers from being walked again and again.
            if (host != body)
            {
                hosts[body] = host;
            }

            return host;
        }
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

    private bool Overlap(int first, int second) =>
        Math.Sqrt((Positions[first] - Positions[second]).LengthSquared.Value) <=
        radii[members[first]] + radii[members[second]];

    /// <summary>Of two equal masses, the earlier body counts as the heavier.</summary>
    private (int Heavier, int Lighter) HeavierFirst(int first, int second)
    {
        double firstMass = masses[members[first]], secondMass = masses[members[second]];
        bool keepsFirst = firstMass > secondMass || (firstMass == secondMass && first < second);
        return keepsFirst ? (first, second) : (second, first);
    }

    private void MergePair(double when, int body, int other, long states)
    {
        double total = masses[members[body]] + masses[members[other]];
        double share = total > 0 ? masses[members[other]] / total : 0.5;
        Positions[body] += share * (Positions[other] - Positions[body]);
        Velocities[body] += share * (Velocities[other] - Velocities[body]);

        // A body touches nothing before it has formed.
        double formed = Math.MaxMagnitude(births[members[body]], births[members[other]]);
        double time = Math.MaxMagnitude(when, formed);
        Record(time, body, other, states);
        new Span<double>(given.Events + (4 * (int)saved[0]), 4).CopyTo(saved.Span[(2 + (4 * (int)saved[0]++))..]);
        Join(time, members[body], members[other]);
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
