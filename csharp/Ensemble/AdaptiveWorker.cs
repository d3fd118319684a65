using Motes.Batch;
using Motes.Lanes;
using static Motes.Ensemble.LogLeapfrog;
using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.Ensemble;

/// <summary>Starts and ends systems under <see cref="Extrapolation"/>: the caller's, or those that wait.</summary>
internal sealed class AdaptiveWorker(EnsembleBatch batch, Slots slots, Extrapolation kernel)
    : SystemWorker(batch, slots, kernel.Length)
{
    // Both are shares of the greatest mass. A body that is lighter than the first would hardly show in U, and gets the
    // second as its weight. Any other passes most regularly with its true mass.
    private const double LeastMass = 1e-8, RaisedWeight = 0.01;

    // A system fails after this many steps, and this many more for each radian that its fastest pair would turn.
    private const double FreeSteps = 1e6, StepsPerRadian = 1000;

    private const int State = Extrapolation.State;

    private readonly double[] weights = ExtrapolationWeights(kernel.Columns);

    /// <summary>Where a system goes that has reached its head's end but not its own.</summary>
    public Queue<SmallSystem>? Returns { get; init; }

    protected override void Begin(int slot, SmallSystem system)
    {
        WriteConstants(system);
        WriteState(system, Store, kernel.Leapfrog);
        ChooseSteps(system, Store, kernel.Leapfrog);
        Occupy(slot, system, kernel.StateLength);
    }

    protected override void Finish(SmallSystem system, Halt halt, ReadOnlySpan<double> report)
    {
        WriteConstants(system);
        report.CopyTo(Numbers);
        report[..Head.Length].CopyTo(system.Head);
        for (int i = 0; i < Bodies; i++)
        {
            system.Velocities[i] = Store.Vector(State + Velocities + (3 * i));
        }

        for (int pair = 0; pair < system.Separations.Length; pair++)
        {
            system.Separations[pair] = Store.Vector(State + kernel.Leapfrog.Separations + (3 * pair));
        }

        // With light bodies weighted up, T + B = U shows a loss that the true energy would hide.
        double potential = kernel.Leapfrog.Accelerate<Scalar64, HostStore<Scalar64>>(Store, State).Value;
        double loss = Math.Abs(Kinetic(system) + Numbers[State + Binding] - potential);
        if (!(loss <= Batch.Settings.MostLoss(system.WeightedScale, potential)) && system.Time > 0)
        {
            Conclude(system, new Fate(Outcome.Failed));
            return;
        }

        if (halt != Halt.End || report[Head.End] >= system.End)
        {
            Conclude(system, halt, 1e-9);
            return;
        }

        for (int j = 1; j < Bodies && system.Tangent.Length > 0; j++)
        {
            kernel.TangentOf(Store, j, out system.Tangent[j], out system.Tangent[Bodies + j]);
            system.Tangent[0] = system.Tangent[Bodies] = default;
        }

        (system.Head[Head.Time], system.Head[Head.End]) = (report[Head.End], system.End);
        Returns!.Enqueue(system);
    }

    /// <summary>Lagrange's at zero, for all columns; and then less those for all but the first.</summary>
    private static double[] ExtrapolationWeights(int columns)
    {
        IEnumerable<int> all = Enumerable.Range(1, columns);
        return [.. all.Select(own => Weight(own, 1)), .. all.Select(own => Weight(own, 1) - Weight(own, 2))];

        double Weight(int own, int first) => own < first ? 0 : all.Where(other => other >= first && other != own)
            .Aggregate(1.0, (product, other) => product * own * own / ((own * own) - (other * other)));
    }

    private double Kinetic(SmallSystem system)
    {
        double twice = 0;
        for (int i = 0; i < Bodies; i++)
        {
            twice += Numbers[kernel.Leapfrog.Weights + i] * system.Velocities[i].LengthSquared.Value;
        }

        return twice / 2;
    }

    private void WriteConstants(SmallSystem system)
    {
        Array.Clear(Numbers, 0, kernel.StateLength);
        system.Head.CopyTo(Numbers, 0);
        weights.CopyTo(Numbers, kernel.Weights);
        (double[] masses, LogLeapfrog leapfrog) = (system.Masses, kernel.Leapfrog);
        double most = masses.Max();
        for (int j = 0, place = leapfrog.Pairs; j < Bodies; j++)
        {
            double weight = masses[j] < LeastMass * most ? RaisedWeight * most : masses[j];
            (Numbers[leapfrog.Masses + j], Numbers[leapfrog.Weights + j]) = (masses[j], weight);
            Numbers[kernel.Radii + j] = system.Radii[j];
            Numbers[leapfrog.IsWeighted] += weight > masses[j] ? 1 : 0;
            for (int i = 0; i < j; i++, place += 2)
            {
                Numbers[place] = Math.Max(Numbers[leapfrog.Weights + i] * masses[j], weight * masses[i]);

                // Two massless bodies may meet without harm.
                Numbers[place + 1] = masses[i] + masses[j] == 0 ? 1 : 0;
            }
        }
    }

    private void WriteState(SmallSystem system, HostStore<Scalar64> store, in LogLeapfrog leapfrog)
    {
        (Vector[] tangent, double kinetic, double change) = (system.Tangent, Kinetic(system), 0);
        Vector motion = default;
        for (int i = 0; i < Bodies && tangent.Length > 0; i++)
        {
            motion += system.Masses[i] * tangent[Bodies + i];
        }

        for (int j = 0, place = State + leapfrog.Separations; j < Bodies; j++)
        {
            double weight = Numbers[leapfrog.Weights + j];
            store.Set(State + Velocities + (3 * j), system.Velocities[j]);
            if (tangent.Length > 0)
            {
                store.Set(State + leapfrog.ToTangent + Velocities + (3 * j), tangent[Bodies + j] - motion);
                change += weight * Vector.Dot(system.Velocities[j], tangent[Bodies + j] - motion).Value;
            }

            for (int i = 0; i < j; i++, place += 3)
            {
                store.Set(place, system.Between(i, j));
                if (tangent.Length > 0)
                {
                    store.Set(place + leapfrog.ToTangent, tangent[j] - tangent[i]);
                }
            }
        }

        double binding = leapfrog.Accelerate<Scalar64, HostStore<Scalar64>>(store, State).Value - kinetic;
        system.WeightedScale = binding + (2 * kinetic);
        (Numbers[State + Binding], Numbers[leapfrog.Floor]) = (binding, 0.01 * Math.Max(-binding, 0));
        if (tangent.Length > 0)
        {
            store[State + leapfrog.ToTangent + Binding] =
                leapfrog.AccelerateTangent<Scalar64, HostStore<Scalar64>>(store, State) - change;
        }
    }

    /// <summary>The first step, and how many may follow.</summary>
    private void ChooseSteps(SmallSystem system, HostStore<Scalar64> store, in LogLeapfrog leapfrog)
    {
        double span = system.Head[Head.End] - system.Time, shortest = span, fastest = 0;
        for (int j = 1; j < Bodies; j++)
        {
            for (int i = 0; i < j; i++)
            {
                double mass = system.Masses[i] + system.Masses[j];
                double r = Math.Sqrt(system.Between(i, j).LengthSquared.Value);
                double square = (system.Velocities[j] - system.Velocities[i]).LengthSquared.Value;
                if (mass > 0)
                {
                    double binding = Math.Max((2 * mass / r) - square, 0);
                    shortest = Math.Min(shortest, 0.5 * r / Math.Sqrt(square + (mass / r)));
                    fastest = Math.Max(fastest, binding * Math.Sqrt(binding) / mass);
                }
            }
        }

        store[Extrapolation.Potential] =
            leapfrog.Accelerate<Scalar64, HostStore<Scalar64>>(store, State) + store[leapfrog.Floor];
        store[Extrapolation.Step] = shortest * store[Extrapolation.Potential];
        Numbers[Head.Status] = 0;
        Numbers[Head.StepsLeft] = Math.Min(FreeSteps + (StepsPerRadian * fastest * span), 1e15);
        store[Extrapolation.Nearness] = kernel.NearnessOf<Scalar64, HostStore<Scalar64>>(store, State);
    }
}
