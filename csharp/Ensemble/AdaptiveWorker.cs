using Motes.Batch;
using Motes.Lanes;
using static Motes.Ensemble.LogLeapfrog;
using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.Ensemble;

/// <summary>Starts and ends systems under <see cref="Extrapolation"/>: the caller's, or those handed over.</summary>
internal sealed class AdaptiveWorker(EnsembleBatch batch, Slots slots, Extrapolation kernel)
    : SystemWorker(batch, slots, kernel.Length)
{
    // No body's weight is below this share of the greatest mass.
    private const double LeastWeight = 0.01;

    // A system fails after this many steps, and this many more for each radian that its fastest pair would turn.
    private const double FreeSteps = 1e6, StepsPerRadian = 1000;

    private const int State = Extrapolation.State;

    private readonly double[] weights = ExtrapolationWeights(kernel.Columns);

    protected override double Start(int slot, long job)
    {
        if (Batch.Settings.Method == EnsembleMethod.WisdomHolman)
        {
            if (!Batch.HandedOver.TryDequeue(out SmallSystem? waiting))
            {
                return 0;
            }

            System = waiting;
        }
        else if (!Begin(job))
        {
            return 1;
        }

        Array.Clear(Numbers);
        System.Head.CopyTo(Numbers, 0);
        weights.CopyTo(Numbers, kernel.Weights);
        WriteState(Store, kernel.Leapfrog);
        ChooseSteps(Store, kernel.Leapfrog);
        Occupy(slot, kernel.StateLength);
        return 0;
    }

    protected override double Finish(Halt halt, ReadOnlySpan<double> report)
    {
        report.CopyTo(Numbers);
        report[..Head.Length].CopyTo(System.Head);
        for (int i = 0; i < Bodies; i++)
        {
            System.Velocities[i] = Store.Vector(State + Velocities + (3 * i));
        }

        for (int pair = 0; pair < System.Separations.Length; pair++)
        {
            System.Separations[pair] = Store.Vector(State + kernel.Leapfrog.Separations + (3 * pair));
        }

        return Conclude(halt, 1e-9);
    }

    /// <summary>Lagrange's at zero, for all columns; and then less those for all but the first.</summary>
    private static double[] ExtrapolationWeights(int columns)
    {
        IEnumerable<int> all = Enumerable.Range(1, columns);
        return [.. all.Select(own => Weight(own, 1)), .. all.Select(own => Weight(own, 1) - Weight(own, 2))];

        double Weight(int own, int first) => own < first ? 0 : all.Where(other => other >= first && other != own)
            .Aggregate(1.0, (product, other) => product * own * own / ((own * own) - (other * other)));
    }

    private void WriteState(HostStore<Scalar64> store, in LogLeapfrog leapfrog)
    {
        (double[] masses, Vector[] tangent) = (System.Masses, System.Tangent);
        (double least, double kinetic, double change) = (LeastWeight * masses.Max(), 0, 0);
        Vector motion = default;
        for (int i = 0; i < Bodies && tangent.Length > 0; i++)
        {
            motion += masses[i] * tangent[Bodies + i];
        }

        for (int j = 0, pair = 0; j < Bodies; j++)
        {
            double weight = Math.Max(masses[j], least);
            (Numbers[leapfrog.Masses + j], Numbers[leapfrog.Weights + j]) = (masses[j], weight);
            (Numbers[kernel.Radii + j], Numbers[kernel.Rests + j]) = (System.Radii[j], System.RestOf(j));
            Numbers[leapfrog.IsWeighted] += weight > masses[j] ? 1 : 0;
            store.Set(State + Velocities + (3 * j), System.Velocities[j]);
            kinetic += weight * System.Velocities[j].LengthSquared.Value / 2;
            if (tangent.Length > 0)
            {
                store.Set(State + leapfrog.ToTangent + Velocities + (3 * j), tangent[Bodies + j] - motion);
                change += weight * Vector.Dot(System.Velocities[j], tangent[Bodies + j] - motion).Value;
            }

            for (int i = 0; i < j; i++, pair++)
            {
                int place = State + leapfrog.Separations + (3 * pair);
                store.Set(place, System.Separations[pair]);
                Numbers[leapfrog.Pairs + (2 * pair)] =
                    Math.Max(Numbers[leapfrog.Weights + i] * masses[j], weight * masses[i]);

                // Two massless bodies may meet without harm.
                Numbers[leapfrog.Pairs + (2 * pair) + 1] = masses[i] + masses[j] == 0 ? 1 : 0;
                if (tangent.Length > 0)
                {
                    store.Set(place + leapfrog.ToTangent, tangent[j] - tangent[i]);
                }
            }
        }

        double binding = leapfrog.Accelerate<Scalar64, HostStore<Scalar64>>(store, State).Value - kinetic;
        (Numbers[State + Binding], Numbers[leapfrog.Floor]) = (binding, 0.01 * Math.Max(-binding, 0));
        if (tangent.Length > 0)
        {
            store[State + leapfrog.ToTangent + Binding] =
                leapfrog.AccelerateTangent<Scalar64, HostStore<Scalar64>>(store, State) - change;
        }
    }

    /// <summary>The first step, and how many may follow.</summary>
    private void ChooseSteps(HostStore<Scalar64> store, in LogLeapfrog leapfrog)
    {
        (double shortest, double fastest) = (System.Head[Head.End] - System.Time, 0);
        for (int j = 1; j < Bodies; j++)
        {
            for (int i = 0; i < j; i++)
            {
                double mass = System.Masses[i] + System.Masses[j], r = Math.Sqrt(System.Between(i, j).LengthSquared.Value);
                double square = (System.Velocities[j] - System.Velocities[i]).LengthSquared.Value;
                if (mass > 0)
                {
                    shortest = Math.Min(shortest, 0.2 * r / Math.Sqrt(square + (mass / r)));
                    fastest = Math.Max(fastest, Math.Pow(Math.Max((2 * mass / r) - square, 0), 1.5) / mass);
                }
            }
        }

        Numbers[Extrapolation.Step] =
            shortest * (leapfrog.Accelerate<Scalar64, HostStore<Scalar64>>(store, State) + store[leapfrog.Floor]).Value;
        Numbers[Head.StepsLeft] = Math.Min(FreeSteps + (StepsPerRadian * fastest * System.Head[Head.End]), 1e15);
        store[Extrapolation.Nearness] = kernel.NearnessOf<Scalar64, HostStore<Scalar64>>(store, State);
    }
}
