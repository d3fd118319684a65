namespace Motes.Linear;

/// <summary>Says why a method gave up before its residual met the target.</summary>
internal enum StopReason
{
    /// <summary>The method has not given up.</summary>
    None,

    /// <summary>The method or its preconditioner must divide by the diagonal, which has a zero.</summary>
    ZeroDiagonal,

    /// <summary>An elimination found the matrix singular.</summary>
    Singular,

    /// <summary>The method needs a definite matrix and preconditioner, and one of them is not.</summary>
    Indefinite,

    /// <summary>Bi-CGSTAB met a division by zero, and new shadow residuals did not help.</summary>
    Breakdown,

    /// <summary>The residual grew enormously, or is no longer finite.</summary>
    Diverged,

    /// <summary>The residual stopped falling.</summary>
    Stalled,

    /// <summary>LU factors promise to be cheaper or more reliable than the remaining iterations.</summary>
    Slow,

    /// <summary>The factors did not fit in memory.</summary>
    TooLarge,

    /// <summary>The residual stopped falling at a level that rounding explains.</summary>
    Rounding,

    /// <summary>The solve has used all the iterations that it is allowed.</summary>
    Exhausted,
}
