namespace Motes.Compute;

/// <summary>
/// Doubles in a device's memory. Methods written over this class run wherever their arrays are. The arrays of one
/// operation have one length and one workspace, and may be the same array.
/// </summary>
internal abstract unsafe class DeviceArray(int length, double* data = null)
{
    public int Length { get; } = length;

    /// <summary>The entries of an array of the CPU; null on a GPU.</summary>
    public double* Data { get; } = data;

    /// <summary>The array in the processor's memory: itself, or a copy that begins as zeros.</summary>
    public abstract double* Host { get; }

    /// <summary>Brings <see cref="Host"/> up to date, and returns it.</summary>
    public virtual double* SyncToHost() => Host;

    /// <summary>Takes over what was written to <see cref="Host"/>.</summary>
    public virtual void SyncToDevice()
    {
    }

    public abstract void Clear();

    public abstract void CopyFrom(DeviceArray source);

    public abstract void Upload(double* source);

    public abstract void Download(double* target);

    /// <summary>Sets each entry to what the host computes from its index.</summary>
    public void Fill(Team team, Func<int, double> entry)
    {
        double* values = Host;
        team.ForBlocks(Length, HostArray.Block, (first, end) =>
        {
            for (int i = first; i < end; i++)
            {
                values[i] = entry(i);
            }
        });
        SyncToDevice();
    }

    /// <summary>Becomes a + k·b.</summary>
    public abstract void Axpy(DeviceArray a, double k, DeviceArray b);

    /// <summary>Becomes a + b, and leaves what that rounds away in <paramref name="remainder"/>.</summary>
    public abstract void TwoSum(DeviceArray a, DeviceArray b, DeviceArray remainder);

    /// <summary>Entry by entry.</summary>
    public abstract void Multiply(DeviceArray factors);

    /// <summary>Adds a·dt/2 to v once or twice, rounding each time, and then v·dt to this.</summary>
    public virtual void KickDrift(DeviceArray v, DeviceArray a, double dt, int kicks)
    {
        for (int kick = 0; kick < kicks; kick++)
        {
            v.Axpy(v, dt / 2, a);
        }

        Axpy(this, dt, v);
    }

    /// <summary>The largest magnitude; not finite if any entry is not.</summary>
    public abstract double MaxAbs();
}
