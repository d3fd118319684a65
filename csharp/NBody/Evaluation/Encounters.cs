using Motes.Compute;
using Motes.Integrators;

namespace Motes.NBody;

/// <summary>Finds the bodies to blame for a force that is not finite.</summary>
internal static unsafe class Encounters
{
    /// <summary>The error for a state whose sums, in planes, are not all finite.</summary>
    public static ArgumentException Refusal(Particles particles, double* positions, double* sums)
    {
        int first = particles.OnlyTracers ? particles.Count - particles.Targets : 0;
        int[] hit = [.. Enumerable.Range(first, particles.Count - first).Where(slot => !double.IsFinite(sums[slot]))];
        (int a, int b, double distance) = Closest(particles, positions, hit);
        string advice = particles.IsSingle ? "double precision or " : "";
        return new(
            particles.OnlyTracers && distance < 1e-9 * particles.Unit
                ? $"target {b - first} is on the spot of body {a}, where the field is infinite; move it, leave out " +
                    "targets for the sums at the bodies themselves, or give a softening above zero"
            : distance == 0 ? OnOneSpot(a, b)
            : distance < 1e-9 * particles.Unit ? FormattableString.Invariant(
                $"bodies {a} and {b} are only {distance:G3} apart, so their pull overflows; use {advice}a softening")
            : "the result overflows; choose other units for positions, masses and G");
    }

    /// <summary>Finds a body on the spot of a source through a hash table with linear probing.</summary>
    public static void RefuseCoincident(Particles particles, double* positions)
    {
        using Arena arena = new();
        int size = 2 * particles.Sources;
        Span<int> table = arena.AllocArray<int>(size).Span;
        table.Fill(-1);
        for (int slot = 0; slot < particles.Count; slot++)
        {
            int entry = (int)((uint)Key(slot).GetHashCode() % size);
            while (table[entry] >= 0 && Key(table[entry]) != Key(slot))
            {
                entry = (entry + 1) % size;
            }

            if (table[entry] >= 0)
            {
                (int a, int b) = (particles.NumberOf(table[entry]), particles.NumberOf(slot));
                throw new ArgumentException(OnOneSpot(Math.Min(a, b), Math.Max(a, b)));
            }

            table[entry] = slot < particles.Sources ? slot : -1;
        }

        (double, double, double) Key(int slot) =>
            (positions[slot], positions[particles.Stride + slot], positions[(2 * particles.Stride) + slot]);
    }

    /// <summary>The likely cause of a run's failure.</summary>
    public static string Cause(Particles particles, double* positions, double* accelerations)
    {
        int[] strongest = [.. Enumerable.Range(0, particles.Count)
            .OrderBy(slot => -particles.At(accelerations, slot).LengthSquared.Value).Take(256)];
        (int a, int b, double distance) = Closest(particles, positions, strongest);
        return double.IsFinite(distance)
            ? FormattableString.Invariant($"most likely bodies {a} and {b} collide; they were {distance:G3} apart. ") +
                "A softening above zero bounds their pull"
            : StepException.Overflow;
    }

    private static string OnOneSpot(int a, int b) =>
        $"bodies {a} and {b} are on one spot, where their pull is infinite; move one, or give a softening above zero";

    /// <summary>The caller's numbers of the closest pair of a suspect and a source. The search is bounded.</summary>
    private static (int A, int B, double Distance) Closest(Particles particles, double* positions, int[] suspects)
    {
        (int a, int b, double least) = (0, 0, double.PositiveInfinity);
        foreach (int slot in suspects.Take(Math.Max(8, 30_000_000 / Math.Max(particles.Sources, 1))))
        {
            for (int source = 0; source < particles.Sources && least > 0; source++)
            {
                double square = (particles.At(positions, slot) - particles.At(positions, source)).LengthSquared.Value;
                if (source != slot && square < least)
                {
                    (a, b, least) = (particles.NumberOf(slot), particles.NumberOf(source), square);
                }
            }
        }

        return (Math.Min(a, b), Math.Max(a, b), Math.Sqrt(least) * particles.Unit);
    }
}
