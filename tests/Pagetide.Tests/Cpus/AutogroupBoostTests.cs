namespace Pagetide.Tests.Cpus;

public class AutogroupBoostTests
{
    private readonly AutogroupBoost _boost = new();

    [Fact]
    public void It_is_not_raised_at_rest_or_on_CPUs_with_idle_time()
    {
        Assert.False(At(10, isWorking: false, Pace.Throttled));
        Assert.False(At(20, isWorking: true, Pace.Normal));
    }

    [Fact]
    public void It_is_raised_at_once_and_outlasts_a_pace_that_flaps()
    {
        Assert.True(At(10, isWorking: true, Pace.Boosted));
        Assert.True(At(900, isWorking: true, Pace.Normal));
        Assert.True(At(950, isWorking: true, Pace.Windowed));
        Assert.True(At(1900, isWorking: false, Pace.Windowed));
        Assert.False(At(2000, isWorking: true, Pace.Normal));
    }

    private bool At(double nowMs, bool isWorking, Pace pace) =>
        _boost.Update(TimeSpan.FromMilliseconds(nowMs), isWorking, pace);
}
