using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Jobs;

public class JobAccountTests
{
    private const string Hex = "0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef";

    private readonly JobAccount _account = new(ExampleJob.Of(), default, TimeSpan.Zero);

    [Theory]
    [InlineData("/system.slice/slurmstepd.scope/job_41", "slurm 41")]
    [InlineData("/system.slice/n1_slurmstepd.scope/sEKNKTV3WPV500", "slurm sEKNKTV3WPV500")]
    [InlineData("/slurm_n1/uid_1000/job_41", "slurm 41")]
    [InlineData("/system.slice/slurmstepd.scope/system", "")]
    [InlineData($"/system.slice/docker-{Hex}.scope", "container 0123456789ab")]
    [InlineData($"/docker/{Hex}", "container 0123456789ab")]
    [InlineData("/system.slice/backup.service", "unit backup.service")]
    [InlineData("/user.slice/user-1000.slice/user@1000.service", "")]
    [InlineData("/job_41", "")]
    [InlineData("/user.slice/user-1000.slice/user@1000.service/uid_1/job_41", "")]
    public void A_cgroups_name_says_what_kind_of_job_it_is(string group, string expected) =>
        Assert.Equal(expected, JobKinds.Of(group) is var (kind, id) ? $"{kind} {id}" : "");

    [Fact]
    public void Io_is_the_caches_growth_with_what_was_evicted_and_dropped()
    {
        Add(new(10 * MiB, 200 * MiB) { EvictedBytes = 0, Hits = 0 });
        _account.Note("/job_7/step_0", new(DroppedBytes: 50 * MiB, Reason: ReasonCode.DroppingBehind), TimeSpan.Zero);

        var job = Add(new(5 * MiB, 150 * MiB) { EvictedBytes = 300 * MiB, Hits = 9 });

        Assert.Equal((500 * MiB, 50 * MiB, 9), (job.IoBytes, job.FreedBytes, job.LimitHits));
        Assert.Equal((10 * MiB, 200 * MiB), (job.PeakMemoryBytes, job.PeakCacheBytes));
    }

    [Fact]
    public void A_deleted_file_hides_neither_the_io_before_it_nor_that_after_it()
    {
        Add(new(MiB, 120 * MiB) { EvictedBytes = 100 * MiB });

        var deleted = Add(new(MiB, 0) { EvictedBytes = 130 * MiB });
        var next = Add(new(MiB, 40 * MiB) { EvictedBytes = 130 * MiB });

        Assert.Equal((250 * MiB, 290 * MiB), (deleted.IoBytes, next.IoBytes));
    }

    [Fact]
    public void What_the_kernel_does_not_count_is_unknown_and_not_zero()
    {
        var job = Add(new(MiB, 100 * MiB));

        Assert.All<object>(
            [job.IoBytes, job.LimitHits, job.StalledSeconds, job.RereadBytes, job.KswapdSeconds], Assert.Null);
        Assert.Contains("limit hits unknown, stalled on memory unknown", JobText.Summary(job));
    }

    [Fact]
    public void A_job_for_which_nothing_was_freed_has_the_reason_during_most_of_its_io()
    {
        _account.Note("/job_7", new(Reason: ReasonCode.OnlyDirty), TimeSpan.Zero);
        Add(new(0, 10 * MiB) { EvictedBytes = 0 });
        _account.Note("/job_7", new(Reason: ReasonCode.CacheIsHot), TimeSpan.Zero);
        Add(new(0, 200 * MiB) { EvictedBytes = 0 });

        Assert.Equal("freed nothing: cache_is_hot", JobText.Outcome(Add(new(0, 200 * MiB) { EvictedBytes = 0 })));
    }

    [Fact]
    public void A_job_that_ran_in_both_modes_is_neither()
    {
        Add(new(0, 0), JobRecord.DryRun);

        Assert.Equal(JobRecord.Mixed, Add(new(0, 0)).Mode);
    }

    [Fact]
    public void The_steps_of_a_slurm_job_are_joined_and_a_running_copy_gives_way_to_the_last()
    {
        var first = ExampleJob.Of() with { Seconds = 5, LimitHits = 3, PeakCacheBytes = 9 };
        var second = first with { Key = "boot:8", StartedUnixSeconds = 1017, PeakCacheBytes = 4 };

        var job = Assert.Single(JobRecord.Merge([second, first, first with { Running = true, LimitHits = 1 }]));

        Assert.Equal((15, 6, 9, false), (job.Seconds, job.LimitHits, job.PeakCacheBytes, job.Running));
    }

    private JobRecord Add(JobCounters counters, string mode = JobRecord.Acting)
    {
        _account.Add(counters, kswapdSeconds: null, mode, TimeSpan.Zero, unixSeconds: 2000);
        return _account.Record;
    }
}
