using Motes.Accuracy;
using Motes.Compute;
using Motes.Integrators;
using Motes.Lanes;

namespace Motes.Vortex;

/// <summary>
/// The points of a call in the kernels' terms. Those with circulation come first, and those whose velocity is wanted
/// last. A vector of all points is two planes of <see cref="Stride"/> numbers.
/// </summary>
internal sealed unsafe class Particles
{
    private readonly ArenaArray<int> order;

    public Particles(Arena arena, VortexSettings settings, in ParticleArrays given)
    {
        (Settings, Given, Lattice) = (settings, given, Lattice.For(settings, given));

        // One spot has no size for a fitted core to go by, so it is a point vortex.
        Core = settings.Core ?? (settings.Domain is null && Lattice.SourceBounds(given).Side == 0 ? 0 : Lattice.Cell);
        for (int particle = 0; particle < given.Count; particle++)
        {
            Sources += given.Circulations[particle] != 0 ? 1 : 0;
        }

        FirstTarget = given.TargetCount is null ? 0 : Sources;
        Count = FirstTarget + (given.TargetCount ?? given.Count);
        Stride = Simd.RoundUp(Count);
        order = arena.AllocArray<int>(Count);
        Strengths = arena.Alloc<double>(Sources);
        for (int particle = 0, source = 0, tracer = Sources; particle < given.Count; particle++)
        {
            if (given.Circulations[particle] != 0)
            {
                (Strengths[source], order[source++]) = (given.Circulations[particle] / Math.Tau, particle);
            }
            else if (given.TargetCount is null)
            {
                order[tracer++] = particle;
            }
        }

        for (int target = 0; target < given.TargetCount; target++)
        {
            order[Sources + target] = target;
        }

        KernelCore = Core > 0 ? Core : Math.Clamp(Math.ScaleB(LargestCoordinate(given), -100), 1e-130, 1e100);
    }

    public VortexSettings Settings { get; }

    public ParticleArrays Given { get; }

    public Lattice Lattice { get; }

    /// <summary>0 for point vortices.</summary>
    public double Core { get; }

    /// <summary>The core; for point vortices, one far below what the positions can resolve.</summary>
    public double KernelCore { get; }

    /// <summary>The method that gives the flow.</summary>
    public VortexMethod Method => Core == 0 ? VortexMethod.Direct : Settings.Method;

    /// <summary>Whether the core is above zero only because none was given.</summary>
    public bool HasDefaultCore => Settings.Core is null && Core > 0;

    /// <summary>The settings, with the method and the core that are really used.</summary>
    public VortexSettings SettingsAsUsed => Settings with
    {
        Method = Method,
        Core = Core,
        Tolerance = Method == Settings.Method ? Settings.Tolerance : null,
    };

    /// <summary>The side of a cell under particle in cell. Without a domain, no cell is larger than the core.</summary>
    public double UsedCell => Settings.Domain is null ? Math.Min(Core, Lattice.Cell) : Lattice.Cell;

    public int Count { get; }

    public int Sources { get; }

    public int FirstTarget { get; }

    public int Stride { get; }

    /// <summary>Each source's circulation over 2π.</summary>
    public double* Strengths { get; }

    /// <summary>From the particles' positions, and the caller's targets.</summary>
    public void Read(double* positions, double* planes)
    {
        int own = Given.TargetCount is null ? Count : Sources;
        for (int slot = 0; slot < Count; slot++)
        {
            double* row = (slot < own ? positions : Given.Targets) + (2L * order[slot]);
            (planes[slot], planes[Stride + slot]) = (row[0], row[1]);
        }
    }

    /// <summary>A copy of all points in the order of their slots, for the check of accuracy.</summary>
    public SystemState ToState(double* planes)
    {
        SystemState state =
            new(new Vec3<Scalar64>[Count], new Vec3<Scalar64>[Count], new double[Count], order.Span.ToArray());
        for (int slot = 0; slot < Count; slot++)
        {
            state.Positions[slot] = new(planes[slot], planes[Stride + slot], 0);
            state.Strengths[slot] = slot < Sources ? Given.Circulations[order[slot]] : 0;
        }

        return state;
    }

    /// <summary>The targets' vectors, as the caller's rows.</summary>
    public void Write(double* planes, double* rows)
    {
        for (int slot = FirstTarget; slot < Count; slot++)
        {
            (rows[2L * order[slot]], rows[(2L * order[slot]) + 1]) = (planes[slot], planes[Stride + slot]);
        }
    }

    /// <summary>The bounds of the first few points; NaN unless all are finite.</summary>
    public Domain Bounds(double* planes, int count)
    {
        ((double xMin, double xMax), (double yMin, double yMax)) =
            (HostArray.Range(planes, count), HostArray.Range(planes + Stride, count));
        return new(xMin, xMax, yMin, yMax);
    }

    /// <summary>The bounds of all points.</summary>
    /// <exception cref="StepException">One is outside the domain, or too far for double precision.</exception>
    public Domain Bounds(double* planes)
    {
        Domain bounds = Bounds(planes, Count);
        (double xMin, double xMax, double yMin, double yMax) = bounds;
        if (!double.IsFinite(xMin + xMax + yMin + yMax))
        {
            throw new StepException(StepException.Overflow);
        }

        Domain? domain = Settings.Method == VortexMethod.Direct ? null : Settings.Domain;
        if (domain is Domain box && !(box.Holds(xMin, yMin) && box.Holds(xMax, yMax)))
        {
            int slot = Enumerable.Range(0, Count).First(each => !box.Holds(planes[each], planes[Stride + each]));
            string kind = slot >= Sources && Given.TargetCount is not null ? "target" : "particle";
            throw new StepException(FormattableString.Invariant(
                $"{kind} {order[slot]} is outside the domain, at ({planes[slot]:G9}, {planes[Stride + slot]:G9})") +
                "; widen the domain, or pass domain=None to follow the particles");
        }

        return bounds.Side < 1e50 * KernelCore
            ? bounds
            : throw new StepException(
                "the particles are more than 1e50 cores apart; choose other units, or a smaller dt");
    }

    private static double LargestCoordinate(in ParticleArrays given) => Math.Max(
        HostArray.MaxAbs(given.Positions, 2L * given.Count),
        HostArray.MaxAbs(given.Targets, 2L * (given.TargetCount ?? 0)));
}
