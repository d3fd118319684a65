using Motes.Batch;
using System.Runtime.InteropServices;

namespace Motes.Ensemble;

/// <summary>
/// The caller's arrays for the results of an ensemble. A system is pending while its outcome is negative, so a call
/// that was cancelled can be made again with the same arrays.
/// </summary>
/// <param name="labels">For each system, four integers: its outcome, two bodies, and its remarks.</param>
/// <param name="measures">For each system, the four numbers of its <see cref="Measures"/>.</param>
/// <param name="positions">The bodies' positions at the time when each system stopped.</param>
/// <param name="velocities">The bodies' velocities at that time.</param>
internal sealed unsafe class Fates(int* labels, double* measures, Table positions, Table velocities)
{
    public Table Positions => positions;

    public Table Velocities => velocities;

    public bool IsDone(long system) => ((Labels*)labels)[system].Outcome >= 0;

    /// <summary>
    /// This must come after the positions and velocities. It writes the outcome last, so another thread that sees the
    /// outcome also sees all the rest.
    /// </summary>
    public void Write(long system, Fate fate, Remarks remarks, Measures values)
    {
        ((Measures*)measures)[system] = values;
        Labels* own = (Labels*)labels + system;
        own->Body = fate.Body;
        own->Other = fate.Other;
        own->Remarks = (int)remarks;
        Volatile.Write(ref own->Outcome, (int)fate.Outcome);
    }

    [StructLayout(LayoutKind.Sequential)]
    private struct Labels
    {
        public int Outcome, Body, Other, Remarks;
    }
}

/// <summary>How a system ended, with the escaper or the two bodies that touch. A body of −1 means none.</summary>
internal readonly record struct Fate(Outcome Outcome, int Body = -1, int Other = -1);

/// <summary>What was measured of a system, in the order in which the caller's array holds it.</summary>
[StructLayout(LayoutKind.Sequential)]
internal readonly record struct Measures(double Time, double EnergyError, double Megno, double Lyapunov);

/// <summary>How a system ended. The values are those of MOTES_OUTCOME_* in motes.h.</summary>
internal enum Outcome
{
    Survived,
    Escaped,
    Collided,
    Chaotic,
    Failed,
}

/// <summary>What Wisdom-Holman has noticed of a system. The values are those of MOTES_REMARK_* in motes.h.</summary>
[Flags]
internal enum Remarks
{
    None = 0,

    /// <summary>The adaptive integrator has followed a part of the run.</summary>
    HandedOver = 1,

    /// <summary>This is never set, since a step that is too long is shortened. Old checkpoints may hold it.</summary>
    LongStep = 2,

    /// <summary>
    /// The first body is too light for the map, so the adaptive integrator has followed the whole run.
    /// </summary>
    NoDominantMass = 4,
}
