using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Cpus;

public class PacerTests
{
    [Fact]
    public async Task Work_is_cut_into_whole_folios_only_beside_a_job()
    {
        // On a thread of its own, as a pace changes the caller's priority.
        long[] pieces = await Task.Factory.StartNew(
            () => new[] { (Pace.Boosted, GiB), (Pace.Normal, GiB), (Pace.Throttled, GiB), (Pace.Throttled, KiB) }
                .Select(ask => new Pacer { Pace = ask.Item1 }.NextPiece(ask.Item2)).ToArray(),
            TaskCreationOptions.LongRunning);

        Assert.Equal([GiB, GiB, 512L * Environment.SystemPageSize, KiB], pieces);
    }
}
