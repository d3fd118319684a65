namespace Motes.NBody;

/// <summary>
/// Tells the stars of a crowd from the bodies of a small system, which need far shorter steps. In a crowd, the errors
/// of a star's steps are random, and only the statistics of the orbits mean anything. In a small system, a body repeats
/// the same error in every orbit, and its own path is what the caller wants.
/// </summary>
/// <remarks>
/// A body belongs to a small system if a few bodies hold nearly all of the mass, or if a few give nearly all of the
/// potential at its place. Light bodies do not change the first test, and far ones do not change the second. A binary
/// of two cluster stars is an exception to the second test, as <see cref="WeightOfPartner"/> explains.
/// </remarks>
internal sealed class Crowding
{
    /// <summary>A body is light beside one that has this many times its mass, and that hardly feels it.</summary>
    public const double HeavyOverLight = 100;

    // The main bodies are the heaviest ones that together have this share of the mass.
    private const double MainShareOfMass = 0.9;

    // Up to the first number of main bodies make a small system, whose short steps cost little. From the second number
    // up they make a cluster.
    private const double FewMainBodies = 32, ManyMainBodies = 96;

    // These are the same limits for the neighbours that give a body's potential. They are lower, since in a true
    // cluster the nearest and the heaviest stars give much more than the average one.
    private const double FewNeighbours = 4, ManyNeighbours = 16;

    // Only this share of the potential of a star's partner counts against the crowd. Every step of a binary costs a
    // sum over the whole cluster, so it stays in the crowd until its own potential is some 1,000 times the cluster's.
    private const double WeightOfPartner = 3e-4;

    private readonly double smallnessOfWhole;

    /// <param name="masses">The masses of the bodies that have any.</param>
    public Crowding(ReadOnlySpan<double> masses) =>
        smallnessOfWhole = Smallness(CountMainBodies(masses), FewMainBodies, ManyMainBodies);

    /// <summary>This is 1 for a body of a small system, and falls gradually to 0 for one in a crowd.</summary>
    /// <param name="mass">G times the body's mass.</param>
    /// <param name="force">The force on the body.</param>
    [MethodImpl(AggressiveInlining)]
    public double SmallnessAround(double mass, in Force force) =>
        Math.Max(smallnessOfWhole, Smallness(CountNeighbours(mass, force), FewNeighbours, ManyNeighbours));

    private static int CountMainBodies(ReadOnlySpan<double> masses)
    {
        double[] sorted = masses.ToArray();
        Array.Sort(sorted);
        double missing = MainShareOfMass * sorted.Sum();
        int count = 0;
        while (missing > 0)
        {
            count++;
            missing -= sorted[^count];
        }

        return count;
    }

    /// <summary>
    /// The effective number of bodies that give the potential beside the partner, which is the one that gives the most.
    /// For n equal terms, the square of their sum over the sum of their squares is n.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    private static double CountNeighbours(double mass, in Force force)
    {
        // Where the partner gives most of the pull too, the square of Gm/r over Gm/r² is its Gm. A planet of that
        // partner hardly shows in the cluster's energy, so for a planet the partner counts in full.
        double partner2 = force.Potentials.Largest * force.Potentials.Largest;
        bool isLight = HeavyOverLight * mass * force.PullSizes < partner2;
        double weight = isLight ? 1 : WeightOfPartner;
        double others = force.Potentials.Sum - force.Potentials.Largest;
        double squares = force.Potentials.SumOfSquares - partner2 + (weight * weight * partner2);
        return others * others / squares;
    }

    /// <summary>This falls from 1 to 0 in proportion to the logarithm of the count. A count of NaN is few.</summary>
    [MethodImpl(AggressiveInlining)]
    private static double Smallness(double count, double few, double many)
    {
        if (count >= many)
        {
            return 0;
        }

        return count > few ? Math.Log(many / count) / Math.Log(many / few) : 1;
    }
}

/// <summary>The terms Gm/r of the potential at a body's place, one from each other body.</summary>
internal struct PotentialTerms
{
    public double Sum, SumOfSquares, Largest;

    /// <summary>Adds the terms that come from some more bodies.</summary>
    [MethodImpl(AggressiveInlining)]
    public void Add(in PotentialTerms more)
    {
        Sum += more.Sum;
        SumOfSquares += more.SumOfSquares;
        Largest = Math.Max(Largest, more.Largest);
    }
}
