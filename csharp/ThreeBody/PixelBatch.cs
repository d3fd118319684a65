namespace Motes.ThreeBody;

/// <summary>The pixels of one call: where each lies, and the caller's buffers for the results.</summary>
internal sealed unsafe class PixelBatch(long count, Func<long, (double X, double Y)> point, int* steps, bool* failed)
{
    public long Count => count;

    /// <summary>
    /// Whether counts of zero and more in the buffer are finished, and only the negative ones are wanted.
    /// </summary>
    public bool Resumes { get; init; }

    public bool IsDone(long pixel) => Resumes && steps[pixel] >= 0;

    public (double X, double Y) Point(long pixel) => point(pixel);

    public void Finish(long pixel, int pixelSteps, bool pixelFailed)
    {
        failed[pixel] = pixelFailed;

        // Last, so that whoever watches the buffers and sees a count also sees its mark.
        Volatile.Write(ref steps[pixel], pixelSteps);
    }
}
