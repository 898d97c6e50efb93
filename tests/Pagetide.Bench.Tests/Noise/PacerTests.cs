using Pagetide.Bench.Noise;

namespace Pagetide.Bench.Tests.Noise;

public class PacerTests
{
    private static readonly Bursts OneOnTwoOff = new(1, 2);

    [Theory]
    [InlineData(false, null, 0.5, 999, 0.5)]
    [InlineData(false, 100L, 0.5, 200, 2)]
    [InlineData(false, 100L, 3, 200, 3)]
    [InlineData(true, null, 0.5, 999, 0.5)]
    [InlineData(true, null, 1.5, 999, 3)]
    [InlineData(true, 100L, 0.5, 150, 3.5)]
    [InlineData(true, 100L, 4.5, 50, 6)]
    public void A_stream_waits_for_its_rate_and_for_the_next_burst(
        bool bursts, long? rate, double now, long doneBytes, double due) =>
        Assert.Equal(due, new Pacer(bursts ? OneOnTwoOff : null).DueAt(now, doneBytes, rate));

    [Theory]
    [InlineData(0.5, 0.5)]
    [InlineData(2.5, 1)]
    [InlineData(6.25, 2.25)]
    public void Pauses_are_not_time_spent_on_IO(double elapsed, double io) =>
        Assert.Equal(io, Bursts.IoSecondsIn(elapsed, OneOnTwoOff));
}
