namespace Motes.Meshfree;

/// <summary>
/// Stands for a product of powers of x, y and z by its three exponents, and lists such products in the two orders that
/// a <see cref="Polynomial{T}"/> uses: that of a fit's terms, and that of its moments.
/// </summary>
internal readonly record struct Monomial(int X, int Y, int Z)
{
    public int Degree => X + Y + Z;

    /// <summary>Whether this is x², y² or z².</summary>
    public bool IsPureSquare => Degree == 2 && (X == 2 || Y == 2 || Z == 2);

    public static Monomial operator *(Monomial a, Monomial b) => new(a.X + b.X, a.Y + b.Y, a.Z + b.Z);

    /// <summary>Lists all monomials up to a degree. The power of x changes fastest, and that of z slowest.</summary>
    public static List<Monomial> Moments(int dimensions, int degree) =>
    [
        .. from z in Enumerable.Range(0, dimensions == 2 ? 1 : degree + 1)
           from y in Enumerable.Range(0, degree - z + 1)
           from x in Enumerable.Range(0, degree - z - y + 1)
           select new Monomial(x, y, z),
    ];

    /// <summary>Lists the terms of a fit: those up to degree 2 as the fit orders them, and then by degree.</summary>
    public static List<Monomial> Terms(int dimensions, int degree)
    {
        Monomial x = new(1, 0, 0), y = new(0, 1, 0), z = new(0, 0, 1);
        List<Monomial> quadratic = dimensions == 2
            ? [default, x, y, x * x, y * y, x * y]
            : [default, x, y, z, x * x, y * y, z * z, x * y, x * z, y * z];
        IEnumerable<Monomial> higher = Moments(dimensions, degree).Where(term => term.Degree > 2);
        return [.. quadratic, .. higher.OrderBy(term => term.Degree)];
    }

    /// <summary>Splits off one factor of x if there is any, or else of y, or else of z.</summary>
    public (Monomial Lower, Monomial Linear) Split() => this switch
    {
        { X: > 0 } => (this with { X = X - 1 }, new(1, 0, 0)),
        { Y: > 0 } => (this with { Y = Y - 1 }, new(0, 1, 0)),
        _ => (this with { Z = Z - 1 }, new(0, 0, 1)),
    };
}
