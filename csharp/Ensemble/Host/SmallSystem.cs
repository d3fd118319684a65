using Motes.Gravity;
using Motes.Lanes;
using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.Ensemble;

/// <summary>
/// One system on the host, on its way between the caller's arrays and the kernels. It is in its own
/// <see cref="SystemUnits"/>, in which the centre of mass is at rest and time runs forwards. One object is used for
/// many systems in turn.
/// </summary>
internal sealed class SmallSystem(int bodies, bool hasTangent)
{
    /// <summary>The places of the <see cref="Header"/>'s fields, which are the same in every kernel's store.</summary>
    public static readonly StoreHeader HeaderFields = new(new());

    /// <summary>The system's place in the caller's arrays.</summary>
    public long Index { get; set; }

    public SystemUnits Units { get; set; }

    public Remarks Remarks { get; set; }

    public double[] Masses { get; } = new double[bodies];

    public double[] Radii { get; } = new double[bodies];

    public Vector[] Velocities { get; } = new Vector[bodies];

    /// <summary>For each <see cref="PairIndex"/>, the vector from the pair's earlier body to its later one.</summary>
    public Vector[] Separations { get; } = new Vector[PairIndex.Count(bodies)];

    /// <summary>For each <see cref="PairIndex"/>, whether Wisdom-Holman has found the two orbits to cross.</summary>
    public bool[] HaveCrossed { get; } = new bool[PairIndex.Count(bodies)];

    /// <summary>Each body's tangent of position, less that of body 0. It is empty without MEGNO.</summary>
    public Vector[] PositionTangents { get; } = new Vector[hasTangent ? bodies : 0];

    /// <summary>Each body's tangent of velocity, less that of body 0. It is empty without MEGNO.</summary>
    public Vector[] VelocityTangents { get; } = new Vector[hasTangent ? bodies : 0];

    public ScalarStore Header { get; } = new(HeaderFields.Length);

    public MapSchedule MapSchedule { get; } = new();

    public double Time
    {
        get => Header[HeaderFields.Time];
        set => Header[HeaderFields.Time] = value;
    }

    /// <summary>The time at which the run ends.</summary>
    public double End { get; set; }

    /// <summary>The time at which a kernel is to stop: the end of the run, or that of a hand-over.</summary>
    public double PauseTime
    {
        get => Header[HeaderFields.End];
        set => Header[HeaderFields.End] = value;
    }

    /// <summary>The share of the run that has been added to the progress.</summary>
    public double ReportedShare { get; set; }

    /// <summary>The energies at time zero.</summary>
    public EnergyBalance StartEnergy { get; set; }

    /// <summary>The size of the adaptive integrator's weighted energies, when that last took the system.</summary>
    public double WeightedEnergyScale { get; set; }

    /// <summary>The vector from any body to any other.</summary>
    public Vector Between(int from, int to)
    {
        if (from == to)
        {
            return default;
        }

        return from < to ? Separations[PairIndex.Of(from, to)] : default(Vector) - Separations[PairIndex.Of(to, from)];
    }

    /// <summary>The orbit of one body about another, under the pull of a given mass.</summary>
    public KeplerOrbit OrbitOf(int centre, int body, double mass) =>
        new(mass, Between(centre, body), Velocities[body] - Velocities[centre]);

    /// <summary>A body's orbit about body 0, as if that had all the system's mass.</summary>
    public KeplerOrbit OrbitAboutStar(int body) => OrbitOf(0, body, mass: 1);

    /// <summary>The distance within which the pull between two bodies is stronger than the tide of body 0.</summary>
    public double HillRadius(int one, int other)
    {
        double distance2 = Math.Min(Between(0, one).LengthSquared.Value, Between(0, other).LengthSquared.Value);
        return Math.Sqrt(distance2) * Math.Cbrt((Masses[one] + Masses[other]) / 3);
    }

    public EnergyBalance Energy()
    {
        double kinetic = 0, potential = 0;
        for (int j = 0; j < bodies; j++)
        {
            kinetic += Masses[j] * Velocities[j].LengthSquared.Value / 2;
            for (int i = 0; i < j; i++)
            {
                // A massless body may be on the spot of another.
                double product = Masses[i] * Masses[j];
                potential -= product == 0 ? 0 : product / Math.Sqrt(Between(i, j).LengthSquared.Value);
            }
        }

        return new(kinetic, potential);
    }
}

/// <summary>
/// A system's own units and frame, in the caller's. They make G, the total mass, and the greatest distance from body 0
/// at the start all 1.
/// </summary>
/// <param name="Length">The unit of length.</param>
/// <param name="Speed">The unit of speed. It is negative for a run backwards.</param>
/// <param name="Centre">The position of the centre of mass at time zero.</param>
/// <param name="CentreVelocity">The velocity of the centre of mass.</param>
internal readonly record struct SystemUnits(double Length, double Speed, Vector Centre, Vector CentreVelocity)
{
    /// <summary>How much of the system's own time passes in one unit of the caller's.</summary>
    public double TimeRate => Speed / Length;
}
