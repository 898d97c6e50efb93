using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Policies;

public class FlowTests
{
    [Fact]
    public void A_rate_that_wavers_about_the_threshold_starts_the_io_once_and_a_lower_one_ends_it()
    {
        Flow flow = new();
        bool[] states =
        [
            .. new[] { 7, 9, 7, 9, 7, 5, 7 }.Select(mibPerSecond =>
            {
                for (int tick = 0; tick < 100; tick++)
                {
                    flow.Add(new(mibPerSecond * MiB / 20), seconds: 0.05);
                }

                return flow.IsActive;
            }),
        ];

        Assert.Equal([false, true, true, true, true, false, false], states);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_full_v1_limit_that_large_folios_hit_seldom_has_io_however_its_evictions_are_counted(bool isDirect)
    {
        Groups.FakeGroups groups = [];
        for (int tick = 0; tick < 20; tick++)
        {
            long evictedBytes = tick * 50 * MiB;
            groups.Machine = isDirect ? new() { DirectBytes = evictedBytes } : new() { TargetedBytes = evictedBytes };
            groups["/a"] = new() { LimitBytes = GiB, CacheBytes = GiB, Hits = 25 * tick };
            groups.ReadAll();
        }

        Assert.InRange(groups.Table.Nearest("/a").Flow.BytesPerSecond, GiB, 3 * GiB);
    }

    [Fact]
    public void On_v1_jobs_at_their_limits_are_not_credited_with_each_others_io()
    {
        Groups.FakeGroups groups = [];
        for (int tick = 0; tick <= 100; tick++)
        {
            groups.Machine = new() { TargetedBytes = tick * 4 * MiB };
            groups["/slow"] = new() { LimitBytes = GiB, CacheBytes = GiB, Hits = 50 * tick };
            groups["/fast"] = new() { LimitBytes = GiB, CacheBytes = GiB, Hits = 150 * tick };
            groups.ReadAll();
        }

        Assert.InRange(groups.Table.Nearest("/slow").Flow.TotalGrownBytes, 95 * MiB, 105 * MiB);
    }
}
