namespace Pagetide.Tests.Cpus;

public class CpuChooserTests
{
    private readonly CpuChooser _chooser = new();
    private readonly (long User, long System, long Idle)[] _ticks = new (long, long, long)[8];

    [Theory]
    [InlineData("....", "0-3", true)]
    [InlineData("J.", "1", true)]
    [InlineData(".J", "0", true)]
    [InlineData("JR", "1", true)]
    [InlineData("JR..", "2-3", true)]
    [InlineData("JJBJ", "2", false)]
    [InlineData("BJ", "0", false)]
    [InlineData("J", "0", false)]
    public void Measured_load_tells_a_job_from_a_reader(string load, string cpus, bool isSpare)
    {
        Placement placement = Run(load);

        Assert.Equal((cpus, isSpare), (placement.Cpus.ToString(), placement.IsSpare));
    }

    [Theory]
    [InlineData(0, true)]
    [InlineData(50, false)]
    public void Its_own_computing_is_not_a_job(double ownTicks, bool isJob)
    {
        CpuLoad load = new();
        load.Add(0, 0, 0);

        load.Add(userTicks: 60, systemTicks: 40, idleTicks: 0, ownTicks);

        Assert.Equal((isJob, true), (load.RunsJob, load.IsSaturated));
    }

    [Fact]
    public void It_follows_a_job_that_starts_moves_and_ends() =>
        Assert.Equal(
            ["0-1", "1", "0", "0-1"],
            new[] { "..", "J.", ".J", ".." }.Select(load => Run(load).Cpus.ToString()));

    [Theory]
    [InlineData("R.", "RJ", "0")]
    [InlineData(".J", "J.", "1")]
    public void It_has_left_a_jobs_cpu_50_ms_after_the_job_came(string before, string after, string cpus)
    {
        Run(before);

        Placement placement = Run(after, ticks: 5);

        Assert.Equal((cpus, cpus), (placement.Cpus.ToString(), placement.Preferred.ToString()));
    }

    [Fact]
    public void A_job_that_pauses_for_a_moment_keeps_its_cpu()
    {
        Run("J.");

        Assert.Equal(CpuSet.Of(1), Run("..", ticks: 3).Cpus);
    }

    [Fact]
    public void A_job_that_waits_for_seconds_keeps_its_cpu_even_from_a_busy_reader()
    {
        Run("JR");

        Assert.Equal(CpuSet.Of(1), Run(".R", ticks: 200).Cpus);
        Assert.Equal(CpuSet.Of(0), Run(".R", ticks: 200).Cpus);
    }

    [Fact]
    public void With_no_spare_cpu_it_follows_the_reader_and_stays_put_between_equals() =>
        Assert.Equal(
            ["0", "1", "1", "1", "2"],
            new[] { "JJJ", "bBJ", "BBJ", "JJJ", "JbB" }.Select(load => Run(load).Cpus.ToString()));

    [Fact]
    public void It_leaves_a_job_and_a_plain_reader_for_a_rank_that_waits_and_does_not_flee_its_own_load()
    {
        _chooser.Movers = DataMovers.None with { Cpus = CpuSet.Of(0) };

        Assert.Equal(["1", "1"], new[] { "BJJ", "BbJ" }.Select(load => Run(load).Cpus.ToString()));

        _chooser.Movers = DataMovers.None with { Cpus = CpuSet.Of(0, 1, 2) };
        Assert.Equal(CpuSet.Of(2), Run("bbB").Cpus);
    }

    [Theory]
    [InlineData(0.5, true)]
    [InlineData(0.05, false)]
    public void With_no_idle_cpu_one_whose_user_time_is_all_a_data_movers_is_spare(double moverShare, bool isSpare)
    {
        _chooser.Movers = DataMovers.None with { UserShares = new Dictionary<int, double> { [0] = moverShare } };
        Placement placement = Run("BJ");
        Assert.Equal((isSpare, isSpare ? "0" : ""), (placement.IsSpare, placement.Preferred.ToString()));
    }

    [Fact]
    public void A_busy_cpu_outside_every_jobs_cpuset_is_shared_before_a_jobs()
    {
        _chooser.Allocated = CpuSet.Of(0, 1);

        Assert.Equal(new(CpuSet.Of(2), IsSpare: false), Run("BJJ"));
    }

    [Fact]
    public void A_reader_that_computes_never_drives_it_onto_the_jobs_cpu() =>
        Assert.All(
            Enumerable.Range(0, 86),
            userPercent =>
            {
                Run("BJ");
                Spend(0, 500, (100, 0));
                Spend(1, 500, (userPercent, 100 - userPercent));

                Assert.Equal(CpuSet.Of(1), _chooser.Choose().Cpus);
            });

    [Theory]
    [InlineData("J.", "Normal")]
    [InlineData("JR.", "Normal")]
    [InlineData("JR", "Crowded")]
    [InlineData("JB", "Throttled")]
    public void The_pace_suits_whoever_shares_the_cpu(string load, string pace) =>
        Assert.Equal(pace, _chooser.PaceOn(Run(load)).ToString());

    [Fact]
    public void Isolated_cpus_are_avoided_even_when_idle_unless_there_is_no_other()
    {
        _chooser.Isolated = CpuSet.Of(1, 2, 3);
        Assert.Equal(CpuSet.Of(0), Run("J...").Cpus);

        _chooser.Allowed = CpuSet.Of(2, 3);
        Assert.Equal(CpuSet.Of(2, 3), _chooser.Choose().Cpus);
    }

    [Fact]
    public void A_jobs_cpuset_is_avoided_unless_it_holds_every_spare_cpu()
    {
        _chooser.Allocated = CpuSet.Of(0, 1, 2);

        Assert.Equal(CpuSet.Of(3), Run("J...").Cpus);
        Assert.Equal(CpuSet.Of(1, 2), Run("J..J").Cpus);
    }

    [Fact]
    public void A_free_core_is_preferred_to_a_jobs_sibling_thread()
    {
        (_chooser.Cores[2], _chooser.Cores[3]) = (0, 1);

        Assert.Equal(CpuSet.Of(1, 3), Run("J...").Cpus);
        Assert.Equal(CpuSet.Of(2, 3), Run("JJ..").Cpus);
    }

    [Theory]
    [InlineData(0.8, "0")]
    [InlineData(0, "1")]
    public void It_leaves_an_idle_cpu_that_it_works_on_at_the_first_look_that_shows_company(double own, string cpus)
    {
        // A reader computes while it starts.
        Run("J.");
        Assert.Equal(CpuSet.Of(1), Run("R.", ticks: 100).Cpus);

        _chooser.LoadOf(1).Add(_ticks[1].User + 1, _ticks[1].System + 1, _ticks[1].Idle, ownBusyTicks: own);

        Assert.Equal((cpus, false), (_chooser.Choose().Cpus.ToString(), _chooser.LoadOf(1).RunsJob));
    }

    [Fact]
    public void Company_on_the_only_spare_cpu_leaves_it_spare()
    {
        Run("J.");

        _chooser.LoadOf(1).Add(_ticks[1].User + 1, _ticks[1].System + 1, _ticks[1].Idle, ownBusyTicks: 0.8);

        Assert.Equal((CpuSet.Of(1), true), (_chooser.Choose().Preferred, _chooser.Choose().IsSpare));
    }

    [Fact]
    public void Beside_a_reader_that_makes_one_rank_late_it_shares_the_cpu_of_a_rank_that_waits()
    {
        _chooser.Movers = DataMovers.None with { Cpus = CpuSet.Of(0) };

        Assert.Equal(CpuSet.Of(1), Run("BJ").Cpus);
    }

    [Fact]
    public void A_program_that_starts_where_a_reader_was_does_not_drive_it_onto_the_jobs_cpu()
    {
        _chooser.Movers = DataMovers.None with { Cpus = CpuSet.Of(0) };
        Run("RJ");

        Assert.Equal(new(CpuSet.Of(0), IsSpare: false), Run("BJ", ticks: 50));
        Assert.Equal(CpuSet.Of(1), Run("BJ", ticks: 50).Cpus);
    }

    [Theory]
    [InlineData("R", true)]
    [InlineData(".", false)]
    public void A_full_cpu_is_known_from_the_first_look(string load, bool isSaturated)
    {
        Run(load, ticks: 10);

        Assert.Equal(isSaturated, _chooser.LoadOf(0).IsSaturated);
    }

    [Theory]
    [InlineData(".J", null, "Fit")]
    [InlineData("RJ", 0, "Io")]
    [InlineData(".J", 1, "Fit")]
    [InlineData("RJ", 1, "Crowded")]
    [InlineData("RJ", null, "Unknown")]
    public void A_full_cpu_is_fit_for_kswapd_only_if_the_io_is_done_there(string load, int? ioCpu, string expected)
    {
        _chooser.Movers = DataMovers.None with { IoShares = ioCpu is int cpu ? new() { [cpu] = 0.3 } : [] };

        Assert.Equal(expected, _chooser.LoadOn(Run(load)).ToString());
    }

    [Fact]
    public void Counters_that_restart_change_nothing()
    {
        Run("J.");
        Array.Clear(_ticks);

        Assert.Equal(CpuSet.Of(1), Run("J.").Cpus);
    }

    /// <summary>
    /// One letter for each CPU: a Job, a Reader, Both, a job with a bit of reclaim, or a dot for idle.
    /// </summary>
    private Placement Run(string load, int ticks = 500)
    {
        _chooser.Allowed = CpuSet.Of([.. Enumerable.Range(0, load.Length)]);
        for (int cpu = 0; cpu < load.Length; cpu++)
        {
            var percent = load[cpu] switch
            {
                'J' => (100, 0),
                'R' => (10, 90),
                'B' => (60, 40),
                'b' => (85, 15),
                _ => (0, 0),
            };
            Spend(cpu, ticks, percent);
        }

        return _chooser.Choose();
    }

    private void Spend(int cpu, int ticks, (int User, int System) percent)
    {
        ref (long User, long System, long Idle) total = ref _ticks[cpu];
        _chooser.LoadOf(cpu).Add(total.User, total.System, total.Idle);
        total = (
            total.User + (ticks * percent.User / 100),
            total.System + (ticks * percent.System / 100),
            total.Idle + (ticks * (100 - percent.User - percent.System) / 100));
        _chooser.LoadOf(cpu).Add(total.User, total.System, total.Idle);
    }
}
