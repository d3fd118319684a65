using Motes.Compute;

namespace Motes.NBody;

/// <summary>
/// Holds what is needed to evaluate the gravity of some bodies on one device: their <see cref="Particles"/>, the
/// <see cref="Field"/> that suits them, an array for their positions, and an array for the field's sums. A run keeps
/// one such state from step to step. The calls that need only one evaluation are in GravityState.Calls.cs.
/// </summary>
internal sealed unsafe partial class GravityState
{
    // Above this many pairs, a search for bodies on one spot costs little beside the sum that would reveal them. Such
    // a sum takes a tenth of a second or more (docs/performance.md).
    private const double PairsWorthASearch = 1e9;

    public GravityState(
        Workspace workspace, GravitySettings settings, BodyArrays bodies, bool isAdaptive = false, int targets = 0)
    {
        Particles = new(workspace.Arena, settings, bodies.Count, bodies.Positions, bodies.Masses) { Targets = targets };
        Field = FieldChoice.For(workspace, Particles, isAdaptive);
        Positions = workspace.NewArray(3 * Particles.Stride);
        Sums = workspace.NewArray(3 * Particles.Stride);
    }

    public Particles Particles { get; }

    public Field Field { get; }

    public DeviceArray Positions { get; }

    /// <summary>Three planes for the field's results, such as the accelerations.</summary>
    public DeviceArray Sums { get; }

    /// <summary>Writes the caller's rows to an array on the device.</summary>
    public void Put(double* rows, DeviceArray array)
    {
        Particles.Read(rows, array.Host);
        array.SyncToDevice();
    }

    /// <summary>
    /// Writes the caller's positions to the device. Bodies on one spot would show later as a sum that is not finite.
    /// Where the caller would wait long for that, they are searched for and refused now.
    /// </summary>
    public void PutPositions(double* rows, bool startsLongRun = false)
    {
        Put(rows, Positions);
        bool hasManyPairs = !Particles.OnlyTracers && (double)Particles.Count * Particles.Sources > PairsWorthASearch;
        bool takesLong = hasManyPairs && (startsLongRun || !Field.IsTree);
        if (takesLong && Particles.Softening2 == 0)
        {
            Encounters.RefuseCoincident(Particles, Positions.Host);
        }
    }

    /// <summary>The error to throw when the sums are not all finite. It names the bodies that are to blame.</summary>
    public ArgumentException Refusal() => Encounters.Refusal(Particles, Positions.SyncToHost(), Sums.SyncToHost());
}
