using Motes.Expressions;
using static Motes.Expressions.Term;

namespace Motes.Ode;

/// <summary>
/// Judges whether a step is short enough to show every zero of the <see cref="WatchedFunctions"/>. A function's bend is
/// the farthest that it strays, within the step, from the straight line between its two ends. If both ends lie on one
/// side of zero, the bend must be smaller than their distance from zero. Otherwise the step holds a zero, and the bend
/// must be so small, beside the change from end to end, that the function never turns back to make another.
/// </summary>
internal sealed class ZeroWatch
{
    // A parabola turns back within the step once its bend is this share of its change.
    private const double MonotonicShare = 0.25;

    // The next step aims at this share of the length that would just pass.
    private const double Safety = 0.8;

    // A step that holds several zeros is cut to this share. No step is cut to less than the second.
    private const double Halving = 0.5, LeastFactor = 0.2;

    /// <param name="watched">Says which functions are flanks.</param>
    /// <param name="atStart">Each function's value at the step's start.</param>
    /// <param name="atEnd">The same at the step's end.</param>
    /// <param name="bends">Each function's bend.</param>
    /// <param name="noise">The rounding error of each function that is not a flank. No shorter step removes it.</param>
    public ZeroWatch(WatchedFunctions watched, Term[] atStart, Term[] atEnd, Term[] bends, Term[] noise)
    {
        // Only the zeros of the stop function and of the switches are counted, which is needless if there is just one.
        bool countsZeros = watched.FirstFlank > 1;
        Term excess = 0;
        Term crossings = 0;
        Term leavesZero = 0;
        for (int i = 0; i < watched.Count; i++)
        {
            // These two are negative if the function has changed sign.
            Term onStartSide = Select(atStart[i] < 0, -atEnd[i], atEnd[i]);
            Term clearance = Smaller(Abs(atStart[i]), onStartSide);
            Term change = Abs(atEnd[i] - atStart[i]);
            Term allowedBend = Select(clearance > 0, clearance, MonotonicShare * change);
            allowedBend += i < watched.FirstFlank ? noise[i] : 0;

            // A function that is NaN belongs to a branch that is not taken, and Larger ignores a first NaN.
            excess = Larger(bends[i] / allowedBend, excess);
            if (countsZeros && i < watched.FirstFlank)
            {
                Term isMoving = change > noise[i];
                Term startsAtZero = Equal(atStart[i], 0);
                crossings += Select(startsAtZero, 0, (clearance < 0) & isMoving);
                leavesZero |= startsAtZero & isMoving;
            }
        }

        // A pulse may begin at the zero of one switch and end at that of another, so zeros are passed one at a time.
        // All that lie exactly at the step's start count as one.
        Term hasSeveralZeros = crossings + leavesZero > 1;
        IsResolved = Select(hasSeveralZeros, 0, excess <= 1);

        // A bend grows as the square of the step.
        Term forBends = Larger(Safety / Sqrt(excess), LeastFactor);
        StepFactor = Select(hasSeveralZeros, Smaller(forBends, Halving), forBends);
    }

    public Term IsResolved { get; }

    /// <summary>The next step should be at most this many times as long. It may be infinite.</summary>
    public Term StepFactor { get; }
}
