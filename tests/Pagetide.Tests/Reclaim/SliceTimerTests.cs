using CsCheck;
using Pagetide.Bench.Tests;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Reclaim;

public class SliceTimerTests
{
    private const double LargeFoliosBytesPerSecond = 156_000 * MiB;

    private readonly SliceTimer _timer = new(SliceTimer.FastestBytesPerSecond(new(6, 1), 4096));

    [Fact]
    public void No_slice_frees_over_half_of_a_cache_however_slow_the_pages_before_it_were() =>
        Gen.Select(
            Gen.Long[MiB, 4 * GiB], Gen.Long[MiB, 4 * GiB], Gen.Select(Gen.Int[0, 20], Gen.Double[0, 1]).Array[200])
            .SampleSeeded(run =>
            {
                (long cacheBytes, long slowBytesPerSecond, var slices) = run;
                SliceTimer timer = new(SliceTimer.FastestBytesPerSecond(new(6, 1), 4096));
                foreach ((int kind, double shareOnCpu) in slices)
                {
                    TimeSpan slice = timer.Next(32 * MiB, cacheBytes) ?? default;
                    double bytesPerSecond = kind == 0 ? LargeFoliosBytesPerSecond : slowBytesPerSecond;
                    long freedBytes = (long)(slice.TotalSeconds * shareOnCpu * bytesPerSecond);
                    timer.Note(slice * shareOnCpu, freedBytes);

                    Assert.InRange(freedBytes, 0, cacheBytes / 2);
                }
            });

    [Fact]
    public void That_holds_when_its_signal_comes_late()
    {
        TimeSpan slice = _timer.Next(wantedBytes: GiB, cacheBytes: 256 * MiB).Value;

        Assert.InRange(1.5 * slice.TotalSeconds * LargeFoliosBytesPerSecond, 0, 128 * MiB);
    }

    [Theory]
    [InlineData(4000 * MiB)]
    [InlineData(LargeFoliosBytesPerSecond)]
    public void In_a_large_cache_a_slice_soon_frees_what_is_wanted(double bytesPerSecond)
    {
        long freedBytes = 0;
        for (int slices = 0; slices < 15; slices++)
        {
            TimeSpan slice = _timer.Next(32 * MiB, 100 * GiB).Value;
            _timer.Note(slice, freedBytes = (long)(slice.TotalSeconds * bytesPerSecond));
        }

        Assert.InRange(freedBytes, 30 * MiB, 33 * MiB);
    }

    [Fact]
    public void A_cache_of_45_MiB_is_served_and_one_that_a_slice_could_empty_is_not() =>
        Assert.Equal((true, false), (_timer.Next(MiB, 45 * MiB).HasValue, _timer.Next(MiB, 20 * MiB).HasValue));

    [Theory]
    [InlineData(true, BackendState.Ready)]
    [InlineData(false, BackendState.Resting)]
    public void Slices_that_were_spent_in_the_drain_do_not_count_against_the_backend(bool hadNoTime, object state)
    {
        BackendHealth health = new(BackendKind.Cgroup);
        for (int request = 0; request < 5; request++)
        {
            health.Begin(8 * MiB, default);
            health.End(new(default, Error: null) { HadNoTime = hadNoTime }, default);
        }

        Assert.Equal(state, health.StateAt(default));
    }
}
