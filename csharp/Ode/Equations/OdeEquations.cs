using Motes.Expressions;

namespace Motes.Ode;

/// <summary>
/// A user's equations dy/dt = f(t, y, parameters), with what the integrators derive from them. The state consists of
/// the user's components, and then of their tangent if the Lyapunov exponent is wanted.
/// </summary>
internal sealed class OdeEquations
{
    // The inputs are t, the state and the parameters. The results are the state's rates and the watched functions.
    private readonly Formulas formulas;

    /// <param name="nodes">The caller's graph, as motes_ode describes it.</param>
    /// <param name="shape">What the graph's inputs and outputs are.</param>
    public OdeEquations(NodeList nodes, OdeShape shape)
    {
        Shape = shape;
        Graph graph = new();
        Term[] inputs = new Term[1 + shape.StateCount + shape.ParameterCount];
        for (int i = 0; i < inputs.Length; i++)
        {
            inputs[i] = graph.Input(i);
        }

        Term time = inputs[0];
        Term[] y = inputs[1..(1 + shape.ComponentCount)];
        Term[] tangent = inputs[(1 + shape.ComponentCount)..(1 + shape.StateCount)];
        Term[] outputs = nodes.Apply([time, .. y, .. inputs[(1 + shape.StateCount)..]]);
        Term[] rates = outputs[..shape.ComponentCount];
        Term[] tangentRates = shape.HasTangent ? Derivatives.Forward(rates, y, tangent) : [];

        Watched = new(graph, outputs, [time, .. y], shape.HasStop);
        IsSmooth = !new WatchedFunctions(graph, rates, [time, .. y], hasStop: false).HasSwitches;
        formulas = new(graph, [.. rates, .. tangentRates, .. Watched.Terms]);
        DependsOnTime = Array.IndexOf(formulas.Terms, time) >= 0;
        Rates = new(graph, rates);
        Stop = shape.HasStop ? new(graph, [outputs[^1]]) : null;
    }

    public OdeShape Shape { get; }

    public WatchedFunctions Watched { get; }

    /// <summary>Whether f is free of kinks and jumps, as far as its operations show.</summary>
    public bool IsSmooth { get; }

    public bool DependsOnTime { get; }

    /// <summary>The function f alone, for the host. Its inputs are t, the state and the parameters.</summary>
    public Formulas Rates { get; }

    /// <summary>The stop function, if there is one. It has the same inputs.</summary>
    public Formulas? Stop { get; }

    /// <summary>Records one evaluation of the equations in the graph of the given terms.</summary>
    public Evaluation At(Term time, Term[] state, Term[] parameters)
    {
        Term[] results = formulas.Apply([time, .. state, .. parameters]);
        return new(results[..Shape.StateCount], results[Shape.StateCount..]);
    }
}

/// <summary>The sizes of a system of equations, and what is asked of it.</summary>
internal sealed record OdeShape(int ComponentCount, int ParameterCount, bool HasStop, bool HasTangent)
{
    public int StateCount => HasTangent ? 2 * ComponentCount : ComponentCount;
}

/// <summary>The rate of each number of the state, and the value of each watched function, at one time.</summary>
internal sealed class Evaluation(Term[] rates, Term[] watched)
{
    public Term[] Rates => rates;

    public Term[] Watched => watched;

    public Term[] All => [.. rates, .. watched];
}
