using Motes.Compute;

namespace Motes.Tests;

public class TeamTests
{
    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(7)]
    public void EveryItemRunsOnceAndNoMemberRunsTwoAtATime(int threads) =>
        Workspace.Run(new() { Threads = threads }, 1, workspace =>
        {
            int[] busy = new int[threads];
            for (int count = 0; count < 3000; count++)
            {
                int[] runs = new int[count % 50];
                workspace.Team.For(runs.Length, (item, member) =>
                {
                    runs[item] += Interlocked.Increment(ref busy[member]);
                    Interlocked.Decrement(ref busy[member]);
                });
                Assert.Equal(runs.Length, runs.Count(times => times == 1));
            }
        });

    [Fact]
    public void SleepingHelpersWakeAndTheirErrorsReachTheCaller()
    {
        for (int call = 0; call < 3; call++)
        {
            using Barrier both = new(2);
            Assert.Throws<InvalidDataException>(() => Workspace.Run(new() { Threads = 2 }, 1, workspace =>
                workspace.Team.For(2, (_, member) =>
                {
                    Assert.True(both.SignalAndWait(TimeSpan.FromMinutes(1)));
                    _ = member == 0 ? 0 : throw new InvalidDataException();
                })));
            Thread.Sleep(20);
        }
    }
}
