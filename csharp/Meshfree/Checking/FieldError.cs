using System.Globalization;
using Motes.Accuracy;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>What an error on a cloud is put down to, which serves only to word the advice.</summary>
/// <remarks>A checkpoint holds a number for each of these, in this order.</remarks>
internal enum Fault
{
    /// <summary>The points are too far apart for the solution.</summary>
    Spacing,

    /// <summary>The steps in time are too long.</summary>
    Step,

    /// <summary>This and the next four are data that are rough between the points.</summary>
    Source,
    C,
    K,
    Condition,
    Start,

    /// <summary>A flux is rough next to a corner, so its extrapolation to the corner is in doubt.</summary>
    Corner,
}

/// <summary>Tells the caller the estimate of a solution's error, and warns of a large one.</summary>
internal static unsafe class FieldError
{
    public const int Faults = (int)Fault.Corner + 1;

    // A message gives a place's coordinates in this format.
    private const string CoordinateFormat = "G4";

    /// <summary>The fault that has the largest blame.</summary>
    public static Fault Worst(ReadOnlySpan<double> blames)
    {
        int worst = 0;
        for (int fault = 1; fault < Faults; fault++)
        {
            worst = Math.Abs(blames[fault]) > Math.Abs(blames[worst]) ? fault : worst;
        }

        return (Fault)worst;
    }

    /// <param name="options">The call's options.</param>
    /// <param name="assembly">The stencils.</param>
    /// <param name="request">Says where to write the error at each point.</param>
    /// <param name="errors">The error at each row.</param>
    /// <param name="largestU">The largest magnitude of u, to which the errors are related.</param>
    /// <param name="fault">What to blame.</param>
    /// <param name="time">In a run, the time of the largest error.</param>
    public static void Report(
        ComputeOptions options, Assembly assembly, CheckRequest request, ReadOnlySpan<double> errors,
        double largestU, Fault fault, double? time = null)
    {
        int worstRow = 0;
        double largest = 0;
        for (int row = 0; row < errors.Length; row++)
        {
            double size = SizeAt(assembly, row, errors[row]);
            if (size > largest)
            {
                largest = size;
                worstRow = row;
            }
        }

        // If u is zero everywhere and should not be, it is wholly wrong.
        double scale = largestU > 0 ? largestU : Math.Max(largest, double.Epsilon);
        for (int row = 0; row < errors.Length && request.Errors is not null; row++)
        {
            request.Errors[assembly.Domain.PointOf(row)] = Relative(SizeAt(assembly, row, errors[row]), scale);
        }

        Finding finding = new(Relative(largest, scale), Measure.Bulk);
        string? warning = finding.IsLoud
            ? $"u is off by {finding.Size} of its largest value, most of all {Place(assembly, worstRow, time)}. " +
                $"{Advice.For(assembly, fault, worstRow, isSteady: time is null)}. " +
                "plot(error=True) shows where the error lies"
            : null;
        options.ReportError(finding.Error, warning);
    }

    /// <summary>
    /// A Dirichlet value is exact, and an estimate that has overflowed stands for a very large error.
    /// </summary>
    private static double SizeAt(Assembly assembly, int row, double error) =>
        assembly.IsDirichlet(row) ? 0 : double.IsFinite(error) ? Math.Abs(error) : double.MaxValue;

    private static double Relative(double size, double scale) => Math.Min(size / scale, double.MaxValue);

    private static string Place(Assembly assembly, int row, double? time)
    {
        Vec3<Scalar64> place = assembly.Problem.Cloud.Unit * assembly.Domain.List.Points.PointAt(row);
        double[] coordinates = [place.X.Value, place.Y.Value, place.Z.Value];
        IEnumerable<string> texts = coordinates
            .Take(assembly.Dimensions)
            .Select(each => each.ToString(CoordinateFormat, CultureInfo.InvariantCulture));
        string when = time is null ? "" : Invariant($" and t = {time:G4}");
        return $"at point {assembly.Domain.PointOf(row)} ({string.Join(", ", texts)}){when}";
    }
}
