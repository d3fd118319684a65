using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// Fits a polynomial about a point by weighted least squares, with one point in each lane. Each datum, such as a
/// neighbour's value, is a row of the polynomial's terms. The rows are summed into the normal equations, which are then
/// solved by Cholesky's method. Offsets are in units of the stencil's radius.
/// </summary>
/// <remarks>
/// The unknowns are u, its gradient, its pure second derivatives, its mixed ones, and then the coefficients of the
/// basis's higher terms. The fit holds one row at a time, the current row, which the methods named Set… write.
/// </remarks>
internal readonly struct Fit<T, TBasis>(TBasis scratch, int dimensions)
    where T : unmanaged, ILanes<T>
    where TBasis : struct, IBasis<T>
{
    // These are the places of the terms 1, x, y, z, xz and yz. The last three exist only in space.
    private const int One = 0, X = 1, Y = 2, Z = 3, XZ = 8, YZ = 9;

    public int Terms
    {
        [MethodImpl(AggressiveInlining)]
        get => scratch.Terms(dimensions);
    }

    public int Dimensions => dimensions;

    /// <summary>The place of the term x²/2, which those of y and z follow.</summary>
    private int FirstSquare
    {
        [MethodImpl(AggressiveInlining)]
        get => 1 + dimensions;
    }

    /// <summary>The place of the term xy, which is the first mixed one.</summary>
    private int XY
    {
        [MethodImpl(AggressiveInlining)]
        get => 1 + (2 * dimensions);
    }

    private int UnknownsStart
    {
        [MethodImpl(AggressiveInlining)]
        get => scratch.Stride;
    }

    private int MatrixStart
    {
        [MethodImpl(AggressiveInlining)]
        get => 2 * scratch.Stride;
    }

    /// <summary>One of the unknowns. Before <see cref="Solve"/> they hold the right-hand side.</summary>
    [MethodImpl(AggressiveInlining)]
    public ref T Unknown(int term) => ref scratch[UnknownsStart + term];

    /// <summary>Clears the unknowns and the matrix, to begin a new fit.</summary>
    public void Clear() => ClearUpTo(StartOfMatrixRow(Terms));

    public void ClearUnknowns() => ClearUpTo(MatrixStart);

    /// <summary>Adds the row of the value at an offset. <see cref="EndValues"/> must follow the last.</summary>
    [MethodImpl(AggressiveInlining)]
    public void AddValue(Vec3<T> offset, T weight)
    {
        if (!scratch.TryAddMoments(offset, weight))
        {
            SetValueRow(offset);
            AddRow(weight);
        }
    }

    public void EndValues() => scratch.WriteMatrix();

    /// <summary>Sets the current row to that of the polynomial's value at an offset.</summary>
    [MethodImpl(AggressiveInlining)]
    public void SetValueRow(Vec3<T> offset)
    {
        Vec3<T> half = T.Broadcast(0.5) * offset;
        SetUnmixedTerms(T.Broadcast(1), offset, half * offset);
        scratch[XY] = offset.X * offset.Y;

        // In the plane these two places are unused, or are overwritten by the higher terms.
        scratch[XZ] = offset.X * offset.Z;
        scratch[YZ] = offset.Y * offset.Z;
        scratch.SetHigherTerms();
    }

    /// <summary>Sets the current row to that of a·u + b·∇u + c·(uxx, uyy, uzz) at the centre.</summary>
    [MethodImpl(AggressiveInlining)]
    public void SetRow(T a, Vec3<T> b, Vec3<T> c)
    {
        SetUnmixedTerms(a, b, c);
        for (int i = XY, end = Terms; i < end; i++)
        {
            scratch[i] = default;
        }
    }

    /// <summary>Adds the current row's outer product with itself, times a weight, to the matrix.</summary>
    [MethodImpl(AggressiveInlining)]
    public void AddRow(T weight)
    {
        int entry = MatrixStart;
        for (int i = 0, terms = Terms; i < terms; i++)
        {
            T weighted = weight * scratch[i];
            for (int j = 0; j <= i; j++)
            {
                scratch[entry] = T.MulAdd(weighted, scratch[j], scratch[entry]);
                entry++;
            }
        }
    }

    /// <summary>Adds a multiple of the current row to the right-hand side, which the unknowns hold.</summary>
    public void AddToUnknowns(T factor)
    {
        for (int i = 0; i < Terms; i++)
        {
            Unknown(i) = T.MulAdd(factor, scratch[i], Unknown(i));
        }
    }

    /// <summary>The scalar product of the current row and the unknowns.</summary>
    [MethodImpl(AggressiveInlining)]
    public T Evaluate()
    {
        T sum = default;
        for (int i = 0, terms = Terms; i < terms; i++)
        {
            sum = T.MulAdd(scratch[i], scratch[UnknownsStart + i], sum);
        }

        return sum;
    }

    /// <summary>
    /// Estimates the variance of the offsets added so far along their thinnest direction, as one over the trace of the
    /// inverse of their covariance. The matrix holds their weighted sums until it is factored.
    /// </summary>
    public T LeastVariance()
    {
        T inverseWeight = 1 / Entry(One, One);
        T meanX = Entry(X, One) * inverseWeight;
        T meanY = Entry(Y, One) * inverseWeight;
        T xx = (Entry(X, X) * inverseWeight) - (meanX * meanX);
        T xy = (Entry(Y, X) * inverseWeight) - (meanX * meanY);
        T yy = (Entry(Y, Y) * inverseWeight) - (meanY * meanY);
        T minor = (xx * yy) - (xy * xy);
        if (dimensions == 2)
        {
            return minor / (xx + yy);
        }

        T meanZ = Entry(Z, One) * inverseWeight;
        T xz = (Entry(Z, X) * inverseWeight) - (meanX * meanZ);
        T yz = (Entry(Z, Y) * inverseWeight) - (meanY * meanZ);
        T zz = (Entry(Z, Z) * inverseWeight) - (meanZ * meanZ);
        T determinant = (zz * minor) - (xz * ((xz * yy) - (yz * xy))) - (yz * ((yz * xx) - (xz * xy)));
        return determinant / (minor + ((xx + yy) * zz) - (xz * xz) - (yz * yz));
    }

    /// <summary>
    /// Replaces the matrix by its Cholesky factor, whose diagonal is stored inverted to spare divisions. Returns the
    /// least pivot, or 1 if all are larger. That is tiny or zero if the matrix is singular.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public T Factor()
    {
        T leastPivot = T.Broadcast(1);
        for (int i = 0; i < Terms; i++)
        {
            int rowI = StartOfMatrixRow(i);
            int rowJ = MatrixStart;
            for (int j = 0; j < i; j++)
            {
                scratch[rowI + j] = Eliminate(rowI, rowJ, j) * scratch[rowJ + j];
                rowJ += j + 1;
            }

            T pivot = Eliminate(rowI, rowI, i);
            scratch[rowI + i] = T.Broadcast(1) / T.Sqrt(pivot);

            // A pivot that is negative or NaN counts as zero.
            Mask<T> isValid = pivot >= 0;
            leastPivot = LaneMath.Min(leastPivot, T.Select(isValid, pivot, default));
        }

        return leastPivot;
    }

    /// <summary>Turns the right-hand side in the unknowns into the solution, by two triangular solves.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void Solve()
    {
        for (int i = 0; i < Terms; i++)
        {
            int row = StartOfMatrixRow(i);
            T sum = Unknown(i);
            for (int k = 0; k < i; k++)
            {
                sum -= scratch[row + k] * Unknown(k);
            }

            Unknown(i) = sum * scratch[row + i];
        }

        for (int i = Terms - 1; i >= 0; i--)
        {
            int row = StartOfMatrixRow(i);
            T solved = Unknown(i) * scratch[row + i];
            Unknown(i) = solved;
            for (int k = 0; k < i; k++)
            {
                Unknown(k) -= scratch[row + k] * solved;
            }
        }
    }

    /// <summary>Only the matrix's lower triangle is stored, row after row.</summary>
    [MethodImpl(AggressiveInlining)]
    private int StartOfMatrixRow(int i) => MatrixStart + (i * (i + 1) / 2);

    /// <summary>The matrix's entry in row i and column j, where j ≤ i.</summary>
    [MethodImpl(AggressiveInlining)]
    private T Entry(int i, int j) => scratch[StartOfMatrixRow(i) + j];

    /// <summary>Aᵢⱼ − Σ Lᵢₖ·Lⱼₖ over k &lt; j, from the places at which rows i and j start.</summary>
    [MethodImpl(AggressiveInlining)]
    private T Eliminate(int rowI, int rowJ, int j)
    {
        T sum = scratch[rowI + j];
        for (int k = 0; k < j; k++)
        {
            sum -= scratch[rowI + k] * scratch[rowJ + k];
        }

        return sum;
    }

    [MethodImpl(AggressiveInlining)]
    private void SetUnmixedTerms(T constant, Vec3<T> linear, Vec3<T> squares)
    {
        // In the plane each z is overwritten by the term after it, which spares a branch.
        scratch[One] = constant;
        scratch[X] = linear.X;
        scratch[Y] = linear.Y;
        scratch[Z] = linear.Z;
        int firstSquare = FirstSquare;
        scratch[firstSquare] = squares.X;
        scratch[firstSquare + 1] = squares.Y;
        scratch[firstSquare + 2] = squares.Z;
    }

    private void ClearUpTo(int end)
    {
        for (int i = UnknownsStart; i < end; i++)
        {
            scratch[i] = default;
        }
    }
}
