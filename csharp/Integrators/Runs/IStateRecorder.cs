using Motes.Compute;

namespace Motes.Integrators;

/// <summary>What a run in time needs of its subject.</summary>
internal unsafe interface IStateRecorder
{
    Snapshots Kept { get; }

    /// <summary>How many numbers an array of the state has in the caller's layout.</summary>
    long RowsLength { get; }

    /// <summary>Appends the present state to those kept.</summary>
    void Keep(double time);

    /// <summary>Writes an array of the state in the caller's order and units, and rounds nothing.</summary>
    void Export(DeviceArray part, double* rows);

    /// <summary>The reverse.</summary>
    void Import(double* rows, DeviceArray part);

    /// <summary>Throws a <see cref="StepException"/> if a state that is finite must still not be kept.</summary>
    void Check()
    {
    }

    /// <summary>Why a step from the present state fails.</summary>
    string Diagnose() => StepException.Overflow;
}
