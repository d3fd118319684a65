using Motes.Compute;

namespace Motes.Integrators;

/// <summary>
/// The caller's buffer for all that a run needs to go on bit for bit. Checkpoint files hold it as it is, so its layout
/// is part of their format, which docs/files.md gives.
/// </summary>
/// <param name="seconds">How often it is written.</param>
/// <param name="state">The count of states kept, the method's own numbers, and then its arrays.</param>
/// <param name="capacity">The length of the buffer.</param>
/// <param name="version">
/// A sequence lock: odd while the buffer is written. Above zero at first, it means resume.
/// </param>
internal sealed unsafe class Checkpoint(double seconds, double* state, long capacity, long* version)
{
    private const int Numbers = 8;

    private long written = Environment.TickCount64;

    private ArenaArray<double> appendix;
    private ICheckpointRecord? record;

    public bool IsDue => Environment.TickCount64 - written >= 1000 * seconds;

    /// <summary>
    /// Has some numbers saved at the end of the buffer. Returns whether they have been read from there.
    /// </summary>
    public bool Append(ArenaArray<double> numbers)
    {
        Require.That(capacity >= numbers.Length, "checkpoint.capacity", $"above {numbers.Length}", capacity);
        appendix = numbers;
        if (*version != 0)
        {
            Require.AllFinite(state, capacity, 1, "checkpoint.state");
            new Span<double>(state + capacity - numbers.Length, numbers.Length).CopyTo(numbers.Span);
        }

        return *version != 0;
    }

    /// <summary>
    /// Does as <see cref="Append"/> does, if the buffer has room beside arrays of the given total length.
    /// </summary>
    public void AppendIfRoom(ArenaArray<double> numbers, long lengthOfArrays)
    {
        if (capacity >= Numbers + lengthOfArrays + numbers.Length)
        {
            Append(numbers);
        }
    }

    /// <summary>
    /// Has a record saved after the method's arrays, and read from there, if the buffer has the room.
    /// </summary>
    public void Hold(ICheckpointRecord held) => record = held;

    /// <summary>Takes up the state, if there is one, and returns the method's own numbers; otherwise none.</summary>
    public ReadOnlySpan<double> Resume(IStateRecorder recorder, Schedule schedule, params DeviceArray[] arrays)
    {
        long needed = Numbers + (arrays.Length * recorder.RowsLength) + appendix.Length;
        Require.That(capacity >= needed, "checkpoint.capacity", $"at least {needed}", capacity);
        if (*version == 0)
        {
            return [];
        }

        Require.AllFinite(state, needed, 1, "checkpoint.state");
        Require.That(state[0] >= 1 && state[0] <= schedule.Snapshots, "checkpoint.state", "this run's", "another's");
        for (int part = 0; part < arrays.Length; part++)
        {
            recorder.Import(state + Numbers + (part * recorder.RowsLength), arrays[part]);
        }

        if (RoomForRecord(recorder, arrays) is { IsEmpty: false } room)
        {
            record?.Read(room);
        }

        *recorder.Kept.Count = (long)state[0];
        return new(state + 1, Numbers - 1);
    }

    public void Write(
        ProgressMeter meter, IStateRecorder recorder, ReadOnlySpan<double> numbers, params DeviceArray[] arrays)
    {
        bool held = meter.IsHeld;
        meter.IsHeld = true;
        Interlocked.Increment(ref *version);
        new Span<double>(state, Numbers).Clear();
        state[0] = *recorder.Kept.Count;
        numbers.CopyTo(new(state + 1, Numbers - 1));
        for (int part = 0; part < arrays.Length; part++)
        {
            recorder.Export(arrays[part], state + Numbers + (part * recorder.RowsLength));
        }

        if (RoomForRecord(recorder, arrays) is { IsEmpty: false } room)
        {
            room.Clear();
            record?.Write(room);
        }

        appendix.Span.CopyTo(new(state + capacity - appendix.Length, appendix.Length));
        Interlocked.Increment(ref *version);
        written = Environment.TickCount64;
        meter.IsHeld = held;
    }

    private Span<double> RoomForRecord(IStateRecorder recorder, DeviceArray[] arrays)
    {
        long first = Numbers + (arrays.Length * recorder.RowsLength);
        bool fits = first + ICheckpointRecord.Length + appendix.Length <= capacity;
        return fits ? new(state + first, ICheckpointRecord.Length) : [];
    }
}
