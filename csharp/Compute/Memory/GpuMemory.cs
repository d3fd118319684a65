using ILGPU;
using ILGPU.Runtime;

namespace Motes.Compute;

/// <summary>Buffers of a GPU, and copies that are complete when they return.</summary>
/// <remarks>ILGPU pins a span for a copy. It does not pin a reference, which the collector may then move.</remarks>
internal static class GpuMemory
{
    /// <summary>Room for at least one item, since not every back end can pass an empty view.</summary>
    public static ArrayView<T> Allocate<T>(this Workspace workspace, long count)
        where T : unmanaged => workspace.Own(workspace.Gpu!.Accelerator.Allocate1D<T>(Math.Max(count, 1))).View;

    public static ArrayView<T> Allocate<T>(this Workspace workspace, ReadOnlySpan<T> items)
        where T : unmanaged
    {
        ArrayView<T> view = workspace.Allocate<T>(items.Length);
        workspace.Gpu!.Upload(view, items);
        return view;
    }

    public static void Upload<T>(this Gpu gpu, ArrayView<T> view, ReadOnlySpan<T> items)
        where T : unmanaged
    {
        if (!items.IsEmpty)
        {
            view.SubView(0, items.Length).CopyFromCPU(gpu.Stream, in items);
        }
    }

    public static void Download<T>(this Gpu gpu, ArrayView<T> view, Span<T> items)
        where T : unmanaged
    {
        if (!items.IsEmpty)
        {
            view.SubView(0, items.Length).CopyToCPU(gpu.Stream, in items);
        }
    }
}
