using Motes.Integrators;

namespace Motes.Accuracy;

/// <summary>
/// All that a <see cref="RunCheck"/> remembers from one look to the next. A checkpoint holds it, so a run that is
/// resumed ends with the same estimate as an unbroken one. Its times are elapsed ones, which are never negative.
/// </summary>
internal sealed class CheckRecord : ICheckpointRecord
{
    /// <summary>As a time, this stands for never. A checkpoint can hold only finite numbers.</summary>
    public const double Never = double.MaxValue;

    // The first number of a record is this one, which tells it from memory that was never written.
    private const double Mark = 20_261_224.5;

    /// <summary>Whether the first state has been examined.</summary>
    public bool HasBegun { get; set; }

    /// <summary>Whether the run is so short that all of it is computed a second time.</summary>
    public bool CoversWholeRun { get; set; }

    /// <summary>The worst error so far.</summary>
    public Finding Worst { get; set; }

    /// <summary>The work that the probes have taken so far.</summary>
    public double Cost { get; set; }

    /// <summary>When the next of the evenly spread probes is due.</summary>
    public double NextProbe { get; set; }

    /// <summary>When the next look for close passes is due.</summary>
    public double NextPassLook { get; set; }

    /// <summary>A pass that a look foresees gets a probe only if it is more severe than this.</summary>
    public double PassThreshold { get; set; }

    /// <summary>The same for an encounter that the steps themselves have reported.</summary>
    public double EncounterThreshold { get; set; }

    /// <summary>The encounter that the run has gone back for. Its time is that at which its probe starts.</summary>
    public Pass Encounter { get; set; }

    /// <summary>The relative change of the energy in the segments of the run that mergers have ended.</summary>
    public double EarlierChange { get; set; }

    public void Write(Span<double> numbers)
    {
        Pass pass = Worst.Pass;
        double[] own =
        [
            HasBegun ? Mark : 0, CoversWholeRun ? 1 : 0, Cost, NextProbe, NextPassLook, PassThreshold,
            EncounterThreshold, EarlierChange,
            Encounter.Severity, Encounter.Body, Encounter.Other, Encounter.Time,
            Worst.Error, (double)Worst.Measure, (double)Worst.Cause, Worst.Time, Worst.First, Worst.Second,
            pass.Severity, pass.Body, pass.Other, pass.Distance, pass.Duration, pass.Time, pass.Period,
        ];
        for (int index = 0; index < own.Length; index++)
        {
            numbers[index] = double.IsNaN(own[index]) ? 0 : Math.Clamp(own[index], -Never, Never);
        }
    }

    public void Read(ReadOnlySpan<double> numbers)
    {
        Queue<double> rest = new(numbers.ToArray());
        HasBegun = Next() == Mark;
        if (!HasBegun)
        {
            return;
        }

        CoversWholeRun = Next() != 0;
        Cost = Next();
        NextProbe = Next();
        NextPassLook = Next();
        PassThreshold = Next();
        EncounterThreshold = Next();
        EarlierChange = Next();
        Encounter = new(Severity: Next(), Body: Next(), Other: Next(), Distance: 0, Duration: 0) { Time = Next() };
        Worst = new(Error: Next(), (Measure)Next())
        {
            Cause = (Cause)Next(),
            Time = Next(),
            First = (int)Next(),
            Second = (int)Next(),
            Pass = new(Severity: Next(), Body: Next(), Other: Next(), Distance: Next(), Duration: Next())
            {
                Time = Next(),
                Period = Next(),
            },
        };

        double Next() => rest.Dequeue();
    }
}
