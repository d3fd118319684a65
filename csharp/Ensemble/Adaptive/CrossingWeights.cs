using Motes.Integrators;
using Motes.Lanes;

namespace Motes.Ensemble;

/// <summary>
/// How often a step is crossed, and where a store holds each crossing's <see cref="Richardson"/> weights.
/// </summary>
internal readonly struct CrossingWeights
{
    /// <summary>The number of crossings. The method's order is twice this.</summary>
    public readonly int Count;

    /// <summary>Each crossing's weight in the step's result, and in the estimate of its error.</summary>
    public readonly NumberList InResult, InError;

    // A higher order pays at a finer tolerance. Five crossings serve above the first of these, six above the second,
    // and seven below that. They were chosen by trial.
    private const double CoarseTolerance = 1e-7, MiddlingTolerance = 1e-10;

    public CrossingWeights(StoreLayout layout, double tolerance)
    {
        Count = tolerance switch
        {
            > CoarseTolerance => 5,
            > MiddlingTolerance => 6,
            _ => 7,
        };
        InResult = layout.Numbers(Count);
        InError = layout.Numbers(Count);
    }

    public void Write(ScalarStore store)
    {
        for (int crossing = 0; crossing < Count; crossing++)
        {
            store[InResult[crossing]] = Richardson.ResultWeight(crossing + 1, Count);
            store[InError[crossing]] = Richardson.ErrorWeight(crossing + 1, Count);
        }
    }
}
