using Motes.Compute;
using Motes.Integrators;

namespace Motes.NBody;

/// <summary>
/// Explains a force that is not finite. The usual cause is two bodies on or near one spot, so this class looks for the
/// closest pair among the bodies with the worst forces, and names that pair in a message.
/// </summary>
internal static unsafe class Encounters
{
    // A pair is blamed for an overflow only if it is closer than this share of the unit of length. Otherwise the
    // caller's units are blamed. Only the message depends on the value, which was chosen by trial.
    private const double CloseShare = 1e-9;

    // When a run fails, this many bodies with the largest accelerations are suspected.
    private const int SuspectsOfFailure = 256;

    // The search looks at about this many pairs, but at no fewer suspects than the second number. These limits trade
    // the chance of finding the pair against the wait for the message, and were chosen by trial.
    private const int MostPairsSearched = 30_000_000, LeastSuspects = 8;

    // This marks an entry of the hash table that holds no body.
    private const int Empty = -1;

    /// <summary>The error for a state whose sums are not all finite. Both arrays are in planes.</summary>
    public static ArgumentException Refusal(Particles particles, double* positions, double* sums)
    {
        int first = particles.OnlyTracers ? particles.Count - particles.Targets : 0;
        int[] suspects =
            [.. Enumerable.Range(first, particles.Count - first).Where(slot => !double.IsFinite(sums[slot]))];
        (int a, int b, double distance) = ClosestPair(particles, positions, suspects);
        bool isClose = distance < CloseShare * particles.Unit;
        if (particles.OnlyTracers && isClose)
        {
            return new(
                $"target {b - first} is on the spot of body {a}, where the field is infinite; move it, leave out " +
                "targets for the sums at the bodies themselves, or give a softening above zero");
        }

        if (distance == 0)
        {
            return new(OnOneSpot(a, b));
        }

        if (isClose)
        {
            string advice = particles.IsSingle ? "double precision or " : "";
            return new(Invariant(
                $"bodies {a} and {b} are only {distance:G3} apart, so their pull overflows; use {advice}a softening"));
        }

        return new("the result overflows; choose other units for positions, masses and G");
    }

    /// <summary>
    /// Throws if any body is on the spot of a source. The sources go into a hash table with linear probing, which is
    /// never more than half full, so the time grows only as the number of bodies.
    /// </summary>
    public static void RefuseCoincident(Particles particles, double* positions)
    {
        using Arena arena = new();
        int size = 2 * particles.Sources;
        Span<int> table = arena.AllocArray<int>(size).Span;
        table.Fill(Empty);
        for (int slot = 0; slot < particles.Count; slot++)
        {
            int entry = (int)((uint)Key(slot).GetHashCode() % size);
            while (table[entry] != Empty && Key(table[entry]) != Key(slot))
            {
                entry = (entry + 1) % size;
            }

            if (table[entry] != Empty)
            {
                int a = particles.NumberOf(table[entry]);
                int b = particles.NumberOf(slot);
                throw new ArgumentException(OnOneSpot(Math.Min(a, b), Math.Max(a, b)));
            }

            // Tracers stay out of the table, since two of them may share a spot.
            if (slot < particles.Sources)
            {
                table[entry] = slot;
            }
        }

        (double, double, double) Key(int slot) =>
            (positions[slot], positions[particles.Stride + slot], positions[(2 * particles.Stride) + slot]);
    }

    /// <summary>Describes the likely cause of a run's failure.</summary>
    public static string Cause(Particles particles, double* positions, double* accelerations)
    {
        int[] suspects = [.. Enumerable.Range(0, particles.Count)
            .OrderBy(slot => -particles.At(accelerations, slot).LengthSquared.Value)
            .Take(SuspectsOfFailure)];
        (int a, int b, double distance) = ClosestPair(particles, positions, suspects);
        if (!double.IsFinite(distance))
        {
            return StepException.Overflow;
        }

        return Invariant($"most likely bodies {a} and {b} collide; they were {distance:G3} apart. ") +
            "A softening above zero bounds their pull";
    }

    private static string OnOneSpot(int a, int b) =>
        $"bodies {a} and {b} are on one spot, where their pull is infinite; move one, or give a softening above zero";

    /// <summary>
    /// Finds the closest pair of a suspect and a source. It returns their numbers, the lower first, and their distance
    /// in the caller's unit. The distance is infinite if there is no pair.
    /// </summary>
    private static (int A, int B, double Distance) ClosestPair(Particles particles, double* positions, int[] suspects)
    {
        int a = 0, b = 0;
        double leastSquare = double.PositiveInfinity;
        int mostSuspects = Math.Max(LeastSuspects, MostPairsSearched / Math.Max(particles.Sources, 1));
        foreach (int slot in suspects.Take(mostSuspects))
        {
            for (int source = 0; source < particles.Sources; source++)
            {
                double square = (particles.At(positions, slot) - particles.At(positions, source)).LengthSquared.Value;
                if (source != slot && square < leastSquare)
                {
                    a = particles.NumberOf(slot);
                    b = particles.NumberOf(source);
                    leastSquare = square;
                }
            }

            if (leastSquare == 0)
            {
                break;
            }
        }

        return (Math.Min(a, b), Math.Max(a, b), Math.Sqrt(leastSquare) * particles.Unit);
    }
}
