using System.Numerics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// Chooses the <see cref="Field"/> for some particles. The caller's method and precision are followed, except where the
/// sum over all pairs, or double precision, is both more accurate and no slower.
/// </summary>
/// <remarks>The limits below are about where two methods take the same time. They were chosen by trial.</remarks>
internal static class FieldChoice
{
    // Up to this many bodies, arranging them in tiles or rounding them to floats costs more than it saves.
    private const int MostBodiesForSmallField = 32;

    // Up to this many masses all pairs cost less than the tree, and they let the adaptive method meet any tolerance.
    private const int MostSourcesForAllPairs = 4096;

    // Up to this many targets, the sum over all pairs costs less than the building of a tree.
    private const int MostTargetsForAllPairs = 256;

    public static Field For(Workspace workspace, Particles particles, bool isAdaptive)
    {
        GravityMethod method = particles.Settings.Method;
        if (method != GravityMethod.Direct)
        {
            workspace.RequireCpu(method == GravityMethod.Tree ? "the tree" : "the fast multipole method");
        }

        // The fast multipole method chooses its own precision, from its tolerance.
        bool isSingle = particles.IsSingle && method != GravityMethod.Fmm;
        if (workspace.Gpu is not null)
        {
            return isSingle
                ? new GpuField<Scalar32>(workspace, particles)
                : new GpuField<Scalar64>(workspace, particles);
        }

        bool hasFewSources = isAdaptive && particles.Sources <= MostSourcesForAllPairs;
        bool hasFewTargets = particles.Targets is > 0 and <= MostTargetsForAllPairs;
        if (hasFewSources || hasFewTargets)
        {
            method = GravityMethod.Direct;
        }

        // With few sources, floats would save the adaptive method no time, however many tracers there are.
        bool floatsSaveTime = (isAdaptive ? particles.Sources : particles.Count) > MostBodiesForSmallField;
        Factory factory = new(workspace, particles, method, isAdaptive);
        return isSingle && floatsSaveTime
            ? Simd.Select<float, Field>(workspace.VectorBits, factory)
            : Simd.Select<double, Field>(workspace.VectorBits, factory);
    }

    /// <summary>Makes a field for the CPU, once the type of its lanes is known.</summary>
    private sealed class Factory(
        Workspace workspace, Particles particles, GravityMethod method, bool isAdaptive) : ISimdFactory<Field>
    {
        public Field Create<T, TReal>()
            where T : unmanaged, ISimd<T, TReal>
            where TReal : unmanaged, IFloatingPoint<TReal> =>
            T.IsSingle || isAdaptive ? Create<T, TReal, TwoParts>() : Create<T, TReal, OnePart>();

        private Field Create<T, TReal, TParts>()
            where T : unmanaged, ISimd<T, TReal>
            where TReal : unmanaged, IFloatingPoint<TReal>
            where TParts : struct, IParts
        {
            if (particles.Count <= MostBodiesForSmallField)
            {
                return new SmallDirectField<T, TReal, TParts>(workspace, particles);
            }

            if (method == GravityMethod.Tree)
            {
                return new TreeField<T, TReal, TParts>(workspace, particles);
            }

            if (method == GravityMethod.Fmm && !FmmField<T, TReal>.CostsMoreThanAllPairs(particles))
            {
                return new FmmField<T, TReal>(workspace, particles);
            }

            return new DirectField<T, TReal, TParts>(workspace, particles);
        }
    }
}
