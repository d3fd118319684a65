using ILGPU;
using ILGPU.Runtime;

namespace Motes.Compute;

/// <summary>
/// Launches a sum over all pairs of targets and sources. Where targets are few, several groups share the sources of
/// each, so that the device is full. Where pairs are many they take several launches, each brief enough for Ctrl-C and
/// a display driver's watchdog. The division depends on no timing, since it decides how the sums are rounded.
/// </summary>
/// <param name="workspace">On a GPU.</param>
/// <param name="components">Of a sum.</param>
internal sealed class AllPairs(Workspace workspace, int components)
{
    private readonly Gpu gpu = workspace.Gpu!;
    private ArrayView<double> partials;

    private delegate void FoldLauncher(
        AcceleratorStream stream, Index1D threads, PairBlock block, ArrayView<double> partials, double weight,
        int stride, ArrayView<double> sums);

    /// <summary>Adds up the parts of one component of one target's sum.</summary>
    public static void FoldKernel(
        Index1D thread, PairBlock block, ArrayView<double> partials, double weight, int stride, ArrayView<double> sums)
    {
        int component = thread / block.Targets, target = thread % block.Targets;
        double sum = 0;
        for (int part = 0; part < block.Parts; part++)
        {
            sum += partials[block.PlaceOf(component, part, target)];
        }

        sums[(component * stride) + block.FirstTarget + target] += weight * sum;
    }

    /// <summary>Adds the weighted sums to planes that are a stride apart.</summary>
    /// <param name="targets">Their indices.</param>
    /// <param name="sources">How many there are.</param>
    /// <param name="work">What the whole adds to the progress.</param>
    /// <param name="into">The planes, their stride, and the weight.</param>
    /// <param name="launch">Starts a kernel that stores each thread's partial sums.</param>
    public void Sum(
        Range targets, int sources, double work, (DeviceArray Sums, int Stride, double Weight) into,
        Action<KernelConfig, PairBlock, ArrayView<double>> launch)
    {
        (int size, int begin, int end) = (gpu.GroupSize, targets.Start.Value, targets.End.Value);
        (int wantedGroups, int mostTiles) = gpu.IsEmulated ? (4, (1 << 17) / size / size) : (1024, 4096);
        for (long target = begin; target < end; target += mostTiles * size)
        {
            int count = (int)Math.Min(end - target, mostTiles * size), rows = Tiles(count, size);
            for (long first = 0; first < sources; first += mostTiles / rows * size)
            {
                int length = (int)Math.Min(sources - first, mostTiles / rows * size);
                int perPart = size * Math.Max(Tiles(length, size) / Tiles(wantedGroups, rows), 1);
                PairBlock block =
                    new((int)target, count, (int)first, (int)first + length, perPart, Tiles(length, perPart));
                if (partials.Length < components * block.Parts * count)
                {
                    partials = workspace.Allocate<double>(components * block.Parts * count);
                }

                launch(new(rows * block.Parts, size), block, partials);
                gpu.Kernel<FoldLauncher>(FoldKernel)(
                    gpu.Stream, components * count, block, partials, into.Weight, into.Stride, GpuArray.Of(into.Sums));
                if (length < sources || count < end - begin)
                {
                    gpu.Stream.Synchronize();
                }

                workspace.Meter.Add(work * length / sources * count / (end - begin));
            }
        }
    }

    private static int Tiles(int count, int size) => (count + size - 1) / size;
}

/// <summary>
/// The targets and sources of one launch. A group takes a row of targets, and one part of the sources.
/// </summary>
internal readonly record struct PairBlock(int FirstTarget, int Targets, int First, int End, int PerPart, int Parts)
{
    /// <summary>This thread's target. A spare thread repeats the last, since it must help to load the tiles.</summary>
    public int Target => FirstTarget + Math.Min(Own, Targets - 1);

    /// <summary>The first of this group's sources.</summary>
    public int PartFirst => First + (Part * PerPart);

    public int PartEnd => PartFirst + Math.Min(PerPart, End - PartFirst);

    private int Own => (Grid.IdxX / Parts * Group.DimX) + Group.IdxX;

    private int Part => Grid.IdxX % Parts;

    public int PlaceOf(int component, int part, int target) => (((component * Parts) + part) * Targets) + target;

    public void Store(ArrayView<double> partials, int component, double sum)
    {
        if (Own < Targets)
        {
            partials[PlaceOf(component, Part, Own)] = sum;
        }
    }
}
