namespace Pagetide.Tests.Cpus;

public class ProcessLoadTests
{
    private readonly ProcessLoad _load = new();
    private (long User, long System, int Seconds) _total = (5000, 0, 0);

    [Theory]
    [InlineData(2, 98, true)]
    [InlineData(1, 17, true)]
    [InlineData(0, 2, false)]
    [InlineData(52, 48, false)]
    [InlineData(90, 10, false)]
    public void Only_a_busy_reader_that_hardly_computes_counts(int userPercent, int systemPercent, bool expected) =>
        Assert.Equal(expected, Run(userPercent, systemPercent, seconds: 5));

    [Fact]
    public void One_look_says_nothing() => Assert.False(Run(0, 100, seconds: 1));

    [Fact]
    public void A_reader_that_begins_to_compute_is_noticed_at_once()
    {
        Assert.True(Run(0, 100, seconds: 600));
        Assert.False(Run(90, 10, seconds: 1));
    }

    private bool Run(int userPercent, int systemPercent, int seconds)
    {
        for (int second = 0; second < seconds; second++)
        {
            _total = (_total.User + userPercent, _total.System + systemPercent, _total.Seconds + 1);
            _load.Add(_total.User, _total.System, TimeSpan.FromSeconds(_total.Seconds));
        }

        return _load.OnlyMovesData;
    }
}
