namespace Motes.Meshfree;

/// <summary>The data of a problem that a caller may have as functions. These numbers are in motes.h too.</summary>
[Flags]
internal enum Data
{
    None = 0,

    /// <summary>The f of Poisson's equation, or the source of the heat equation.</summary>
    Source = 1,
    C = 2,
    K = 4,

    /// <summary>A condition's value over its b, or over its a where b is zero.</summary>
    Value = 8,

    /// <summary>A condition's a over its b, or zero where b is zero.</summary>
    A = 16,

    /// <summary>The first state of a run.</summary>
    Start = 32,
}

/// <summary>Evaluates one of the caller's functions. It writes NaN wherever that has no value.</summary>
/// <param name="datum">Which function.</param>
/// <param name="time">The time, in a run.</param>
/// <param name="count">The number of places.</param>
/// <param name="places">Their coordinates, in the caller's unit.</param>
/// <param name="entries">For a condition's data, the entry of the conditions that each place belongs to.</param>
/// <param name="values">Receives the values.</param>
internal unsafe delegate void Sampler(
    Data datum, double time, int count, double* places, long* entries, double* values);

/// <summary>What a caller can add to the check of a solution's error.</summary>
/// <param name="sampler">
/// Evaluates the data between the points. It is null if they are known only at the points.
/// </param>
/// <param name="functions">The data that the sampler can evaluate.</param>
/// <param name="changing">Those among them that depend on the time.</param>
/// <param name="errors">Receives the size of the error at each point, unless it is null.</param>
internal readonly unsafe struct CheckRequest(Sampler? sampler, Data functions, Data changing, double* errors)
{
    public readonly Sampler? Sampler = sampler;
    public readonly Data Functions = sampler is null ? Data.None : functions, Changing = changing & functions;
    public readonly double* Errors = errors;
}
