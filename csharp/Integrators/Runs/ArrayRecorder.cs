using Motes.Compute;

namespace Motes.Integrators;

/// <summary>A state that is one array in the caller's order, and the states kept of it.</summary>
internal sealed unsafe class ArrayRecorder(DeviceArray u, Snapshots kept) : IStateRecorder
{
    public DeviceArray U => u;

    public Snapshots Kept => kept;

    public long RowsLength => u.Length;

    public void Keep(double time)
    {
        u.Download(kept.Positions + (*kept.Count * u.Length));
        kept.Add(time);
    }

    public void Export(DeviceArray part, double* rows) => part.Download(rows);

    public void Import(double* rows, DeviceArray part) => part.Upload(rows);
}
