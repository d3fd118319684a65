using Motes.Batch;
using Motes.Compute;
using Motes.Integrators;
using Motes.Lanes;
using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.Ensemble;

/// <summary>
/// Starts and ends systems under <see cref="WisdomHolman"/>. The adaptive method takes a system through each encounter,
/// in slots of its own, and hands it back some whole steps later.
/// </summary>
internal sealed class PlanetWorker(
    EnsembleBatch batch, Slots slots, WisdomHolman kernel, Func<Slots> adaptiveSlots, Extrapolation adaptive)
    : SystemWorker(batch, slots, kernel.Length)
{
    // A pair has an encounter if it could cover its distance in so many steps. The corrector is poor that near, so the
    // methods change where two planets are farther apart, and the map is run back to there.
    private const double EncounterSteps = 1.5, PartedSteps = 2.5, RewoundSteps = 2;

    // The same for a planet and the first body, whose pull the drift follows: wholly, for the innermost.
    private const double PericentreSteps = 1, InnermostSteps = 0.6;

    // The steps that the adaptive method takes over. They double each time that the map then takes only a few.
    private const double FewestSkipped = 8, FewSteps = 12;

    // They also double after so many changes. Each breaks the map's symplecticity, and on a regular orbit that adds up.
    private const double ChangesToDouble = 64;

    // Of an orbit's period, and of the first body's mass.
    private const double LongestStep = 0.1, HeaviestPlanets = 0.1;

    // The best serves a run's two ends, and the cheapest a change of methods.
    private static readonly Corrector Best = new(2), Cheapest = new(1);

    private readonly Queue<SmallSystem> handedOver = new();

    // The caller's number of each body of Jacobi's chain, and what sorts them: the inner orbits come first.
    private readonly int[] order = new int[kernel.Bodies];
    private readonly double[] sizes = new double[kernel.Bodies], saved = new double[kernel.ReportLength];

    protected override bool IsBlocked => handedOver.Count >= Slots.Remaining.Length;

    private double Dt => Numbers[WisdomHolman.Dt];

    /// <summary>Advances whichever method has the fuller slots.</summary>
    public override void Run(JobQueue queue, ProgressMeter meter)
    {
        while (Refill(queue, meter) > 0 && handedOver.Count == 0)
        {
            Advance(meter);
        }

        if (handedOver.Count == 0)
        {
            return;
        }

        using Slots others = adaptiveSlots();
        AdaptiveWorker partner =
            new(Batch, others, adaptive) { Waiting = handedOver, Returns = Waiting, Spare = Spare };
        JobQueue none = new(0);
        while ((Refill(queue, meter), partner.Refill(none, meter)) is var (own, other) && own + other > 0)
        {
            (own > other ? this : (BatchWorker)partner).Advance(meter);
        }
    }

    protected override void Begin(int slot, SmallSystem system)
    {
        bool isNew = system.Time == 0;
        system.Steps = isNew ? (StepsOf(system), 0) : system.Steps;
        WriteConstants(system, isNew ? EncounterSteps : PartedSteps);
        system.Remarks |= isNew ? Judge(system) : Remarks.None;
        Chain(system);
        kernel.Examine<Scalar64, HostStore<Scalar64>>(Store);
        bool isClear = Numbers[Head.Status] != (int)Halt.Encounter && !system.Remarks.HasFlag(Remarks.NoDominantMass);
        WriteLimits(system, EncounterSteps);
        if (!isClear || !Apply((isNew ? Best : Cheapest).ToMap))
        {
            HandOver(system, 0);
            return;
        }

        Drift(Dt / 2);
        (Numbers[Head.Time], Numbers[Head.Status]) = (system.Time + (Dt / 2), 0);
        Occupy(slot, system, kernel.StateLength);
    }

    protected override void Finish(SmallSystem system, Halt halt, ReadOnlySpan<double> report)
    {
        double taken = system.Steps.Left - report[Head.StepsLeft];
        if (halt == Halt.Encounter && taken <= RewoundSteps)
        {
            HandOver(system, 0);
            return;
        }

        WriteConstants(system, EncounterSteps);
        report.CopyTo(Numbers);
        for (int step = 0; halt == Halt.Encounter && step < RewoundSteps; step++)
        {
            Drift(-Dt);
            Kick(-Dt);
            Numbers[Head.StepsLeft]++;
        }

        // An escape was seen in the middle of a step, and is named at its end. Any other halt is at the step's start.
        if (halt == Halt.Event)
        {
            Kick(Dt);
            Numbers[Head.StepsLeft]--;
        }

        Drift(halt == Halt.Event ? Dt / 2 : -Dt / 2);
        Numbers[Head.Time] = system.End - (Dt * Numbers[Head.StepsLeft]);
        Numbers.AsSpan(0, saved.Length).CopyTo(saved);
        if (!Apply((halt == Halt.Encounter ? Cheapest : Best).ToTrue))
        {
            if (halt != Halt.Encounter)
            {
                Finish(system, Halt.Encounter, report);
                return;
            }

            saved.CopyTo(Numbers, 0);
        }

        Unchain(system, isSampled: halt is Halt.End or Halt.Event);
        system.Steps = (Numbers[Head.StepsLeft], system.Steps.Skipped);
        if (halt is Halt.End or Halt.Chaos)
        {
            Conclude(system, halt, 0);
        }
        else if (!TryConclude(system))
        {
            // That includes an escape which the corrected state does not bear out.
            HandOver(system, taken);
        }
    }

    private void HandOver(SmallSystem system, double stepsTaken)
    {
        double least = Math.Round(FewestSkipped * Math.Pow(2, system.Changes++ / ChangesToDouble));
        double skipped = system.Remarks.HasFlag(Remarks.NoDominantMass) ? system.Steps.Left
            : Math.Max(stepsTaken < FewSteps ? 2 * system.Steps.Skipped : 0, least);
        system.Steps = (Math.Max(system.Steps.Left - skipped, 0), skipped);
        system.Head[Head.End] = system.End - (system.End / StepsOf(system) * system.Steps.Left);
        system.Remarks |= Remarks.HandedOver;
        handedOver.Enqueue(system);
    }

    /// <summary>They are equal, and the last ends at the end.</summary>
    private double StepsOf(SmallSystem system) => Math.Max(1, Math.Ceiling(
        Math.Abs(Batch.Systems.Ends[system.Index][0] / Batch.Systems.Steps[system.Index][0]) * (1 - 1e-15)));

    private void Drift(double dt)
    {
        KeplerArc<Scalar64> first = default, second = default;
        kernel.Drift<Scalar64, HostStore<Scalar64>>(Store, dt, ref first, ref second);
    }

    private void Kick(double dt)
    {
        kernel.Examine<Scalar64, HostStore<Scalar64>>(Store);
        kernel.Kick<Scalar64, HostStore<Scalar64>>(Store, dt);
    }

    /// <summary>False if it has met an encounter, and so is worthless.</summary>
    private bool Apply((double Drift, double Kick)[] corrector)
    {
        bool isSound = true;
        for (int k = 0; k < corrector.Length && Bodies > 2; k++)
        {
            Numbers[Head.Status] = 0;
            Drift(corrector[k].Drift * Dt);
            if (corrector[k].Kick != 0)
            {
                Kick(corrector[k].Kick * Dt);
            }

            isSound &= Numbers[Head.Status] != (int)Halt.Encounter;
        }

        return isSound;
    }

    private Remarks Judge(SmallSystem system)
    {
        double dt = Math.Abs(Batch.Systems.Steps[system.Index][0] * system.Rate);
        double period = 2 * Math.PI * Math.Pow(sizes[1], 1.5);
        return Bodies == 2 ? Remarks.None
            : system.RestOf(0) > HeaviestPlanets * system.Masses[0] ? Remarks.NoDominantMass
            : Math.Min(dt, system.End) > LongestStep * period ? Remarks.LongStep : Remarks.None;
    }

    /// <summary>Of a system as it was, or will be, loaded.</summary>
    private void WriteConstants(SmallSystem system, double stepsApart)
    {
        for (int i = 0; i < Bodies; i++)
        {
            double distance = Math.Sqrt(system.Between(0, i).LengthSquared.Value);
            double binding = (2 / distance) - (system.Velocities[i] - system.Velocities[0]).LengthSquared.Value;
            (order[i], sizes[i]) = (i, binding > 0 ? 1 / binding : 1e100 * distance);
        }

        sizes.AsSpan(1).Sort(order.AsSpan(1));
        Array.Clear(Numbers, 0, kernel.StateLength);
        system.Head.CopyTo(Numbers, 0);
        (Numbers[Head.Status], Numbers[Head.StepsLeft]) = (0, system.Steps.Left);
        Numbers[WisdomHolman.Dt] = system.End / StepsOf(system);
        double total = 0;
        for (int j = 0; j < Bodies; j++)
        {
            double mass = Numbers[kernel.Masses + j] = system.Masses[order[j]];
            Numbers[kernel.Totals + j] = total += mass;
            Numbers[kernel.Shares + j] = total > 0 ? mass / total : 0;
        }

        WriteLimits(system, stepsApart);
    }

    private void WriteLimits(SmallSystem system, double stepsApart)
    {
        for (int j = 1, place = kernel.Limits; j < Bodies; j++)
        {
            for (int i = 0; i < j; i++, place += 2)
            {
                // Two bodies alone follow their orbit exactly. Beyond the limit, r is above R + 0.7·v·dt.
                double radii = system.Radii[order[i]] + system.Radii[order[j]];
                double time = Dt * (i > 0 ? stepsApart : j > 1 || radii > 0 ? PericentreSteps : InnermostSteps);
                bool matters = radii > 0 || (Bodies > 2 && system.Masses[order[i]] + system.Masses[order[j]] > 0);
                (Numbers[place], Numbers[place + 1]) = (2 * radii * radii, matters ? time * time : 0);
            }
        }
    }

    /// <summary>Writes the system's state in Jacobi's coordinates.</summary>
    private void Chain(SmallSystem system)
    {
        for (int list = 0; list < (kernel.ToTangent == 0 ? 2 : 4); list++)
        {
            Vector centre = default;
            for (int i = 1; i < Bodies; i++)
            {
                Vector own = list switch
                {
                    0 => system.Between(0, order[i]),
                    1 => system.Velocities[order[i]] - system.Velocities[0],
                    _ => system.Tangent[((list - 2) * Bodies) + order[i]],
                };
                Store.Set(WisdomHolman.Positions + (3 * ((list * Bodies) + i)), own - centre);
                centre += Numbers[kernel.Shares + i] * (own - centre);
            }
        }
    }

    /// <summary>The inverse, with the head.</summary>
    private void Unchain(SmallSystem system, bool isSampled)
    {
        kernel.Unchain<Scalar64, HostStore<Scalar64>>(Store, 0);
        kernel.Unchain<Scalar64, HostStore<Scalar64>>(Store, kernel.ToTangent);
        if (isSampled && kernel.ToTangent != 0)
        {
            kernel.Sample<Scalar64, HostStore<Scalar64>>(Store);
            kernel.Unchain<Scalar64, HostStore<Scalar64>>(Store, kernel.ToTangent);
        }

        Numbers.AsSpan(0, Head.Length).CopyTo(system.Head);
        Vector motion = default;
        for (int i = 0; i < Bodies; i++)
        {
            motion += system.Masses[order[i]] * Relative(Bodies + i);
        }

        for (int j = 0; j < Bodies; j++)
        {
            system.Velocities[order[j]] = Relative(Bodies + j) - motion;
            for (int i = 0; i < Bodies; i++)
            {
                if (order[i] < order[j])
                {
                    system.Separations[SmallSystem.PairOf(order[i], order[j])] = Relative(j) - Relative(i);
                }
            }

            if (kernel.ToTangent != 0)
            {
                system.Tangent[order[j]] = Relative((2 * Bodies) + j);
                system.Tangent[Bodies + order[j]] = Relative((3 * Bodies) + j);
            }
        }

        Vector Relative(int place) => Store.Vector(kernel.Relative + (3 * place));
    }
}
