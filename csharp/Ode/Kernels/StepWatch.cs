using Motes.Expressions;
using static Motes.Expressions.Term;

namespace Motes.Ode;

/// <summary>
/// Judges whether a step is short enough to resolve the <see cref="WatchedFunctions"/>. A function's bend is the
/// farthest that it strays, within the step, from the straight line between its two ends. A small bend shows that
/// nothing happens within the step that its ends do not show.
/// </summary>
internal sealed class StepWatch
{
    // A parabola turns back within the step once its bend is this share of its change.
    private const double MonotonicShare = 0.25;

    // A flank or a denominator may bend by this share of its distance from zero. Merely coming near to zero makes a
    // peak.
    private const double NearShare = 1.0 / 3;

    // Within a step, an exponential or a high power may exceed its values at the ends by e to this power.
    private const double HiddenGrowth = 3;

    // A phase may advance by this many radians, which is less than the distance between two zeros of its sine.
    private const double MostPhase = 2.5;

    // The next step aims at this share of the length that would just pass.
    private const double Safety = 0.8;

    // A step that holds several zeros is cut to the first share. No step is cut to less than the second.
    private const double Halving = 0.5, LeastFactor = 0.2;

    /// <param name="watched">Says what kind each function is.</param>
    /// <param name="atStart">Each function's value at the step's start.</param>
    /// <param name="atEnd">The same at the step's end.</param>
    /// <param name="bends">Each function's bend.</param>
    /// <param name="noise">Each function's rounding error, which no shorter step would remove.</param>
    public StepWatch(WatchedFunctions watched, Term[] atStart, Term[] atEnd, Term[] bends, Term[] noise)
    {
        bool countsZeros = watched.SharpZeroCount > 1;
        Term excess = 0;
        Term crossings = 0;
        Term leavesZero = 0;
        for (int i = 0; i < watched.Count; i++)
        {
            // A function that is NaN belongs to a branch that is not taken, and Larger ignores a first NaN.
            excess = Larger(Excess(watched[i], atStart[i], atEnd[i], bends[i], noise[i]), excess);
            if (countsZeros && watched[i].HasSharpZero)
            {
                Term isMoving = Abs(atEnd[i] - atStart[i]) > noise[i];
                crossings += ChangesSign(atStart[i], atEnd[i]) & isMoving;
                leavesZero |= Equal(atStart[i], 0) & isMoving;
            }
        }

        // A pulse may begin at the zero of one switch and end at that of another, so zeros are passed one at a time.
        // All that lie exactly at the step's start count as one. Zeros that coincide are passed by the shortest step.
        Term hasSeveralZeros = crossings + leavesZero > 1;
        IsResolved = Select(hasSeveralZeros, 0, excess <= 1);
        Term forBends = Larger(Safety / Sqrt(excess), LeastFactor);
        StepFactor = Select(hasSeveralZeros, Smaller(forBends, Halving), forBends);
    }

    public Term IsResolved { get; }

    /// <summary>The next step should be at most this many times as long. It may be infinite.</summary>
    public Term StepFactor { get; }

    public static Term ChangesSign(Term start, Term end) => Select(start < 0, end > 0, (start > 0) & (end < 0));

    /// <summary>
    /// This is above 1 if the step is too long for one function. It grows about as the square of the step,
    /// which only sets how quickly rejections find the right length.
    /// </summary>
    private static Term Excess(WatchedFunction function, Term start, Term end, Term bend, Term noise)
    {
        Term change = Abs(end - start);

        // With no larger bend than this, the function never turns back, so it has no peak and at most one zero.
        Term monotonic = MonotonicShare * change;

        // This is the distance from zero of the nearer end, or is negative if the ends lie on different sides.
        Term clearance = Smaller(Abs(start), Select(start < 0, -end, end));
        Term nearZero = Select(clearance > 0, NearShare * clearance, monotonic);
        Term beyondUnderflow = Larger(clearance - Exponentials.LargestArgument, 0);
        Term phase = (change + bend) * (1 / MostPhase);
        return function.Kind switch
        {
            WatchKind.Stop or WatchKind.Switch => bend / (Select(clearance > 0, clearance, monotonic) + noise),
            WatchKind.Denominator => bend / nearZero,
            WatchKind.Flank => bend / Smaller(nearZero, HiddenGrowth + (NearShare * beyondUnderflow)),
            WatchKind.Base =>
                bend / (Larger(HiddenGrowth / function.Exponent * Larger(Abs(start), Abs(end)), monotonic) + noise),
            _ => phase * phase,
        };
    }
}
