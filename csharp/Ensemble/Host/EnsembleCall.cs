namespace Motes.Ensemble;

/// <summary>All that the caller has given for one ensemble.</summary>
/// <param name="Settings">What all systems share.</param>
/// <param name="Systems">The arrays of the systems at time zero.</param>
/// <param name="Fates">The arrays for the results.</param>
internal sealed record EnsembleCall(EnsembleSettings Settings, Systems Systems, Fates Fates);
