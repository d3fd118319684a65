using System.Diagnostics;
using System.Runtime.InteropServices;
using Motes.Compute;
using Motes.Lanes;
using Motes.Linear;

namespace Motes.Tests;

public unsafe partial class CheckedModeTests
{
    public static TheoryData<int> Lengths => [1, 7, 8, 9, 503, 504, 512, 100_001];

    [Theory]
    [MemberData(nameof(Lengths))]
    public void BlocksAreAlignedAndStartAsNaN(int length)
    {
        using Arena arena = new() { IsChecked = true };
        ArenaArray<double> doubles = arena.AllocArray<double>(length);
        Assert.Equal(0, (nint)doubles.Pointer % 64);
        Assert.All(doubles.Span.ToArray(), value => Assert.True(double.IsNaN(value)));
        Assert.All(arena.AllocArray<float>(length).Span.ToArray(), value => Assert.True(float.IsNaN(value)));
        doubles.Span.Clear();
        Assert.True(double.IsNaN(doubles.Pointer[length + 7]));
        Assert.Throws<IndexOutOfRangeException>(() => doubles[length]);
    }

    [Theory]
    [MemberData(nameof(Lengths))]
    public void AWriteBesideABlockIsCaught(int length)
    {
        foreach (int index in new[] { -1, length, length + 7 })
        {
            Arena arena = new() { IsChecked = true };
            arena.Alloc<double>(length)[index] = 0;
            string expected = $"a block of {8 * length} bytes was written at byte {(index < 0 ? -1 : 8 * index)}";
            Assert.EndsWith(expected, Assert.Throws<UnreachableException>(arena.Dispose).Message);
        }
    }

    // The kernel reads the name for us, and so reports a fault that would otherwise end the process.
    [SkippableTheory]
    [MemberData(nameof(Lengths))]
    public void AGuardPageFollowsTheLastVector(int length)
    {
        Skip.If(OperatingSystem.IsWindows(), "needs the POSIX call access(); run the tests on Linux or macOS");
        const int BadAddress = 14;
        using Arena arena = new() { IsChecked = true };
        double* items = arena.AllocZeroed<double>(length);
        Assert.NotEqual(BadAddress, ErrorOfReading(items));
        Assert.Equal(BadAddress, ErrorOfReading(items + Simd.RoundUp(length, 8) + 8));

        static int ErrorOfReading(double* name) => Access(name, 0) == 0 ? 0 : Marshal.GetLastPInvokeError();
    }

    [SkippableFact]
    public void ACallWithALoopThatForgetsItsTailFails()
    {
        Skip.IfNot(Checks.AreOn, "needs the checked mode; set MOTES_CHECKED=1, as `tasks.py test` also does");
        Fill(16);
        Assert.Contains("written at byte 136", Assert.Throws<UnreachableException>(() => Fill(17)).Message);

        static void Fill(int length) => Workspace.Run(new(), 0, workspace =>
        {
            double* values = workspace.Arena.Alloc<double>(length);
            for (int i = 0; i < length; i += Lanes128<double>.Count)
            {
                *(Lanes128<double>*)(values + i) = default;
            }
        });
    }

    [SkippableFact]
    public void AMatrixWithUnsortedRowsBreaksAnInvariant()
    {
        Skip.IfNot(Checks.AreOn, "needs the checked mode; set MOTES_CHECKED=1, as `tasks.py test` also does");
        int* offsets = stackalloc[] { 0, 2, 3 }, columns = stackalloc[] { 1, 0, 1 };
        Csr matrix = new(2, 2, offsets, columns, null);
        matrix.Check(isSorted: false);
        Assert.Throws<UnreachableException>(() => matrix.Check(isSorted: true));
    }

    [LibraryImport("libc", EntryPoint = "access", SetLastError = true)]
    private static partial int Access(void* name, int mode);
}
