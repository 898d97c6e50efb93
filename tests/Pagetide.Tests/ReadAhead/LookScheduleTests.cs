namespace Pagetide.Tests.ReadAhead;

public class LookScheduleTests
{
    private static readonly TimeSpan Cost = TimeSpan.FromMilliseconds(2);

    private readonly LookSchedule _schedule = new();
    private TimeSpan _now;

    [Fact]
    public void A_job_that_has_just_started_is_looked_at_often() =>
        Assert.Equal(20, Look(times: 20, isWaiting: false).TotalMilliseconds, tolerance: 1);

    [Fact]
    public void A_look_between_two_reads_does_not_lose_the_reader()
    {
        Look(times: 100, isWaiting: true);

        Assert.Equal(20, Look(times: 1, isWaiting: false).TotalMilliseconds, tolerance: 1);
    }

    [Fact]
    public void A_job_that_has_stopped_waiting_is_soon_looked_at_seldom()
    {
        Look(times: 20, isWaiting: true);

        Assert.Equal(1000, Look(times: 60, isWaiting: false).TotalMilliseconds, tolerance: 1);
    }

    /// <summary>Returns the last pause.</summary>
    private TimeSpan Look(int times, bool isWaiting)
    {
        TimeSpan pause = default;
        for (int look = 0; look < times; look++)
        {
            _schedule.Note(isBusy: true, isWaiting, Pace.Normal, _now);
            _now += pause = _schedule.Next(wanted: null, Cost, _now);
        }

        return pause;
    }
}
