using Motes.Compute;
using Motes.Lanes;
using Motes.Spatial;

namespace Motes.NBody;

/// <summary>
/// The bodies of a call in the kernels' terms. Those with mass come first. A vector of all bodies is three planes of
/// <see cref="Stride"/> numbers. Lengths and masses are in powers of two near the largest, so nothing overflows a
/// float, and no result depends on the choice.
/// </summary>
internal sealed unsafe class Particles
{
    public const int MostBodies = 500_000_000;

    private readonly ArenaArray<int> order;
    private readonly double* givenMasses;
    private readonly int lengthPower;

    public Particles(Arena arena, GravitySettings settings, int count, double* positions, double* masses)
    {
        (Settings, Count, Stride) = (settings, count, Simd.RoundUp(count, count <= 8 ? 8 : Simd.MostLanes));
        givenMasses = masses;
        double heaviest = 0, extent = settings.Softening;
        for (int body = 0; body < count; body++)
        {
            heaviest = double.MaxNative(heaviest, masses[body]);
            Sources += masses[body] > 0 && settings.G > 0 ? 1 : 0;
        }

        for (Vec3<Scalar64>* at = (Vec3<Scalar64>*)positions, first = at; at < first + count; at++)
        {
            Vec3<Scalar64> d = Vec3<Scalar64>.Abs(*at - *first);
            extent = double.MaxNative(extent, double.MaxNative(d.X.Value, double.MaxNative(d.Y.Value, d.Z.Value)));
        }

        int massPower = heaviest > 0 ? Math.Max(Math.ILogB(heaviest), -1000) : 0;
        lengthPower = extent > 0 ? Math.Clamp(Math.ILogB(extent), -1000, 1000) + 1 : 0;
        Unit = Math.ScaleB(1, lengthPower);
        Softening2 = settings.Softening / Unit * (settings.Softening / Unit);
        ScaledG = Math.ScaleB(settings.G, massPower - (3 * lengthPower));
        PotentialUnit = Math.ScaleB(settings.G, massPower - lengthPower);
        Require.That(
            Sources == 0 || count == 1 || ScaledG is > 1e-290 and < 1e290,
            "G * mass / extent^3",
            "from 1e-290 to 1e290; choose other units",
            ScaledG);

        double massScale = Math.ScaleB(1, -massPower);
        order = arena.AllocArray<int>(count);
        Masses = arena.AllocZeroed<double>(Stride);
        for (int body = 0, source = 0, tracer = Sources; body < count; body++)
        {
            int slot = masses[body] > 0 && Sources > 0 ? source++ : tracer++;
            order[slot] = body;
            Masses[slot] = slot < Sources ? masses[body] * massScale : 0;
        }

        IsSingle = settings.Precision == Precision.Single && FitFloats((Vec3<Scalar64>*)positions);
    }

    public GravitySettings Settings { get; }

    /// <summary>Whether single precision is asked for, and floats have the range for these bodies.</summary>
    public bool IsSingle { get; }

    public int Count { get; }

    /// <summary>How many bodies have mass.</summary>
    public int Sources { get; }

    /// <summary>So many bodies at the end are only places at which a sum is wanted.</summary>
    public int Targets { get; init; }

    /// <summary>Whether a field may leave out the sums on the sources.</summary>
    public bool OnlyTracers => Targets > 0;

    /// <summary>After mergers, the first number of each body.</summary>
    public int* Numbers { get; set; }

    public int FirstWanted => OnlyTracers ? Sources : 0;

    public int Stride { get; }

    /// <summary>Each below 2.</summary>
    public double* Masses { get; }

    /// <summary>The unit of length.</summary>
    public double Unit { get; }

    /// <summary>The softening length squared; at most 1.</summary>
    public double Softening2 { get; }

    /// <summary>G in these units.</summary>
    public double ScaledG { get; }

    /// <summary>Turns a sum of mass over distance into the caller's potential.</summary>
    public double PotentialUnit { get; }

    public static void CheckMasses(int count, double* masses)
    {
        for (int body = 0; body < count; body++)
        {
            if (!(masses[body] >= 0 && double.IsFinite(masses[body])))
            {
                Require.NonNegative(masses[body], $"masses[{body}]");
            }
        }
    }

    /// <summary>The caller's number of a body.</summary>
    public int CallerIndex(int slot) => order[slot];

    /// <summary>The number by which a message names it, which after a merger is another.</summary>
    public int NumberOf(int slot) => Numbers is null ? order[slot] : Numbers[order[slot]];

    public double GivenMass(int slot) => givenMasses[order[slot]];

    [MethodImpl(AggressiveInlining)]
    public Vec3<Scalar64> At(double* planes, int slot) =>
        new(planes[slot], planes[Stride + slot], planes[(2 * Stride) + slot]);

    public void Set(double* planes, int slot, Vec3<Scalar64> value) =>
        (planes[slot], planes[Stride + slot], planes[(2 * Stride) + slot]) =
            (value.X.Value, value.Y.Value, value.Z.Value);

    /// <summary>The mean of a vector over the masses.</summary>
    public Vec3<Scalar64> Mean(double* planes)
    {
        Vec3<Scalar64> mean = default;
        double total = 0;
        for (int slot = 0; slot < Sources; slot++)
        {
            total += Masses[slot];
            mean += total > 0 ? Masses[slot] / total * (At(planes, slot) - mean) : default;
        }

        return mean;
    }

    /// <summary>From the caller's rows of x, y, z to planes.</summary>
    public void Read(double* rows, double* planes)
    {
        double scale = 1 / Unit;
        for (int axis = 0; axis < 3; axis++, planes += Stride)
        {
            for (int slot = 0; slot < Stride; slot++)
            {
                planes[slot] = slot < Count ? rows[(3 * order[slot]) + axis] * scale : 0;
            }
        }
    }

    /// <summary>The reverse; given low parts, it adds a shift and then those. Returns whether all is finite.</summary>
    public bool Write(double* planes, double* rows, double* lows = null, Vec3<Scalar64> shift = default)
    {
        Vec3<Scalar64> zeroIfFinite = default;
        for (int slot = 0; slot < Count; slot++)
        {
            Vec3<Scalar64> row = Unit * (lows is null ? At(planes, slot) : At(planes, slot) + shift + At(lows, slot));
            ((Vec3<Scalar64>*)rows)[order[slot]] = row;
            zeroIfFinite += row - row;
        }

        return zeroIfFinite.LengthSquared.Value == 0;
    }

    // Two floats hold a position to 4e-15 of the extent, which is too coarse where a sample already has a far closer
    // pair, as with distant clumps or one outlier.
    private bool FitFloats(Vec3<Scalar64>* positions)
    {
        const double LightestMass = 1e-25, LeastSquare = 1e-14;
        for (int slot = 0; slot < Sources; slot++)
        {
            if (Masses[slot] < LightestMass)
            {
                return false;
            }
        }

        Span<Vec3<Scalar64>> sample = stackalloc Vec3<Scalar64>[Math.Min(Count, 48)];
        for (int draw = 0; draw < sample.Length; draw++)
        {
            sample[draw] = 1 / Unit * (positions[CellList.Sample(draw, Count)] - positions[0]);
            foreach (Vec3<Scalar64> other in sample[..draw])
            {
                if ((sample[draw] - other).LengthSquared.Value is > 0 and var square &&
                    square + Softening2 < LeastSquare)
                {
                    return false;
                }
            }
        }

        return true;
    }
}
