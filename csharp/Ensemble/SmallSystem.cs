using Motes.Gravity;
using Motes.Lanes;
using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.Ensemble;

/// <summary>
/// One system on the host, on its way between the caller's arrays and the kernels. Its units make G, the total mass and
/// the greatest distance from body 0 at the start all 1. Its centre of mass is at rest, and its time runs forwards.
/// </summary>
internal sealed class SmallSystem(EnsembleSettings settings, Systems systems, EscaperFinder escapers)
{
    private static readonly Megno MegnoFields = new(new(Ensemble.Head.Megno));

    private readonly int n = settings.Bodies;
    private Vector centre, drift;
    private double length, speed, startEnergy, energyScale;

    public long Index { get; private set; }

    public Remarks Remarks { get; set; }

    /// <summary>The time at which it ends. Its head may name an earlier one, at which it changes methods.</summary>
    public double End { get; private set; }

    /// <summary>The share of its run that has been reported.</summary>
    public double Done { get; set; }

    /// <summary>Wisdom-Holman's steps that are left when that method next has it, and those last left out.</summary>
    public (double Left, double Skipped) Steps { get; set; }

    /// <summary>How often Wisdom-Holman has handed it over.</summary>
    public int Changes { get; set; }

    /// <summary>The size of the adaptive method's weighted energies when that last took it.</summary>
    public double WeightedScale { get; set; }

    public double[] Masses { get; } = new double[settings.Bodies];

    public double[] Radii { get; } = new double[settings.Bodies];

    public Vector[] Velocities { get; } = new Vector[settings.Bodies];

    /// <summary>From body i to a later body j, at <see cref="PairOf"/>.</summary>
    public Vector[] Separations { get; } = new Vector[settings.Bodies * (settings.Bodies - 1) / 2];

    /// <summary>Each body's tangent of position and then each one's of velocity, less those of body 0.</summary>
    public Vector[] Tangent { get; } = new Vector[settings.HasMegno ? 2 * settings.Bodies : 0];

    /// <summary>As <see cref="Ensemble.Head"/> lays it out.</summary>
    public double[] Head { get; } = new double[Ensemble.Head.Length];

    /// <summary>The caller's unit of time in this one. It is negative for a run backwards.</summary>
    public double Rate => speed / length;

    public double Time => Head[Ensemble.Head.Time];

    public static int PairOf(int i, int j) => (j * (j - 1) / 2) + i;

    /// <summary>From any body to any other.</summary>
    public Vector Between(int from, int to) => from == to ? default
        : from < to ? Separations[PairOf(from, to)] : default(Vector) - Separations[PairOf(to, from)];

    public double RestOf(int body)
    {
        double rest = 0;
        for (int i = 0; i < n; i++)
        {
            rest += i == body ? 0 : Masses[i];
        }

        return rest;
    }

    /// <summary>Takes one of the caller's systems at time zero.</summary>
    public unsafe void Read(long index)
    {
        (Index, Remarks, centre, drift, length) = (index, Remarks.None, default, default, 0);
        double heaviest = 0, total = 0, end = systems.Ends[index][0];
        foreach (double mass in systems.Masses[index])
        {
            heaviest = Math.Max(heaviest, mass);
        }

        for (int i = 0; i < n; i++)
        {
            total += Masses[i] = systems.Masses[index][i] / heaviest;
            Vector d = Given(systems.Positions, i) - Given(systems.Positions, 0);
            length = Math.Max(length, double.Hypot(double.Hypot(d.X.Value, d.Y.Value), d.Z.Value));
        }

        length = length > 0 ? length : 1;
        speed = Math.CopySign(Math.Sqrt(settings.G) * Math.Sqrt(heaviest) * Math.Sqrt(total / length), end);
        for (int j = 0; j < n; j++)
        {
            (Masses[j], Radii[j]) = (Masses[j] / total, systems.Radii.Exists ? systems.Radii[index][j] / length : 0);
            centre += Masses[j] * Given(systems.Positions, j);
            drift += Masses[j] * Given(systems.Velocities, j);
            Vector velocity = default;
            for (int i = 0; i < n; i++)
            {
                // By differences, which a fast centre of mass does not round.
                double share = systems.Masses[index][i] / heaviest / total;
                velocity += share * (Given(systems.Velocities, j) - Given(systems.Velocities, i));
                if (i < j)
                {
                    Separations[PairOf(i, j)] =
                        1 / length * (Given(systems.Positions, j) - Given(systems.Positions, i));
                }
            }

            Velocities[j] = 1 / speed * velocity;
        }

        (double kinetic, double potential) = Energies();
        (startEnergy, energyScale) = (kinetic - potential, Math.Max(Math.Abs(kinetic - potential), 1e-4 * potential));
        Array.Clear(Head);
        (Head[Ensemble.Head.End], Done, Steps, Changes) = (End = end * Rate, 0, default, 0);
        Head[Ensemble.Head.Escape] = systems.Escapes.Exists ? systems.Escapes[index][0] / length : double.MaxValue;
        fixed (double* head = Head)
        {
            MegnoFields.Begin(new((Scalar64*)head), settings.MegnoLimit, End);
        }

        BeginTangent();
    }

    /// <summary>The pair that overlaps most, or else the farthest escaper; null if there is neither.</summary>
    /// <param name="slack">How far short of an event's measure still counts.</param>
    public Fate? FindEvent(double slack)
    {
        (Fate? found, double most) = (null, -slack);
        for (int j = 0; j < n && systems.Radii.Exists; j++)
        {
            for (int i = 0; i < j; i++)
            {
                double depth = Formulas.Contact<Scalar64>(Between(i, j).LengthSquared, Radii[i] + Radii[j]).Value;
                (found, most) = depth >= most ? (new(Outcome.Collided, i, j), depth) : (found, most);
            }
        }

        if (found is not null || !systems.Escapes.Exists)
        {
            return found;
        }

        for (int body = 0; body < n; body++)
        {
            escapers.Set(body, Masses[body], Between(0, body), Velocities[body]);
        }

        return escapers.Find(Head[Ensemble.Head.Escape], slack) is int escaper ? new(Outcome.Escaped, escaper) : null;
    }

    /// <summary>Gives the caller the present state. One that has lost its energy has failed.</summary>
    public unsafe void Write(Fate fate, Fates fates)
    {
        (double kinetic, double potential) = Energies();
        double change = Math.Abs(kinetic - potential - startEnergy), time = Time / Rate;
        bool isAtStart = Time == 0, isSound = double.IsFinite(change);
        double error = isAtStart || change == 0 ? 0 : isSound ? change / energyScale : double.PositiveInfinity;
        if (!isAtStart && !(isSound && change <= settings.MostLoss(energyScale, potential)))
        {
            fate = new(Outcome.Failed);
        }

        time = fate.Outcome == Outcome.Survived ? systems.Ends[Index][0] : isAtStart ? 0 : time;
        if (isAtStart || !WriteState(time, fates))
        {
            (fate, time) = isAtStart ? (fate, time) : (new(Outcome.Failed), 0);
            systems.Positions[Index].CopyTo(fates.Positions[Index]);
            systems.Velocities[Index].CopyTo(fates.Velocities[Index]);
        }

        fixed (double* head = Head)
        {
            (double megno, double rate) = MegnoFields.Read(new((Scalar64*)head));
            (fate, megno, rate) = double.IsFinite(megno + rate) ? (fate, megno, rate) : (new(Outcome.Failed), 0, 0);
            fates.Write(Index, fate, Remarks, [time, error, megno, rate == 0 ? 0 : rate * Math.Abs(Rate)]);
        }
    }

    private Vector Given(Table table, int body)
    {
        Span<double> own = table[Index].Slice(body * settings.Dimensions, settings.Dimensions);
        return new(own[0], own[1], own.Length == 3 ? own[2] : 0);
    }

    private (double Kinetic, double Potential) Energies()
    {
        (double kinetic, double potential) = (0, 0);
        for (int j = 0; j < n; j++)
        {
            kinetic += Masses[j] * Velocities[j].LengthSquared.Value / 2;
            for (int i = 0; i < j; i++)
            {
                double product = Masses[i] * Masses[j];
                potential += product == 0 ? 0 : product / Math.Sqrt(Between(i, j).LengthSquared.Value);
            }
        }

        return (kinetic, potential);
    }

    /// <summary>
    /// Its numbers go as cos 1, cos 4, cos 9, …: each body's position and then its velocity, from body 1.
    /// </summary>
    private void BeginTangent()
    {
        (double square, int count) = (0, 0);
        Array.Clear(Tangent);
        for (int k = 2; k < Tangent.Length; k++)
        {
            Vector part = Tangent[(k % 2 * n) + (k / 2)] = new(Next(), Next(), settings.Dimensions == 3 ? Next() : 0);
            square += part.LengthSquared.Value;
        }

        for (int k = 0; k < Tangent.Length; k++)
        {
            Tangent[k] = 1 / Math.Sqrt(square) * Tangent[k];
        }

        double Next() => Math.Cos(++count * count);
    }

    /// <summary>Places each body from the nearest that is placed already (Prim). False if a number overflows.</summary>
    private bool WriteState(double time, Fates fates)
    {
        Span<Vector> places = stackalloc Vector[n];
        (Vector middle, bool isFinite) = (default, true);
        for (int placed = 1; placed != (1 << n) - 1;)
        {
            (int from, int to, double least) = (0, 0, double.NaN);
            for (int i = 0; i < n; i++)
            {
                for (int j = 1; j < n && (placed >> i & 1) == 1; j++)
                {
                    double square = Between(i, j).LengthSquared.Value;
                    (from, to, least) = (placed >> j & 1) == 1 || square >= least ? (from, to, least) : (i, j, square);
                }
            }

            places[to] = places[from] + Between(from, to);
            (middle, placed) = (middle + (Masses[to] * places[to]), placed | (1 << to));
        }

        for (int i = 0; i < n; i++)
        {
            Put(fates.Positions, i, centre + (time * drift) + (length * (places[i] - middle)));
            Put(fates.Velocities, i, drift + (speed * Velocities[i]));
        }

        return isFinite;

        void Put(Table table, int body, Vector value)
        {
            ReadOnlySpan<double> parts = [value.X.Value, value.Y.Value, value.Z.Value];
            parts[..settings.Dimensions].CopyTo(table[Index][(body * settings.Dimensions)..]);
            isFinite &= double.IsFinite(parts[0]) && double.IsFinite(parts[1]) && double.IsFinite(parts[2]);
        }
    }
}
