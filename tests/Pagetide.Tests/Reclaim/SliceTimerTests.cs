using CsCheck;
using Pagetide.Bench.Tests;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Backends;

public class SliceTimerTests
{
    private const double SmallPagesBytesPerSecond = 4000 * MiB;
    private const double LargeFoliosBytesPerSecond = 156_000 * MiB;

    [Fact]
    public void No_slice_frees_over_half_of_a_cache_however_its_folios_and_the_waits_change() =>
        Gen.Select(Gen.Long[SliceTimer.MinColdBytes, 4 * GiB], Gen.Select(Gen.Int[0, 20], Gen.Double[0, 1]).Array[200])
            .SampleSeeded((cacheBytes, slices) =>
            {
                SliceTimer timer = new();
                foreach ((int kind, double shareOnCpu) in slices)
                {
                    double bytesPerSecond = kind == 0 ? LargeFoliosBytesPerSecond : SmallPagesBytesPerSecond;
                    TimeSpan slice = timer.Next(32 * MiB, cacheBytes);
                    long freedBytes = (long)(slice.TotalSeconds * shareOnCpu * bytesPerSecond);
                    timer.Note(slice, slice * shareOnCpu, freedBytes);

                    Assert.InRange(freedBytes, 0, cacheBytes / 2);
                }
            });

    [Theory]
    [InlineData(SmallPagesBytesPerSecond)]
    [InlineData(LargeFoliosBytesPerSecond)]
    public void In_a_large_cache_a_slice_soon_frees_what_is_wanted(double bytesPerSecond)
    {
        (SliceTimer timer, long freedBytes) = (new(), 0);
        for (int slices = 0; slices < 15; slices++)
        {
            TimeSpan slice = timer.Next(32 * MiB, 100 * GiB);
            timer.Note(slice, slice, freedBytes = (long)(slice.TotalSeconds * bytesPerSecond));
        }

        Assert.InRange(freedBytes, 30 * MiB, 33 * MiB);
    }

    [Fact]
    public void Slices_that_were_spent_waiting_for_other_cpus_make_the_next_no_longer()
    {
        SliceTimer timer = new();
        TimeSpan first = timer.Next(32 * MiB, GiB);

        Enumerable.Range(0, 100).ToList().ForEach(_ => timer.Note(first, first / 10, freedBytes: 0));

        Assert.Equal(first, timer.Next(32 * MiB, GiB));
    }
}
