using Motes.Gravity;
using Motes.Lanes;
using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.Ensemble;

/// <summary>
/// One system in the store of the <see cref="WisdomHolman{TForce}"/> kernel, on the host. It converts between a
/// <see cref="SmallSystem"/> and Jacobi coordinates, and takes the few drifts and kicks with which a stretch of the map
/// starts and ends. In the store, the planets are sorted from the innermost orbit outwards.
/// </summary>
internal sealed class MapStore<TForce>(WisdomHolman<TForce> kernel)
    where TForce : unmanaged, IAddedForce
{
    // A planet has an encounter with the star if it could cover its distance in so many steps. The kernel's test adds
    // up to 12% to the planet's speed. With this factor, it stops only a pericentre for which the step is too long.
    private const double StepsToStar = 0.85 * MapStepRule.FewestStepsInPassage;

    // Two bodies alone follow their orbit exactly. They need a warning only of a touch, and this many steps suffice.
    private const double StepsToTouch = 1;

    // Two bodies with radii have an encounter before they touch. Together with the way of one step, this factor on the
    // square of their reach keeps them apart by their reach plus 0.7 of that way.
    private const double ClearanceOverReach2 = 2;

    private readonly ScalarStore store = new(kernel.Length);
    private readonly int bodies = kernel.Bodies;

    // For each place in the store, these are the system's own number of the body there, and the size of its orbit.
    private readonly int[] order = new int[kernel.Bodies];
    private readonly double[] sizes = new double[kernel.Bodies];

    private readonly double[] beforeCorrector = new double[kernel.ReportLength];

    /// <summary>The numbers with which a slot takes up the system.</summary>
    public ReadOnlySpan<double> State => store.Numbers[..kernel.StateLength];

    public double StepsLeft
    {
        get => store[kernel.Header.StepsLeft];
        private set => store[kernel.Header.StepsLeft] = value;
    }

    private double Dt => store[kernel.Dt];

    /// <summary>Takes up a system at the start of a step.</summary>
    public void Load(SmallSystem system)
    {
        WriteConstants(system);
        JacobiChain<Scalar64> positions = default, velocities = default;
        JacobiChain<Scalar64> positionTangents = default, velocityTangents = default;
        for (int place = 1; place < bodies; place++)
        {
            int body = order[place];
            double share = store[kernel.Shares[place]];
            Vector velocity = system.Velocities[body] - system.Velocities[0];
            store[kernel.Jacobi.Positions[place]] = positions.ToJacobi(system.Between(0, body), share);
            store[kernel.Jacobi.Velocities[place]] = velocities.ToJacobi(velocity, share);
            if (kernel.Features.HasTangent)
            {
                PhaseFields tangent = kernel.JacobiTangent;
                store[tangent.Positions[place]] = positionTangents.ToJacobi(system.PositionTangents[body], share);
                store[tangent.Velocities[place]] = velocityTangents.ToJacobi(system.VelocityTangents[body], share);
            }
        }
    }

    /// <summary>Takes up the report of a slot. The system must still be as it was when it was loaded.</summary>
    public void LoadReport(SmallSystem system, ReadOnlySpan<double> report)
    {
        WriteConstants(system);
        report.CopyTo(store.Numbers);
    }

    /// <summary>Gives a system the state and the header in the store, which must be between two steps.</summary>
    /// <param name="system">The system that was loaded.</param>
    /// <param name="samplesMegno">Whether MEGNO takes one more sample, at this time.</param>
    public void Unload(SmallSystem system, bool samplesMegno)
    {
        ToRelative(kernel.Jacobi, kernel.Relative);
        if (kernel.Features.HasTangent)
        {
            UnloadTangent(system, samplesMegno);
        }

        store.Numbers[..kernel.Header.Length].CopyTo(system.Header.Numbers);
        Vector ofCentre = default;
        for (int place = 0; place < bodies; place++)
        {
            ofCentre += system.Masses[order[place]] * store[kernel.Relative.Velocities[place]];
        }

        for (int j = 0; j < bodies; j++)
        {
            system.Velocities[order[j]] = store[kernel.Relative.Velocities[j]] - ofCentre;
            for (int i = 0; i < bodies; i++)
            {
                if (order[i] < order[j])
                {
                    system.Separations[PairIndex.Of(order[i], order[j])] =
                        store[kernel.Relative.Positions[j]] - store[kernel.Relative.Positions[i]];
                }
            }
        }
    }

    /// <summary>Says what counts as an encounter.</summary>
    /// <param name="system">The system that is loaded.</param>
    /// <param name="steps">Two planets have an encounter if they could cover their distance in so many steps.</param>
    public void SetEncounterLimits(SmallSystem system, double steps)
    {
        double stepsToStar = bodies > 2 ? StepsToStar : StepsToTouch;
        for (int j = 1, pair = 0; j < bodies; j++)
        {
            for (int i = 0; i < j; i++, pair++)
            {
                double reach = system.Radii[order[i]] + system.Radii[order[j]];
                double time = Dt * (i > 0 ? steps : stepsToStar);

                // Two bodies alone follow their orbit exactly, and two massless ones do not pull each other.
                bool interact = bodies > 2 && system.Masses[order[i]] + system.Masses[order[j]] > 0;
                store[kernel.WarningTimes2[pair]] = interact || reach > 0 ? time * time : 0;

                // Within its planet's Hill radius, a moon is far from any Kepler orbit about the star. The map is then
                // no better than a leapfrog, so this counts as an encounter however short the step is.
                double hill = i > 0 ? system.HillRadius(order[i], order[j]) : 0;
                store[kernel.Clearances2[pair]] = Math.Max(ClearanceOverReach2 * reach * reach, hill * hill);
            }
        }
    }

    /// <summary>Whether two bodies have an encounter in the present state.</summary>
    public bool HasEncounter()
    {
        store[kernel.Header.Status] = (int)StopCause.None;
        kernel.Examine<Scalar64, HostStore<Scalar64>>(store.Store);
        return store[kernel.Header.Status] == (int)StopCause.Encounter;
    }

    /// <summary>
    /// Applies a corrector. If one of its kicks meets an encounter, its result is worthless. The state is then left as
    /// it was, and this returns false.
    /// </summary>
    public bool TryCorrect(MapStage[] corrector)
    {
        // Two bodies alone have no error to correct.
        if (bodies == 2)
        {
            return true;
        }

        store.Numbers[..kernel.ReportLength].CopyTo(beforeCorrector);
        double time = store[kernel.Header.Time];
        foreach (MapStage stage in corrector)
        {
            Drift(stage.Drift);
            if (stage.Kick == 0)
            {
                continue;
            }

            if (HasEncounter())
            {
                beforeCorrector.CopyTo(store.Numbers);
                return false;
            }

            kernel.Kick<Scalar64, HostStore<Scalar64>>(store.Store, stage.Kick * Dt);
        }

        store[kernel.Header.Time] = time;
        return true;
    }

    /// <summary>Goes from the start of a step to its middle, where the kernel takes over.</summary>
    public void DriftToMiddleOfStep()
    {
        Drift(0.5);
        store[kernel.Header.Status] = (int)StopCause.None;
    }

    /// <summary>Goes from the middle of a step back to its start.</summary>
    public void DriftToStartOfStep()
    {
        Drift(-0.5);
        SetTimeFromStepsLeft();
    }

    /// <summary>Goes from the middle of a step on to its end.</summary>
    public void CompleteStep()
    {
        Kick(1);
        Drift(0.5);
        StepsLeft--;
        SetTimeFromStepsLeft();
    }

    /// <summary>Goes from the middle of a step back to the middle of the one before. The map is reversible.</summary>
    public void UndoStep()
    {
        Drift(-1);
        Kick(-1);
        StepsLeft++;
    }

    private void SetTimeFromStepsLeft() => store[kernel.Header.Time] = store[kernel.Header.End] - (Dt * StepsLeft);

    private void Drift(double steps)
    {
        KeplerArc<Scalar64> one = default, other = default;
        kernel.Drift<Scalar64, HostStore<Scalar64>>(store.Store, steps * Dt, ref one, ref other);
        store[kernel.Header.Time] += steps * Dt;
    }

    private void Kick(double steps)
    {
        kernel.Examine<Scalar64, HostStore<Scalar64>>(store.Store);
        kernel.Kick<Scalar64, HostStore<Scalar64>>(store.Store, steps * Dt);
    }

    private void ToRelative(PhaseFields jacobi, PhaseFields relative) =>
        kernel.ToRelative<Scalar64, HostStore<Scalar64>>(store.Store, jacobi, relative);

    private void WriteConstants(SmallSystem system)
    {
        for (int body = 0; body < bodies; body++)
        {
            order[body] = body;
            sizes[body] = system.OrbitAboutStar(body).Size;
        }

        sizes.AsSpan(1).Sort(order.AsSpan(1));
        store.Numbers[..kernel.StateLength].Clear();
        system.Header.Numbers.CopyTo(store.Numbers);
        store[kernel.Dt] = system.MapSchedule.Dt;
        StepsLeft = system.MapSchedule.StepsLeft;
        double interior = 0;
        for (int place = 0; place < bodies; place++)
        {
            double mass = system.Masses[order[place]];
            interior += mass;
            store[kernel.Masses[place]] = mass;
            store[kernel.InteriorMasses[place]] = interior;
            store[kernel.Shares[place]] = interior > 0 ? mass / interior : 0;
        }
    }

    private void UnloadTangent(SmallSystem system, bool samplesMegno)
    {
        ToRelative(kernel.JacobiTangent, kernel.RelativeTangent);
        if (samplesMegno)
        {
            // A sample may rescale the tangent.
            kernel.SampleTangent<Scalar64, HostStore<Scalar64>>(store.Store);
            ToRelative(kernel.JacobiTangent, kernel.RelativeTangent);
        }

        for (int place = 0; place < bodies; place++)
        {
            system.PositionTangents[order[place]] = store[kernel.RelativeTangent.Positions[place]];
            system.VelocityTangents[order[place]] = store[kernel.RelativeTangent.Velocities[place]];
        }
    }
}
