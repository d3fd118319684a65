using System.Runtime.InteropServices;
using Motes.Compute;

namespace Motes.NBody;

/// <summary>The caller's radii, and its arrays for the collisions of a run.</summary>
/// <param name="radii">Each body's radius.</param>
/// <param name="merges">Whether bodies that touch merge. If not, the run stops at the first touch.</param>
/// <param name="rows">Has room for one <see cref="Collision"/> for each body.</param>
/// <param name="count">Receives the number of collisions.</param>
internal readonly unsafe struct CollisionArrays(double* radii, bool merges, double* rows, long* count)
{
    public readonly double* Radii = radii;
    public readonly bool Merges = merges;

    public void Validate(int bodies)
    {
        for (int body = 0; body < bodies; body++)
        {
            // The name is made only once the check has failed, since there may be millions of bodies.
            if (!(Radii[body] is >= 0 and <= double.MaxValue))
            {
                Require.NonNegative(Radii[body], $"radii[{body}]");
            }
        }
    }

    /// <summary>Appends a collision. Another thread that sees the new count also sees the row.</summary>
    public void Add(Collision collision)
    {
        ((Collision*)rows)[*count] = collision;
        Volatile.Write(ref *count, *count + 1);
    }
}

/// <summary>One touch, as the four doubles of a row in the caller's array and in a checkpoint.</summary>
/// <param name="Time">When the bodies touched.</param>
/// <param name="Body">The caller's number of the first body. In a merger it is the one that remains.</param>
/// <param name="Other">The caller's number of the second body.</param>
/// <param name="StatesBefore">How many states had been kept by then.</param>
[StructLayout(LayoutKind.Sequential)]
internal readonly record struct Collision(double Time, double Body, double Other, double StatesBefore);
