using System.Numerics;
using System.Runtime.Intrinsics;

namespace Motes.Heat;

/// <summary>
/// A complex number for each of the eight <see cref="ComplexSteps"/>. A CPU with narrower vectors takes them in pieces.
/// </summary>
internal readonly struct EachStep(Vector512<double> real, Vector512<double> imaginary)
{
    private readonly Vector512<double> real = real, imaginary = imaginary;

    public Complex this[int step] => new(real[step], imaginary[step]);

    public static EachStep Of(Complex[] numbers) => new(
        Vector512.Create(Array.ConvertAll(numbers, number => number.Real)),
        Vector512.Create(Array.ConvertAll(numbers, number => number.Imaginary)));

    [MethodImpl(AggressiveInlining)]
    public EachStep TimesPlus(EachStep factor, double addend) => new(
        MulAdd(real, factor.real, MulAdd(imaginary, -factor.imaginary, Vector512.Create(addend))),
        MulAdd(real, factor.imaginary, imaginary * factor.real));

    /// <summary>The real part of the sum, over the steps, of this number times the other.</summary>
    [MethodImpl(AggressiveInlining)]
    public double RealPartOfProduct(EachStep other)
    {
        Vector512<double> parts = MulAdd(imaginary, -other.imaginary, real * other.real);
        Vector256<double> halves = parts.GetLower() + parts.GetUpper();
        return Vector128.Sum(halves.GetLower() + halves.GetUpper());
    }

    [MethodImpl(AggressiveInlining)]
    private static Vector512<double> MulAdd(Vector512<double> a, Vector512<double> b, Vector512<double> c) =>
        Vector512.MultiplyAddEstimate(a, b, c);
}
