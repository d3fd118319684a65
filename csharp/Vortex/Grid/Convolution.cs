using System.Numerics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.Vortex;

/// <summary>
/// Hockney's method (1970): the convolution of a grid with a kernel in free space, by transforms of twice its size. No
/// transform is spent on rows of padding, or on the half of the spectrum that a real grid repeats.
/// </summary>
internal abstract unsafe class Convolution : IDisposable
{
    protected Convolution(int width, int height)
    {
        // An odd number of cache lines keeps a column out of a single set of the cache.
        (Width, Height, Stride) = (width, height, Simd.RoundUp(width) + 8);
        Grid = Arena.AllocZeroed<double>((long)Stride * height);
    }

    public int Width { get; }

    public int Height { get; }

    public int Stride { get; }

    /// <summary>Rows of <see cref="Stride"/> numbers. All must be zero or set before <see cref="Apply"/>.</summary>
    public double* Grid { get; }

    protected Arena Arena { get; } = new();

    /// <summary>The least size of at least this that transforms quickly.</summary>
    public static int NextFastLength(int least)
    {
        for (int size = Simd.RoundUp(Math.Max(least, 8), 4); ; size += 4)
        {
            int rest = size >> BitOperations.TrailingZeroCount(size);
            if (3 * 3 * 3 * 3 * 5 * 5 * 5 % rest == 0)
            {
                return size;
            }
        }
    }

    /// <summary>Both sizes must be good ones.</summary>
    public static Convolution Of(Workspace workspace, int width, int height, IGridKernel kernel) =>
        Simd.Select<double, Convolution>(workspace.VectorBits, new Factory(workspace.Team, width, height, kernel));

    /// <summary>Replaces the grid by its convolution.</summary>
    public abstract void Apply();

    public void Dispose() => Arena.Dispose();

    private sealed class Factory(Team team, int width, int height, IGridKernel kernel) : ISimdFactory<Convolution>
    {
        public Convolution Create<T, TReal>()
            where T : unmanaged, ISimd<T, TReal>
            where TReal : unmanaged, IFloatingPoint<TReal>
        {
            Convolution<T>? made = null;
            try
            {
                (made = new(team, width, height)).TransformKernel(kernel);
                return made;
            }
            catch
            {
                made?.Dispose();
                throw;
            }
        }
    }
}

/// <summary>
/// Along y, the lanes are neighbouring columns, and two vectors of them ride in one complex transform. Along x, the
/// lanes are neighbouring frequencies of y: a band.
/// </summary>
internal sealed unsafe class Convolution<T> : Convolution
    where T : unmanaged, ILanes<T>
{
    private readonly Team team;
    private readonly Fft<T> alongX, alongY;
    private readonly int bands, strips, bandLength, lineLength;

    // For each band, a number for each x; and the kernel's spectrum, for each frequency of x up to the middle.
    private readonly Complex<T>* halfway, lines;
    private readonly T* spectrum;

    public Convolution(Team team, int width, int height)
        : base(width, height)
    {
        (this.team, alongX, alongY) = (team, new(width), new(height));
        (bands, strips) = ((height / T.Count) + 1, (width + (2 * T.Count) - 1) / (2 * T.Count));
        (bandLength, lineLength) = ((2 * T.Count * strips) + 1, (2 * Math.Max(width, height)) + (4 * T.Count));
        halfway = Arena.Alloc<Complex<T>>((long)bands * bandLength);
        spectrum = Arena.Alloc<T>(bands * (width + 1L));
        lines = Arena.Alloc<Complex<T>>((long)lineLength * team.Size, sparse: true);
    }

    /// <summary>
    /// An even kernel's spectrum is the real part of a quarter's, with each value counted for its mirrors.
    /// </summary>
    public void TransformKernel(IGridKernel kernel)
    {
        team.For(Height, (y, _) =>
        {
            for (int x = 0; x < Width; x++)
            {
                Grid[((long)y * Stride) + x] = kernel.At(x, y) * (x > 0 ? 2 : 1) * (y > 0 ? 2 : 1);
            }
        });

        // The lengths, and the 2 that parting a pair of columns leaves.
        double scale = 1 / (16.0 * Width * Height);
        double[] filter = [.. Enumerable.Range(0, Width + 1).Select(k => scale * kernel.Filter(Math.PI * k / Width))];
        team.For(strips, ColumnsForward);
        team.For(bands, (band, member) =>
        {
            Complex<T>* line = lines + ((long)member * lineLength), row = halfway + ((long)band * bandLength);
            T across = default;
            for (int lane = 0; lane < T.Count; lane++)
            {
                ((double*)&across)[lane] = kernel.Filter(Math.PI * Math.Min((band * T.Count) + lane, Height) / Height);
            }

            for (int x = 0; x < Width; x++)
            {
                line[x] = new(row[x].Re * across, default);
            }

            alongX.Forward(line);
            for (int k = 0; k <= Width; k++)
            {
                spectrum[(band * (Width + 1L)) + k] = line[alongX.Permutation[k]].Re * T.Broadcast(filter[k]);
            }
        });
    }

    public override void Apply()
    {
        ForEach(strips, ColumnsForward);
        ForEach(bands, Rows);
        ForEach(strips, ColumnsBack);
    }

    /// <summary>A small grid would spend longer passing between the cores' caches than in its transforms.</summary>
    private void ForEach(int count, Team.Body body)
    {
        if (Width * (long)Height > 10_000)
        {
            team.For(count, body);
            return;
        }

        for (int item = 0; item < count; item++)
        {
            body(item, 0);
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void ColumnsForward(int strip, int member)
    {
        Complex<T>* line = lines + ((long)member * lineLength), parted = line + (2 * Height);
        double* column = Grid + (2 * T.Count * strip);
        for (nint y = 0; y < Height; y++)
        {
            line[y] = *(Complex<T>*)(column + (y * Stride));
        }

        alongY.Forward(line);
        int[] permutation = alongY.Permutation;
        for (int band = 0; band < bands; band++)
        {
            for (int lane = 0; lane < T.Count; lane++)
            {
                int k = Math.Min((band * T.Count) + lane, Height);
                Complex<T> own = line[permutation[k]], mirror = line[permutation[k == 0 ? 0 : permutation.Length - k]];
                parted[lane] = new(own.Re + mirror.Re, own.Im - mirror.Im);
                parted[T.Count + lane] = new(own.Im + mirror.Im, mirror.Re - own.Re);
            }

            Transpose(parted, halfway + ((long)band * bandLength) + (2 * T.Count * strip));
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void Rows(int band, int member)
    {
        Complex<T>* line = lines + ((long)member * lineLength), row = halfway + ((long)band * bandLength);
        new Span<Complex<T>>(row, Width).CopyTo(new(line, Width));
        alongX.Forward(line);
        T* factors = spectrum + (band * (Width + 1L));
        int[] permutation = alongX.Permutation;
        for (int k = 0; k < permutation.Length; k++)
        {
            line[permutation[k]] = factors[Math.Min(k, permutation.Length - k)] * line[permutation[k]];
        }

        alongX.Inverse(line);
        new Span<Complex<T>>(line, Width).CopyTo(new(row, Width));
    }

    [MethodImpl(AggressiveOptimization)]
    private void ColumnsBack(int strip, int member)
    {
        Complex<T>* line = lines + ((long)member * lineLength), parted = line + (2 * Height);
        int[] permutation = alongY.Permutation;
        for (int band = 0; band < bands; band++)
        {
            Transpose(halfway + ((long)band * bandLength) + (2 * T.Count * strip), parted);
            for (int lane = 0, k = band * T.Count; lane < T.Count && k <= Height; lane++, k++)
            {
                Complex<T> a = parted[lane], b = parted[T.Count + lane];
                line[permutation[k == 0 ? 0 : permutation.Length - k]] = new(a.Re + b.Im, b.Re - a.Im);
                line[permutation[k]] = Complex<T>.PlusI(a, b);
            }
        }

        alongY.Inverse(line);
        double* column = Grid + (2 * T.Count * strip);
        for (nint y = 0; y < Height; y++)
        {
            *(Complex<T>*)(column + (y * Stride)) = line[y];
        }
    }

    /// <summary>Exchanges index and lane in each of two squares of complex numbers.</summary>
    [MethodImpl(AggressiveInlining)]
    private static void Transpose(Complex<T>* from, Complex<T>* to)
    {
        for (int part = 0; part < 4; part++)
        {
            nint offset = (part / 2 * 2 * T.Count * T.Count) + (part % 2 * T.Count);
            Transposer.Square((double*)from + offset, (double*)to + offset, T.Count, 2 * T.Count);
        }
    }
}

/// <summary>A kernel that is even along both axes, at whole offsets that are not negative.</summary>
internal interface IGridKernel
{
    double At(int x, int y);

    /// <summary>A factor on its spectrum along each axis, at an angle from 0 to π.</summary>
    double Filter(double angle) => 1;
}
