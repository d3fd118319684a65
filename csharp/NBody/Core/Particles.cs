using Motes.Compute;
using Motes.Lanes;
using Motes.Spatial;

namespace Motes.NBody;

/// <summary>
/// Translates between the caller's bodies and the order, layout and units in which the kernels work. It holds the
/// masses, while positions and velocities are in arrays of their own.
/// </summary>
/// <remarks>
/// <para>
/// The bodies with mass are the sources, and come first. Those without are the tracers, which feel gravity but exert
/// none. A body's place in this order is its slot.
/// </para>
/// <para>
/// The caller stores a vector for each body as a row of x, y and z. The kernels store all x, then all y, then all z, so
/// that one instruction can load a coordinate of several bodies. Each of these three runs is called a plane, and has
/// <see cref="Stride"/> numbers.
/// </para>
/// <para>
/// The units of length and mass are near the system's extent and its largest mass, so that nothing overflows a float.
/// They are powers of two, so the conversion rounds nothing, and no result depends on their choice.
/// </para>
/// </remarks>
internal sealed unsafe class Particles
{
    /// <summary>With at most this many bodies, an index into three planes fits in an int.</summary>
    public const int MostBodies = 500_000_000;

    // A unit lies between 2⁻¹⁰⁰⁰ and about 2¹⁰⁰⁰, so that both it and its inverse are normal doubles.
    private const int LargestExponent = 1000;

    // The widest vector has this many doubles. So few bodies never use floats on the CPU, and need no more padding.
    private const int ShortestStride = 8;

    // Floats end near 1e-38. A mass below this share of the heaviest would leave too little of that range for its pull.
    private const double LightestMassForFloats = 1e-25;

    // Two floats hold a position to 4e-15 of the extent. That is a float's own rounding of a separation of about 1e-7,
    // whose square this is.
    private const double LeastSquareForFloats = 1e-14;

    // All pairs of this many bodies are searched for such a separation. A larger sample would find smaller clumps, but
    // would slow every call. The size was chosen by trial.
    private const int SampleSize = 48;

    private readonly ArenaArray<int> callerIndices;
    private readonly double* givenMasses;

    public Particles(Arena arena, GravitySettings settings, int count, double* positions, double* masses)
    {
        Settings = settings;
        Count = count;
        Stride = Simd.RoundUp(count, count <= ShortestStride ? ShortestStride : Simd.MostLanes);
        Sources = settings.G > 0 ? CountMassive(count, masses) : 0;
        givenMasses = masses;

        int massExponent = MassExponent(count, masses);
        int lengthExponent = LengthExponent(count, (Vec3<Scalar64>*)positions, settings.Softening);
        Unit = Math.ScaleB(1, lengthExponent);
        Softening2 = settings.Softening / Unit * (settings.Softening / Unit);
        ScaledG = Math.ScaleB(settings.G, massExponent - (3 * lengthExponent));
        PotentialUnit = Math.ScaleB(settings.G, massExponent - lengthExponent);
        Require.That(
            Sources == 0 || count == 1 || ScaledG is > 1e-290 and < 1e290,
            "G * mass / extent^3",
            "from 1e-290 to 1e290; choose other units",
            ScaledG);

        callerIndices = arena.AllocArray<int>(count);
        Masses = arena.AllocZeroed<double>(Stride);
        AssignSlots(Math.ScaleB(1, -massExponent));
        IsSingle = settings.Precision == Precision.Single
            && MassesFitFloats()
            && SeparationsFitFloats((Vec3<Scalar64>*)positions);
    }

    public GravitySettings Settings { get; }

    /// <summary>Whether single precision is asked for, and floats have the range for these bodies.</summary>
    public bool IsSingle { get; }

    public int Count { get; }

    /// <summary>How many bodies exert gravity. They have the first slots.</summary>
    public int Sources { get; }

    /// <summary>How many of the last tracers stand for places at which the caller asked for the field.</summary>
    public int Targets { get; init; }

    /// <summary>Whether a field may leave out the sums on the sources.</summary>
    public bool OnlyTracers => Targets > 0;

    /// <summary>After mergers, the number that each body had at the start of the run. Otherwise it is null.</summary>
    public int* Numbers { get; set; }

    /// <summary>The first slot for which a field must compute its sums.</summary>
    public int FirstWanted => OnlyTracers ? Sources : 0;

    /// <summary>The length of a plane, which is the number of bodies rounded up to whole vectors.</summary>
    public int Stride { get; }

    /// <summary>The mass in each slot. In these units every mass is below 2.</summary>
    public double* Masses { get; }

    /// <summary>The unit of length, measured in the caller's unit. Time keeps the caller's unit.</summary>
    public double Unit { get; }

    /// <summary>The square of the softening length. In these units it is at most 1.</summary>
    public double Softening2 { get; }

    /// <summary>G in these units.</summary>
    public double ScaledG { get; }

    /// <summary>The factor that turns Σ m/r in these units into Σ Gm/r in the caller's.</summary>
    public double PotentialUnit { get; }

    public static void CheckMasses(int count, double* masses)
    {
        for (int body = 0; body < count; body++)
        {
            // Testing first spares the formatting of a name for every valid mass.
            if (!(masses[body] >= 0 && double.IsFinite(masses[body])))
            {
                Require.NonNegative(masses[body], $"masses[{body}]");
            }
        }
    }

    /// <summary>The row of a body in the caller's arrays.</summary>
    public int CallerIndex(int slot) => callerIndices[slot];

    /// <summary>The number by which a message names a body. It differs from the row only after a merger.</summary>
    public int NumberOf(int slot) => Numbers is null ? callerIndices[slot] : Numbers[callerIndices[slot]];

    /// <summary>A body's mass in the caller's unit.</summary>
    public double GivenMass(int slot) => givenMasses[callerIndices[slot]];

    /// <summary>Reads one body's vector from three planes.</summary>
    [MethodImpl(AggressiveInlining)]
    public Vec3<Scalar64> At(double* planes, int slot) =>
        new(planes[slot], planes[Stride + slot], planes[(2 * Stride) + slot]);

    /// <summary>Writes one body's vector to three planes.</summary>
    public void Set(double* planes, int slot, Vec3<Scalar64> value)
    {
        planes[slot] = value.X.Value;
        planes[Stride + slot] = value.Y.Value;
        planes[(2 * Stride) + slot] = value.Z.Value;
    }

    /// <summary>The mean of a vector, weighted by the masses. For the positions it is the centre of mass.</summary>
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

    /// <summary>Converts the caller's rows to planes, and fills the planes' padding with zeros.</summary>
    public void Read(double* rows, double* planes)
    {
        double scale = 1 / Unit;
        for (int axis = 0; axis < 3; axis++, planes += Stride)
        {
            for (int slot = 0; slot < Stride; slot++)
            {
                planes[slot] = slot < Count ? rows[(3 * callerIndices[slot]) + axis] * scale : 0;
            }
        }
    }

    /// <summary>
    /// Converts planes to the caller's rows, and returns whether all numbers are finite. If low parts are given, the
    /// shift is added to each vector, and then its low part.
    /// </summary>
    public bool Write(double* planes, double* rows, double* lows = null, Vec3<Scalar64> shift = default)
    {
        // The difference x − x is zero for a finite x, and NaN for any other.
        Vec3<Scalar64> zeroIfFinite = default;
        for (int slot = 0; slot < Count; slot++)
        {
            Vec3<Scalar64> row = Unit * (lows is null ? At(planes, slot) : At(planes, slot) + shift + At(lows, slot));
            ((Vec3<Scalar64>*)rows)[callerIndices[slot]] = row;
            zeroIfFinite += row - row;
        }

        return zeroIfFinite.LengthSquared.Value == 0;
    }

    private static int CountMassive(int count, double* masses)
    {
        int massive = 0;
        for (int body = 0; body < count; body++)
        {
            massive += masses[body] > 0 ? 1 : 0;
        }

        return massive;
    }

    /// <summary>The exponent of the largest power of two that is at most the heaviest mass.</summary>
    private static int MassExponent(int count, double* masses)
    {
        double heaviest = 0;
        for (int body = 0; body < count; body++)
        {
            heaviest = double.MaxNative(heaviest, masses[body]);
        }

        return heaviest > 0 ? Math.Max(Math.ILogB(heaviest), -LargestExponent) : 0;
    }

    /// <summary>
    /// The exponent of the least power of two above the extent. The extent is the largest offset of any body from the
    /// first along an axis, or the softening length if that is larger.
    /// </summary>
    private static int LengthExponent(int count, Vec3<Scalar64>* positions, double softening)
    {
        double extent = softening;
        for (int body = 0; body < count; body++)
        {
            Vec3<Scalar64> d = Vec3<Scalar64>.Abs(positions[body] - positions[0]);
            extent = double.MaxNative(extent, double.MaxNative(d.X.Value, double.MaxNative(d.Y.Value, d.Z.Value)));
        }

        return extent > 0 ? Math.Clamp(Math.ILogB(extent), -LargestExponent, LargestExponent) + 1 : 0;
    }

    /// <summary>Puts the sources before the tracers, and keeps the caller's order within each kind.</summary>
    private void AssignSlots(double massScale)
    {
        int nextSource = 0;
        int nextTracer = Sources;
        for (int body = 0; body < Count; body++)
        {
            if (givenMasses[body] > 0 && Sources > 0)
            {
                callerIndices[nextSource] = body;
                Masses[nextSource] = givenMasses[body] * massScale;
                nextSource++;
            }
            else
            {
                callerIndices[nextTracer] = body;
                nextTracer++;
            }
        }
    }

    private bool MassesFitFloats()
    {
        for (int slot = 0; slot < Sources; slot++)
        {
            if (Masses[slot] < LightestMassForFloats)
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>
    /// Whether a sample of the bodies is free of pairs that are too close for floats. If even a sample has such a pair
    /// then they are common, as in tight clumps that lie far apart, or in a cluster with one very distant body.
    /// </summary>
    private bool SeparationsFitFloats(Vec3<Scalar64>* positions)
    {
        Span<Vec3<Scalar64>> sample = stackalloc Vec3<Scalar64>[Math.Min(Count, SampleSize)];
        for (int draw = 0; draw < sample.Length; draw++)
        {
            sample[draw] = 1 / Unit * (positions[CellList.Sample(draw, Count)] - positions[0]);
            foreach (Vec3<Scalar64> other in sample[..draw])
            {
                // A body can be drawn twice, so a separation of zero does not count.
                double square = (sample[draw] - other).LengthSquared.Value;
                if (square > 0 && square + Softening2 < LeastSquareForFloats)
                {
                    return false;
                }
            }
        }

        return true;
    }
}
