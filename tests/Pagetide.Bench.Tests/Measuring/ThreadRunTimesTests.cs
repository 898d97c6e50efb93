using System.Runtime.InteropServices;
using System.Text;
using Pagetide.Bench.Measuring;
using Pagetide.Bench.Processes;

namespace Pagetide.Bench.Tests.Measuring;

public class ThreadRunTimesTests
{
    private static readonly ThreadId Job = new(100, 101), Kswapd = new(48, 48), Exiting = new(-1, -1);

    [Fact]
    public void Each_thread_is_charged_its_time_inside_the_window()
    {
        var runTimes = new ThreadRunTimes();
        runTimes.Add(Switch(Job, Kswapd, 8), double.PositiveInfinity);
        runTimes.Restart(10);
        runTimes.Add([.. Switch(Kswapd, Job, 11), .. Switch(Job, Kswapd, 18), .. Switch(Kswapd, Job, 25)], until: 20);
        runTimes.ChargeUpTo(20);

        Assert.Equal((3, 7), (runTimes.Seconds[Kswapd], runTimes.Seconds[Job]));
        Assert.False(runTimes.LostRecords);
    }

    [Fact]
    public void An_exiting_thread_keeps_the_id_that_it_was_switched_in_with()
    {
        var runTimes = new ThreadRunTimes();
        runTimes.Add([.. Switch(Job, Kswapd, 1), .. Switch(Exiting, Job, 3)], until: 9);

        Assert.Equal(2, runTimes.Seconds[Kswapd]);
    }

    [Fact]
    public void Lost_records_are_noticed()
    {
        var runTimes = new ThreadRunTimes();
        runTimes.Add([.. MemoryMarshal.AsBytes<ThreadRunTimes.Header>([new(2, 0, 40)]), .. new byte[32]], until: 9);

        Assert.True(runTimes.LostRecords);
    }

    [Theory]
    [InlineData("48 (kswapd0) S 2 0 0 0 -1 2230336 0", "kswapd0", true)]
    [InlineData("38 (kcompactd1) S 2 0 0 0 -1 2162752 0", "kcompactd1", true)]
    [InlineData("12 (kworker/u8:0-writeback) I 2 0 0 0 -1 69238880 0", "kworker (unbound)", false)]
    [InlineData("14 (ksoftirqd/0) S 2 0 0 0 -1 69238848 0", "ksoftirqd", false)]
    [InlineData("900 (kswapd0) R 1 900 900 0 -1 4194304 0", "kswapd0", false)]
    [InlineData("901 (a) b/c) R 1 900 900 0 -1 4194304 0", "a) b/c", false)]
    [InlineData("", "(ended)", false)]
    public void Threads_are_named_and_only_the_kernels_own_count_as_reclaim(string stat, string name, bool reclaims)
    {
        var process = ProcessInfo.Parse(1, Encoding.UTF8.GetBytes(stat + string.Concat(Enumerable.Repeat(" 0", 42))));

        Assert.Equal((name, reclaims), (ContextSwitchMonitor.NameOf(process), process is { IsKernelReclaimer: true }));
    }

    private static byte[] Switch(ThreadId from, ThreadId to, long seconds) =>
        [.. MemoryMarshal.AsBytes<ThreadRunTimes.SwitchOut>(
            [new(new(15, 1 << 13, 32), to, from, seconds * 1_000_000_000)])];
}
