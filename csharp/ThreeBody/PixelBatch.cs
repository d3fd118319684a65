namespace Motes.ThreeBody;

/// <summary>The pixels of one call: where each lies, and the caller's buffers for the results.</summary>
internal sealed unsafe class PixelBatch(long count, Func<long, (double X, double Y)> point, int* steps, bool* failed)
{
    public long Count => count;

    public (double X, double Y) Point(long pixel) => point(pixel);

    public void Finish(long pixel, int pixelSteps, bool pixelFailed)
    {
        failed[pixel] = pixelFailed;
        steps[pixel] = pixelSteps;
    }
}
