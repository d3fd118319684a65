using Motes.Expressions;
using static Motes.Expressions.Term;

namespace Motes.Ode;

/// <summary>The stretch of time that a step covers, given the length that an integrator proposes for it.</summary>
internal sealed class StepInterval
{
    /// <summary>The distance from 1 to the next double.</summary>
    public const double Epsilon = 1.0 / (1L << 52);

    /// <summary>A step is at least this share of the elapsed time, so that the time moves on.</summary>
    public const double LeastShare = 8 * Epsilon;

    public StepInterval(Routine routine, OdeFields fields, Term proposal)
    {
        Start = routine[fields.Elapsed];
        Term least = Larger(LeastShare * Start, routine[fields.LeastFirstStep]);
        IsShortest = proposal <= least;
        Proposal = Larger(proposal, least);
        End = Smaller(Start + Proposal, routine[fields.Span]);

        // Taking the length from the rounded end keeps rounding errors from adding up in the time.
        Length = End - Start;
    }

    public Term Start { get; }

    public Term End { get; }

    public Term Length { get; }

    /// <summary>The length that the step would have if the run did not end within it.</summary>
    public Term Proposal { get; }

    /// <summary>Whether the step cannot be made any shorter.</summary>
    public Term IsShortest { get; }

    /// <summary>
    /// Gives log₂ to within ½. A high root of the ratio, which sets a step, is then off by a few percent.
    /// </summary>
    public static Term RoughLog2(Term ratio) => Of(Operation.Exponent, Abs(ratio)) + 0.5;

    /// <summary>Gives 2ˣ to within half a percent, for |x| below 1,000.</summary>
    public static Term RoughExp2(Term x)
    {
        // This parabola meets 2ˣ at 0 and 1, and nearly at ½.
        const double curvature = 0.34;
        Term whole = Floor(x);
        Term fraction = x - whole;
        return Of(Operation.PowerOfTwo, whole) * (1 + (fraction * (1 - curvature + (curvature * fraction))));
    }
}
