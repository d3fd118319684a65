using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// A weighted least-squares fit of a polynomial about a point, one point in each lane, by the normal equations. Offsets
/// are in units of the stencil's radius. The unknowns are u, its gradient, its pure second derivatives, the mixed, and
/// then those of the basis's higher terms.
/// </summary>
internal readonly struct Fit<T, TBasis>(TBasis scratch, int dimensions)
    where T : unmanaged, ILanes<T>
    where TBasis : struct, IBasis<T>
{
    public int Terms
    {
        [MethodImpl(AggressiveInlining)]
        get => scratch.Terms(dimensions);
    }

    public int Dimensions => dimensions;

    private int Unknowns
    {
        [MethodImpl(AggressiveInlining)]
        get => scratch.Stride;
    }

    private int Matrix
    {
        [MethodImpl(AggressiveInlining)]
        get => 2 * scratch.Stride;
    }

    /// <summary>exp(−6.25 d²) for d² up to 1, as a Taylor series at a sixteenth of the argument, squared up.</summary>
    [MethodImpl(AggressiveInlining)]
    public static T Weight(T square)
    {
        T x = square * T.Broadcast(-6.25 / 16), one = T.Broadcast(1);
        T sum = T.MulAdd(T.MulAdd(x, T.Broadcast(1.0 / 40320), T.Broadcast(1.0 / 5040)), x, T.Broadcast(1.0 / 720));
        sum = T.MulAdd(
            T.MulAdd(T.MulAdd(sum, x, T.Broadcast(1.0 / 120)), x, T.Broadcast(1.0 / 24)), x, T.Broadcast(1.0 / 6));
        sum = T.MulAdd(T.MulAdd(T.MulAdd(sum, x, T.Broadcast(0.5)), x, one), x, one);
        sum *= sum;
        sum *= sum;
        sum *= sum;
        return sum * sum;
    }

    [MethodImpl(AggressiveInlining)]
    public ref T Unknown(int term) => ref scratch[Unknowns + term];

    public void Clear() => ClearUpTo(Matrix + (Terms * (Terms + 1) / 2));

    public void ClearUnknowns() => ClearUpTo(Matrix);

    /// <summary>Adds the row of the value at an offset. <see cref="EndValues"/> must follow the last.</summary>
    [MethodImpl(AggressiveInlining)]
    public void AddValue(Vec3<T> d, T weight)
    {
        if (!scratch.TryAddMoments(d, weight))
        {
            SetValueRow(d);
            AddRow(weight);
        }
    }

    public void EndValues() => scratch.WriteMatrix();

    /// <summary>Makes the present row that of the value at an offset.</summary>
    [MethodImpl(AggressiveInlining)]
    public void SetValueRow(Vec3<T> d)
    {
        Vec3<T> half = T.Broadcast(0.5) * d;
        SetLowerTerms(T.Broadcast(1), d, half * d);
        scratch[1 + (2 * dimensions)] = d.X * d.Y;
        scratch[8] = d.X * d.Z;
        scratch[9] = d.Y * d.Z;
        scratch.SetHigherTerms();
    }

    /// <summary>Makes it that of a·u + b·∇u + c·(uxx, uyy, uzz).</summary>
    [MethodImpl(AggressiveInlining)]
    public void SetRow(T a, Vec3<T> b, Vec3<T> c)
    {
        SetLowerTerms(a, b, c);
        for (int i = 1 + (2 * dimensions), end = Terms; i < end; i++)
        {
            scratch[i] = default;
        }
    }

    [MethodImpl(AggressiveInlining)]
    public void AddRow(T weight)
    {
        for (int i = 0, at = Matrix, terms = Terms; i < terms; i++)
        {
            T weighted = weight * scratch[i];
            for (int j = 0; j <= i; j++, at++)
            {
                scratch[at] = T.MulAdd(weighted, scratch[j], scratch[at]);
            }
        }
    }

    /// <summary>
    /// Adds a multiple of the present row to the unknowns, which hold the right-hand side until solved.
    /// </summary>
    public void AddToUnknowns(T factor)
    {
        for (int i = 0; i < Terms; i++)
        {
            Unknown(i) = T.MulAdd(factor, scratch[i], Unknown(i));
        }
    }

    /// <summary>The present row times the unknowns.</summary>
    [MethodImpl(AggressiveInlining)]
    public T Evaluate()
    {
        T sum = default;
        for (int i = 0, terms = Terms; i < terms; i++)
        {
            sum = T.MulAdd(scratch[i], scratch[Unknowns + i], sum);
        }

        return sum;
    }

    /// <summary>
    /// Near the variance of the offsets so far along their thinnest direction: one over the trace of the inverse of
    /// their covariance.
    /// </summary>
    public T LeastVariance()
    {
        T one = T.Broadcast(1), over = one / scratch[Matrix];
        T x = scratch[Matrix + 1] * over, y = scratch[Matrix + 3] * over, z = scratch[Matrix + 6] * over;
        T xx = (scratch[Matrix + 2] * over) - (x * x), xy = (scratch[Matrix + 4] * over) - (x * y);
        T yy = (scratch[Matrix + 5] * over) - (y * y), area = (xx * yy) - (xy * xy);
        if (dimensions == 2)
        {
            return area / (xx + yy);
        }

        T xz = (scratch[Matrix + 7] * over) - (x * z), yz = (scratch[Matrix + 8] * over) - (y * z);
        T zz = (scratch[Matrix + 9] * over) - (z * z);
        T volume = (zz * area) - (xz * ((xz * yy) - (yz * xy))) - (yz * ((yz * xx) - (xz * xy)));
        return volume / (area + ((xx + yy) * zz) - (xz * xz) - (yz * yz));
    }

    /// <summary>
    /// Cholesky's factors, with the diagonal inverted. Returns the least pivot; NaN or tiny if singular.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public T Factor()
    {
        T least = T.Broadcast(1);
        for (int i = 0, row = Matrix; i < Terms; i++, row += i)
        {
            for (int j = 0, other = Matrix; j <= i; j++, other += j)
            {
                T sum = scratch[row + j];
                for (int k = 0; k < j; k++)
                {
                    sum -= scratch[row + k] * scratch[other + k];
                }

                least = j < i ? least : T.IfAtMost(least, sum, least, T.IfAtMost(default, sum, sum, default));
                scratch[row + j] = j < i ? sum * scratch[other + j] : T.Broadcast(1) / T.Sqrt(sum);
            }
        }

        return least;
    }

    /// <summary>Turns a right-hand side in the unknowns into the solution.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void Solve()
    {
        for (int i = 0, row = Matrix; i < Terms; i++, row += i)
        {
            T sum = Unknown(i);
            for (int k = 0; k < i; k++)
            {
                sum -= scratch[row + k] * Unknown(k);
            }

            Unknown(i) = sum * scratch[row + i];
        }

        for (int i = Terms - 1; i >= 0; i--)
        {
            int row = Matrix + (i * (i + 1) / 2);
            T solved = Unknown(i) * scratch[row + i];
            Unknown(i) = solved;
            for (int k = 0; k < i; k++)
            {
                Unknown(k) -= scratch[row + k] * solved;
            }
        }
    }

    [MethodImpl(AggressiveInlining)]
    private void SetLowerTerms(T a, Vec3<T> b, Vec3<T> c)
    {
        // In the plane, each z is overwritten by the next term.
        scratch[0] = a;
        scratch[1] = b.X;
        scratch[2] = b.Y;
        scratch[3] = b.Z;
        scratch[1 + dimensions] = c.X;
        scratch[2 + dimensions] = c.Y;
        scratch[3 + dimensions] = c.Z;
    }

    private void ClearUpTo(int end)
    {
        for (int i = Unknowns; i < end; i++)
        {
            scratch[i] = default;
        }
    }
}
