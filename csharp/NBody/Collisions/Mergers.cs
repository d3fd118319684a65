using Motes.Compute;
using Motes.Integrators;
using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.NBody;

/// <summary>
/// Keeps track of the bodies that remain in a run with radii, and merges those that touch. A merger keeps the two
/// bodies' mass, momentum and volume, and the lighter body goes into the heavier.
/// </summary>
/// <remarks>
/// A body has two indices. Its number is the caller's, and never changes. Its place counts only the bodies that remain,
/// and is what the next segment of the run knows it by.
/// </remarks>
internal sealed unsafe class Mergers
{
    private readonly CollisionArrays given;
    private readonly MergerLog log;

    // By each body's number, these are its mass, its radius, the time of its last merger, and whether it is gone.
    private readonly ArenaArray<double> masses, radii, formationTimes;
    private readonly ArenaArray<bool> isGone;

    // By each remaining body's place, these are its number, its mass and its radius.
    private readonly ArenaArray<int> numbers;
    private readonly double* remainingMasses, remainingRadii;
    private int remaining;

    /// <summary>Starts from the bodies at time zero, or from the mergers that a checkpoint holds.</summary>
    public Mergers(Arena arena, BodyArrays bodies, CollisionArrays given, Checkpoint? checkpoint)
    {
        int count = bodies.Count;
        this.given = given;
        CountAtStart = count;
        remaining = count;
        log = new(arena, count);
        masses = new(arena.Copy(bodies.Masses, count), count);
        radii = new(arena.Copy(given.Radii, count), count);
        formationTimes = new(arena.AllocZeroed<double>(count), count);
        isGone = new(arena.AllocZeroed<bool>(count), count);
        numbers = arena.AllocArray<int>(count);
        remainingMasses = arena.Alloc<double>(count);
        remainingRadii = arena.Alloc<double>(count);
        for (int body = 0; body < count; body++)
        {
            numbers[body] = body;
            log.Positions[body] = ((Vector*)bodies.Positions)[body];
            log.Velocities[body] = ((Vector*)bodies.Velocities)[body];
        }

        IsResumed = checkpoint?.Append(log.Numbers) ?? false;
        Require.That(log.Count >= 0 && log.Count < count, "checkpoint.state", "this run's", "another's");
        foreach (Collision merger in log.Mergers)
        {
            given.Add(merger);
            JoinMassAndVolume(merger);
        }

        // A checkpoint's state has no gaps for the bodies that are gone, so it needs no moving.
        RemoveGoneBodies(movesStates: false);
    }

    /// <summary>The number of bodies at time zero.</summary>
    public int CountAtStart { get; }

    /// <summary>Whether the run goes on from a checkpoint.</summary>
    public bool IsResumed { get; }

    /// <summary>Whether the run stops at the first touch, so that nothing ever merges.</summary>
    public bool Stops => !given.Merges;

    /// <summary>The bodies that remain, by their places.</summary>
    public BodyArrays Bodies => new(remaining, (double*)log.Positions, (double*)log.Velocities, remainingMasses);

    /// <summary>The time of the state of <see cref="Bodies"/>.</summary>
    public double Time => log.Time;

    /// <summary>The radius of each body that remains.</summary>
    public double* Radii => remainingRadii;

    /// <summary>The caller's number of each body that remains.</summary>
    public int* Numbers => numbers.Pointer;

    /// <summary>Tells the caller of the touch at which the run stops.</summary>
    public void RecordStop(Touch touch, long statesKept)
    {
        int first = numbers[touch.First], second = numbers[touch.Second];
        given.Add(new(touch.When, Math.Min(first, second), Math.Max(first, second), statesKept));
    }

    /// <summary>
    /// Merges the pairs that touch, in the state of <see cref="Bodies"/>. A merger changes a body's path, so a body
    /// that has just merged goes into a further merger only if it overlaps the other body already.
    /// </summary>
    /// <param name="time">The time of that state.</param>
    /// <param name="touches">The touches, by the bodies' places, with the earliest first.</param>
    /// <param name="statesKept">How many states the run has kept so far.</param>
    public void Merge(double time, IEnumerable<Touch> touches, long statesKept)
    {
        // For each body that has just merged, this holds the body that it went into, or itself if it remains.
        Dictionary<int, int> hosts = [];
        foreach (Touch touch in touches)
        {
            bool hasJustMerged = hosts.ContainsKey(touch.First) || hosts.ContainsKey(touch.Second);
            int first = HostOf(hosts, touch.First), second = HostOf(hosts, touch.Second);
            if (first != second && (!hasJustMerged || Overlap(first, second)))
            {
                (int heavier, int lighter) = HeavierFirst(first, second);
                MergePair(hasJustMerged ? time : touch.When, heavier, lighter, statesKept);
                hosts[heavier] = heavier;
                hosts[lighter] = heavier;
            }
        }

        log.Time = time;
        RemoveGoneBodies(movesStates: true);
    }

    /// <summary>
    /// Turns rows for the bodies that remain into rows for all bodies, in place. A body that is gone gets its host's.
    /// </summary>
    public void SpreadToAllBodies(double* vectors)
    {
        // Both loops go backwards, so that a row is read before it is overwritten, and a host is placed before its
        // guest.
        Vector* rows = (Vector*)vectors;
        for (int place = remaining - 1; place >= 0; place--)
        {
            rows[numbers[place]] = rows[place];
        }

        ReadOnlySpan<Collision> mergers = log.Mergers;
        for (int merger = mergers.Length - 1; merger >= 0; merger--)
        {
            rows[(int)mergers[merger].Other] = rows[(int)mergers[merger].Body];
        }
    }

    private static int HostOf(Dictionary<int, int> hosts, int place)
    {
        int host = place;
        while (hosts.TryGetValue(host, out int next) && next != host)
        {
            host = next;
        }

        // The shortcut keeps a long chain of mergers from being walked again and again.
        if (host != place)
        {
            hosts[place] = host;
        }

        return host;
    }

    private bool Overlap(int first, int second) =>
        Math.Sqrt((log.Positions[first] - log.Positions[second]).LengthSquared.Value) <=
        radii[numbers[first]] + radii[numbers[second]];

    /// <summary>Of two equal masses, the earlier body counts as the heavier.</summary>
    private (int Heavier, int Lighter) HeavierFirst(int first, int second)
    {
        double firstMass = masses[numbers[first]], secondMass = masses[numbers[second]];
        bool keepsFirst = firstMass > secondMass || (firstMass == secondMass && first < second);
        return keepsFirst ? (first, second) : (second, first);
    }

    private void MergePair(double when, int heavier, int lighter, long statesKept)
    {
        int body = numbers[heavier], other = numbers[lighter];
        double total = masses[body] + masses[other];
        double share = total > 0 ? masses[other] / total : 0.5;
        log.Positions[heavier] += share * (log.Positions[lighter] - log.Positions[heavier]);
        log.Velocities[heavier] += share * (log.Velocities[lighter] - log.Velocities[heavier]);

        // A body touches nothing before it has formed. Later means larger in size, since a run may go backwards.
        double formed = Math.MaxMagnitude(formationTimes[body], formationTimes[other]);
        Collision merger = new(Math.MaxMagnitude(when, formed), body, other, statesKept);
        given.Add(merger);
        log.Add(merger);
        JoinMassAndVolume(merger);
    }

    private void JoinMassAndVolume(Collision merger)
    {
        int body = (int)merger.Body, other = (int)merger.Other;
        formationTimes[body] = merger.Time;
        masses[body] += masses[other];
        isGone[other] = true;

        // Taking the radii's ratio keeps their cubes from overflowing.
        double large = Math.Max(radii[body], radii[other]), small = Math.Min(radii[body], radii[other]);
        radii[body] = large * Math.Cbrt(1 + Math.Pow(small / large, 3));
    }

    private void RemoveGoneBodies(bool movesStates)
    {
        int kept = 0;
        for (int place = 0; place < remaining; place++)
        {
            int body = numbers[place];
            if (isGone[body])
            {
                continue;
            }

            if (movesStates)
            {
                log.Positions[kept] = log.Positions[place];
                log.Velocities[kept] = log.Velocities[place];
            }

            numbers[kept] = body;
            remainingMasses[kept] = masses[body];
            remainingRadii[kept] = radii[body];
            kept++;
        }

        remaining = kept;
    }
}
