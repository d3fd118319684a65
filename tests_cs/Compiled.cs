using Motes.Batch;
using Motes.Expressions;
using Motes.Lanes;

namespace Motes.Tests;

/// <summary>Compiles a routine, and runs it once on each of many rows of numbers.</summary>
internal static class Compiled
{
    /// <summary>The body gets the routine and the row's fields. The rows come back with what it has written.</summary>
    public static double[][] Run(double[][] rows, Action<Routine, NumberList> body, int bits = 256)
    {
        StoreLayout layout = new();
        NumberList fields = layout.Numbers(rows[0].Length);
        NumberField pause = layout.Number();
        Routine routine = new();
        body(routine, fields);
        routine[pause] = 1;
        CompiledProgram program = new(new([new(routine)], pause, rows[0].Length, layout.Length));
        using Slots slots = program.OnCpu(bits);
        List<double[]> results = [];
        foreach (double[][] chunk in rows.Chunk(slots.Remaining.Length))
        {
            Array.Clear(slots.Remaining);
            for (int lane = 0; lane < chunk.Length; lane++)
            {
                slots.Load(lane, chunk[lane]);
                slots.Remaining[lane] = 1;
            }

            slots.Advance();
            results.AddRange(chunk.Select((_, lane) => slots.ReportOf(lane).ToArray()));
        }

        GC.KeepAlive(program);
        return [.. results];
    }

    /// <summary>The value of one formula of each row's numbers.</summary>
    public static double[] Values(double[][] rows, Func<Term[], Term> formula, int bits = 256)
    {
        double[][] results = Run(
            rows, (routine, fields) => routine[fields[0]] = formula(routine.Read(fields, rows[0].Length)), bits);
        return [.. results.Select(row => row[0])];
    }
}
