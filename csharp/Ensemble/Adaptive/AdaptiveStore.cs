using Motes.Gravity;
using Motes.Lanes;
using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.Ensemble;

/// <summary>
/// Converts between a <see cref="SmallSystem"/> and the store of the <see cref="Extrapolation{TForce}"/> kernel, on the
/// host. It also makes the choices with which a run starts: the bodies' weights, the first step, and the most steps.
/// </summary>
internal sealed class AdaptiveStore<TForce>
    where TForce : unmanaged, IAddedForce
{
    // Both are shares of the greatest mass. A body that is lighter than the first would hardly show in the potential
    // energy, and gets the second as its weight. Any other body passes most regularly with its true mass.
    private const double LeastMass = 1e-8, RaisedWeight = 0.01;

    // In an unbound system, the leapfrog's floor is this share of the energy.
    private const double FloorShare = 0.01;

    // The first step is this share of the shortest time in which any pair could cover its distance.
    private const double FirstStepShare = 0.5;

    // A system fails after the first number of steps, and the second more for each radian that its fastest pair would
    // turn. A regular orbit needs only a few for each radian. The third keeps the count exact in a double.
    private const double FreeSteps = 1e6, StepsPerRadian = 1000, MostSteps = 1e15;

    private readonly Extrapolation<TForce> kernel;
    private readonly LeapfrogConstants constants;
    private readonly LeapfrogState orbit;
    private readonly ScalarStore store;
    private readonly int bodies;

    public AdaptiveStore(Extrapolation<TForce> kernel)
    {
        this.kernel = kernel;
        constants = kernel.Leapfrog.Constants;
        orbit = kernel.State.Orbit;
        bodies = kernel.Leapfrog.Bodies;
        store = new(kernel.Length);
        kernel.Step.Weights.Write(store);
    }

    /// <summary>Returns the numbers with which a slot takes up a system.</summary>
    public ReadOnlySpan<double> Load(SmallSystem system)
    {
        store.Numbers[..kernel.ReportLength].Clear();
        system.Header.Numbers.CopyTo(store.Numbers);
        store[kernel.Header.Status] = (int)StopCause.None;
        WriteConstants(system);
        WriteOrbit(system);
        if (kernel.State.HasTangent)
        {
            WriteTangent(system);
        }

        ChooseSteps(system);
        store[kernel.Controller.EventMargin] =
            kernel.Events.MarginOf<Scalar64, HostStore<Scalar64>>(store.Store, orbit).Value;
        return store.Numbers[..kernel.StateLength];
    }

    /// <summary>Gives a system the header and the orbit of its slot's report.</summary>
    public void Unload(SmallSystem system, ReadOnlySpan<double> report)
    {
        WriteConstants(system);
        report.CopyTo(store.Numbers);
        report[..kernel.Header.Length].CopyTo(system.Header.Numbers);
        for (int body = 0; body < bodies; body++)
        {
            system.Velocities[body] = store[orbit.Velocities[body]];
        }

        for (int pair = 0; pair < system.Separations.Length; pair++)
        {
            system.Separations[pair] = store[orbit.Separations[pair]];
        }
    }

    /// <summary>Gives the system that has just been unloaded its tangent too, if it has one.</summary>
    public void UnloadTangent(SmallSystem system)
    {
        if (!kernel.State.HasTangent)
        {
            return;
        }

        Accelerate();
        for (int body = 1; body < bodies; body++)
        {
            kernel.TangentAtFixedTime(
                store.Store, body, out system.PositionTangents[body], out system.VelocityTangents[body]);
        }

        system.PositionTangents[0] = default;
        system.VelocityTangents[0] = default;
    }

    /// <summary>
    /// Whether the system that has just been unloaded has lost T + B = U. Light bodies count in those energies with
    /// raised weights, so this shows a loss that the true energy would hide.
    /// </summary>
    public bool HasLostEnergy(SmallSystem system, EnsembleSettings settings)
    {
        double potential = Accelerate();
        double loss = Math.Abs(Kinetic(system) + store[orbit.Binding] - potential);
        return system.Time > 0 && !(loss <= settings.MostLoss(system.WeightedEnergyScale, potential));
    }

    /// <summary>Finds the accelerations in the present state, and returns its weighted potential energy U.</summary>
    private double Accelerate() => kernel.Leapfrog.Accelerate<Scalar64, HostStore<Scalar64>>(store.Store, orbit).Value;

    /// <summary>The weighted kinetic energy T.</summary>
    private double Kinetic(SmallSystem system)
    {
        double twice = 0;
        for (int body = 0; body < bodies; body++)
        {
            twice += store[constants.Weights[body]] * system.Velocities[body].LengthSquared.Value;
        }

        return twice / 2;
    }

    private void WriteConstants(SmallSystem system)
    {
        double[] masses = system.Masses;
        double greatest = masses.Max();
        int reweighted = 0;
        for (int j = 0, pair = 0; j < bodies; j++)
        {
            bool isTiny = masses[j] < LeastMass * greatest;
            double weight = isTiny ? RaisedWeight * greatest : masses[j];
            reweighted += isTiny ? 1 : 0;
            store[constants.Masses[j]] = masses[j];
            store[constants.Weights[j]] = weight;
            store[constants.Radii[j]] = system.Radii[j];
            for (int i = 0; i < j; i++, pair++)
            {
                store[constants.PairWeights[pair]] =
                    Math.Max(store[constants.Weights[i]] * masses[j], weight * masses[i]);
                store[constants.Softenings[pair]] = masses[i] + masses[j] == 0 ? 1 : 0;
            }
        }

        store[constants.Reweighted] = reweighted;
    }

    private void WriteOrbit(SmallSystem system)
    {
        for (int body = 0; body < bodies; body++)
        {
            store[orbit.Velocities[body]] = system.Velocities[body];
        }

        for (int pair = 0; pair < system.Separations.Length; pair++)
        {
            store[orbit.Separations[pair]] = system.Separations[pair];
        }

        double kinetic = Kinetic(system), potential = Accelerate();
        double binding = potential - kinetic;
        store[orbit.Binding] = binding;
        store[constants.Floor] = FloorShare * Math.Max(-binding, 0);
        store[kernel.Controller.Potential] = potential + store[constants.Floor];
        system.WeightedEnergyScale = binding + (2 * kinetic);
    }

    private void WriteTangent(SmallSystem system)
    {
        // The tangent must not move the centre of mass, which the kinetic energy would count.
        Vector ofCentre = default;
        for (int body = 0; body < bodies; body++)
        {
            ofCentre += system.Masses[body] * system.VelocityTangents[body];
        }

        LeapfrogState tangent = kernel.State.Tangent;
        double kineticChange = 0;
        for (int j = 0, pair = 0; j < bodies; j++)
        {
            Vector velocity = system.VelocityTangents[j] - ofCentre;
            store[tangent.Velocities[j]] = velocity;
            kineticChange += store[constants.Weights[j]] * Vector.Dot(system.Velocities[j], velocity).Value;
            for (int i = 0; i < j; i++, pair++)
            {
                store[tangent.Separations[pair]] = system.PositionTangents[j] - system.PositionTangents[i];
            }
        }

        Scalar64 potentialChange =
            kernel.Leapfrog.AccelerateTangent<Scalar64, HostStore<Scalar64>>(store.Store, kernel.State);
        store[tangent.Binding] = potentialChange.Value - kineticChange;
    }

    /// <summary>Chooses the size of the first step, and how many steps may follow.</summary>
    private void ChooseSteps(SmallSystem system)
    {
        double duration = system.PauseTime - system.Time;
        double firstStep = duration, highestFrequency = 0;
        for (int j = 1; j < bodies; j++)
        {
            for (int i = 0; i < j; i++)
            {
                KeplerOrbit pair = system.OrbitOf(i, j, system.Masses[i] + system.Masses[j]);
                if (pair.Mu > 0)
                {
                    double speed = Math.Sqrt(pair.Velocity.LengthSquared.Value + (pair.Mu / pair.Distance));
                    firstStep = Math.Min(firstStep, FirstStepShare * pair.Distance / speed);
                    highestFrequency = Math.Max(highestFrequency, Math.Tau / pair.Period);
                }
            }
        }

        // A step's size is its time multiplied by the potential energy.
        store[kernel.Controller.Size] = firstStep * store[kernel.Controller.Potential];
        double steps = FreeSteps + (StepsPerRadian * highestFrequency * duration);
        store[kernel.Header.StepsLeft] = Math.Min(steps, MostSteps);
    }
}
