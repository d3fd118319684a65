namespace Motes.Linear;

/// <summary>
/// Names the places in the array through which a batch on a GPU reports to the host. The whole report is one array of
/// doubles, so that a single transfer reads it.
/// </summary>
internal static class BatchLog
{
    /// <summary>This place holds the number of the batch's iterations that have ended.</summary>
    public const int EndedIterations = 0;

    /// <summary>This place holds 1 if the method has failed, and otherwise 0.</summary>
    public const int HasFailed = 1;

    /// <summary>The residual's norm after each iteration is stored from this place on.</summary>
    public const int FirstNorm = 2;
}
