using Motes.Batch;
using Motes.Compute;
using Motes.Integrators;
using Motes.Lanes;
using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.Ensemble;

/// <summary>
/// Starts and ends systems under <see cref="WisdomHolman"/>. One that the map cannot follow goes on, from the start of
/// that step, under the adaptive method.
/// </summary>
internal sealed class PlanetWorker(EnsembleBatch batch, Slots slots, WisdomHolman kernel, Func<Slots> adaptiveSlots)
    : SystemWorker(batch, slots, kernel.Length)
{
    // A pair has an encounter if it could cover its distance in this many steps.
    private const double EncounterSteps = 1.5;

    // Of an orbit's period, and of the first body's mass.
    private const double LongestStep = 0.1, HeaviestPlanets = 0.1;

    private static readonly (double Drift, double Kick)[] ToMap = Corrector.Stages(2, toTrue: false);
    private static readonly (double Drift, double Kick)[] ToTrue = Corrector.Stages(2, toTrue: true);

    // The caller's number of each body of Jacobi's chain, and what sorts them: the inner orbits come first.
    private readonly int[] order = new int[kernel.Bodies];
    private readonly double[] sizes = new double[kernel.Bodies];

    private double Dt => Numbers[WisdomHolman.Dt];

    protected override double Start(int slot, long job)
    {
        if (!Begin(job))
        {
            return 1;
        }

        WriteConstants();
        System.Remarks = Judge();
        Chain(WisdomHolman.Positions, body => System.Between(0, body));
        Chain(kernel.Velocities, body => System.Velocities[body] - System.Velocities[0]);
        if (kernel.ToTangent != 0)
        {
            Chain(WisdomHolman.Positions + kernel.ToTangent, body => System.Tangent[body]);
            Chain(kernel.Velocities + kernel.ToTangent, body => System.Tangent[Bodies + body]);
        }

        // A corrector must not run through an encounter.
        kernel.Examine<Scalar64, HostStore<Scalar64>>(Store);
        if (System.Remarks.HasFlag(Remarks.NoDominantMass) || Numbers[Head.Status] == (int)Halt.Encounter ||
            !Apply(ToMap))
        {
            return HandOver();
        }

        kernel.Drift<Scalar64, HostStore<Scalar64>>(Store, Dt / 2);
        (Numbers[Head.Time], Numbers[Head.Status]) = (Dt / 2, 0);
        Occupy(slot, kernel.StateLength);
        return 0;
    }

    protected override double Finish(Halt halt, ReadOnlySpan<double> report)
    {
        WriteConstants();
        report.CopyTo(Numbers);

        // An escape was seen in the middle of a step, and is named at its end. Any other halt is at the step's start.
        double half = halt == Halt.Event ? Dt / 2 : -Dt / 2;
        if (halt == Halt.Event)
        {
            Kick(Dt);
        }

        kernel.Drift<Scalar64, HostStore<Scalar64>>(Store, half);
        Numbers[Head.Time] = halt == Halt.End ? Numbers[Head.End] : Math.Max(Numbers[Head.Time] + half, 0);
        double[] uncorrected = Numbers[..kernel.ReportLength];
        if (!Apply(ToTrue))
        {
            uncorrected.CopyTo(Numbers, 0);
        }

        kernel.Unchain<Scalar64, HostStore<Scalar64>>(Store, 0);
        kernel.Unchain<Scalar64, HostStore<Scalar64>>(Store, kernel.ToTangent);
        if (halt is Halt.End or Halt.Event && kernel.ToTangent != 0)
        {
            kernel.Sample<Scalar64, HostStore<Scalar64>>(Store);
        }

        ReadState();

        // An escape that the corrected state does not bear out is left to the adaptive method too.
        return halt == Halt.Encounter || (halt == Halt.Event && System.FindEvent(0) is null) ? HandOver()
            : Conclude(halt, 0);
    }

    protected override void FollowUp(ProgressMeter meter, bool isLast)
    {
        // Enough to keep the lanes full for long, in a few megabytes.
        int enough = Math.Min(64 * Slots.Remaining.Length, 200_000 / (Bodies * (Bodies + 4)));
        if (Batch.HandedOver.Count >= (isLast ? 1 : enough))
        {
            using Slots others = adaptiveSlots();
            Batch.Adaptive(others).Run(new(Batch.HandedOver.Count), meter);
        }
    }

    private double HandOver()
    {
        (System.Remarks, System.Head[Head.Status]) = (System.Remarks | Remarks.HandedOver, 0);
        if (System.Time >= System.Head[Head.End] || System.FindEvent(0) is not null)
        {
            return Conclude(Halt.End, 0);
        }

        double done = ShareDone(System.Head);
        Batch.HandedOver.Enqueue(System);
        System = new(Batch.Settings, Batch.Systems);
        return done;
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
            kernel.Drift<Scalar64, HostStore<Scalar64>>(Store, corrector[k].Drift * Dt);
            Kick(corrector[k].Kick * Dt);
            isSound &= Numbers[Head.Status] != (int)Halt.Encounter;
        }

        return isSound;
    }

    private Remarks Judge()
    {
        double dt = Math.Abs(Batch.Systems.Steps[System.Index][0] * System.Rate);
        double period = 2 * Math.PI * Math.Pow(sizes[1], 1.5);
        return Bodies == 2 ? Remarks.None
            : System.RestOf(0) > HeaviestPlanets * System.Masses[0] ? Remarks.NoDominantMass
            : Math.Min(dt, System.Head[Head.End]) > LongestStep * period ? Remarks.LongStep : Remarks.None;
    }

    /// <summary>Of a system at time zero. Its steps are equal, and the last ends at the end.</summary>
    private void WriteConstants()
    {
        for (int i = 0; i < Bodies; i++)
        {
            double square = (System.Velocities[i] - System.Velocities[0]).LengthSquared.Value;
            double binding = (2 / Math.Sqrt(System.Between(0, i).LengthSquared.Value)) - square;
            (order[i], sizes[i]) = (i, binding > 0 ? 1 / binding : 1e100 * System.Between(0, i).LengthSquared.Value);
        }

        Array.Sort(sizes, order, 1, Bodies - 1);
        Array.Clear(Numbers);
        System.Head.CopyTo(Numbers, 0);
        double steps = Math.Abs(Batch.Systems.Ends[System.Index][0] / Batch.Systems.Steps[System.Index][0]);
        Numbers[Head.StepsLeft] = steps = Math.Max(Math.Ceiling(steps * (1 - 1e-15)), 1);
        Numbers[WisdomHolman.Dt] = Numbers[Head.End] / steps;
        double total = 0;
        for (int j = 0, place = kernel.Limits; j < Bodies; j++)
        {
            double mass = Numbers[kernel.Masses + j] = System.Masses[order[j]];
            (Numbers[kernel.Rests + j], Numbers[kernel.Totals + j]) = (System.RestOf(order[j]), total += mass);
            Numbers[kernel.Shares + j] = total > 0 ? mass / total : 0;
            for (int i = 0; i < j; i++, place += 2)
            {
                // Two bodies alone follow their orbit exactly. Where R + v·dt is below r, so is the limit's root.
                double radii = System.Radii[order[i]] + System.Radii[order[j]];
                bool matters = radii > 0 || (Bodies > 2 && mass + Numbers[kernel.Masses + i] > 0);
                (Numbers[place], Numbers[place + 1]) =
                    (1.8 * radii * radii, matters ? Math.Pow(EncounterSteps * Dt, 2) : 0);
            }
        }
    }

    private void Chain(int list, Func<int, Vector> relative)
    {
        Vector centre = default;
        for (int i = 1; i < Bodies; i++)
        {
            Vector own = relative(order[i]) - centre;
            Store.Set(list + (3 * i), own);
            centre += Numbers[kernel.Shares + i] * own;
        }
    }

    private void ReadState()
    {
        Numbers.AsSpan(0, Head.Length).CopyTo(System.Head);
        Vector motion = default;
        for (int i = 0; i < Bodies; i++)
        {
            motion += System.Masses[order[i]] * Relative(Bodies + i);
        }

        for (int j = 0; j < Bodies; j++)
        {
            System.Velocities[order[j]] = Relative(Bodies + j) - motion;
            for (int i = 0; i < Bodies; i++)
            {
                if (order[i] < order[j])
                {
                    System.Separations[SmallSystem.PairOf(order[i], order[j])] = Relative(j) - Relative(i);
                }
            }

            if (kernel.ToTangent != 0)
            {
                System.Tangent[order[j]] = Relative((2 * Bodies) + j);
                System.Tangent[Bodies + order[j]] = Relative((3 * Bodies) + j);
            }
        }

        Vector Relative(int place) => Store.Vector(kernel.Relative + (3 * place));
    }
}
