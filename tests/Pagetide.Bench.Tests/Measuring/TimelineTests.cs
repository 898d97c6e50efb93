using Pagetide.Bench.Measuring;
using Pagetide.Bench.Noise;
using Pagetide.Linux.Memory;

namespace Pagetide.Bench.Tests.Measuring;

public class TimelineTests
{
    [Fact]
    public void Each_whole_burst_is_timed_to_kswapds_last_work()
    {
        static VmStat Counters(long runs, long stolen) =>
            new() { FreePages = 1, KswapdRuns = runs, KswapdStolenPages = stolen };

        var timeline = new Timeline(Counters(70, 0));
        timeline.Add(0.02, Counters(71, 10));
        timeline.Add(0.06, Counters(71, 90));
        timeline.Add(2.5, Counters(71, 90));
        timeline.Add(4.9, Counters(75, 99));

        Assert.Equal([0.06, 0, 0.9], timeline.KswapdQuietAfter(new Bursts(1, 1), firstBurstAt: 0, windowSeconds: 6.5));
        Assert.Equal([1, 1, 1, 5], timeline.Points.Select(point => point.KswapdRuns));
    }
}
