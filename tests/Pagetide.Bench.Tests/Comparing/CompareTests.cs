using System.Text;
using System.Text.Json;
using Pagetide.Bench.Comparing;
using Pagetide.Bench.Tests.Logs;
using Pagetide.Core.Jobs;
using Pagetide.Linux.Jobs;

namespace Pagetide.Bench.Tests.Comparing;

public sealed class CompareTests : IDisposable
{
    private const long GiB = 1L << 30;

    private readonly LogFolder _folder = new();
    private readonly Random _random = new(1);
    private int _lastId;

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData(20, 0.8, 0.05, "Gain")]
    [InlineData(20, 3, 0.05, "Harm")]
    [InlineData(20, 1, 0, "NoGain")]
    [InlineData(4, 0.5, 0, "TooFewJobs")]
    [InlineData(5_000, 0.995, 0, "NoGain")]
    public void The_verdict_follows_the_run_times_of_like_jobs_and_not_their_hits(
        int jobs, double timeFactor, double hitsFactor, string verdict) => Assert.Equal(
            verdict,
            Compare(Timed(Jobs(jobs, JobRecord.DryRun)), Timed(Jobs(jobs, JobRecord.Acting, hitsFactor), timeFactor))
                .Verdict.ToString());

    [Fact]
    public void With_only_counters_it_cannot_tell_and_says_what_to_run()
    {
        var trial = Compare(Jobs(20, JobRecord.DryRun), Jobs(20, JobRecord.Acting, hitsFactor: 0));

        Assert.Equal(TrialVerdict.CannotTell, trial.Verdict);
        Assert.Contains("pagetide-bench run", TrialSection.Of(trial).Advice);
    }

    [Theory]
    [InlineData(0.5, false, "Gain")]
    [InlineData(0.002, false, "NoGain")]
    [InlineData(0.5, true, "NoGain")]
    public void Stalls_count_if_they_matter_and_like_jobs_do_not_say_otherwise(
        double secondsPerGiB, bool areAlike, string verdict)
    {
        List<JobRecord> Stalled(string mode, double rate) =>
            (areAlike ? Timed(Jobs(200, mode)) : Jobs(200, mode))
            .ConvertAll(job => job with { StalledSeconds = rate * HarmChange.GiB(job) });

        Assert.Equal(
            verdict,
            Compare(Stalled(JobRecord.DryRun, secondsPerGiB), Stalled(JobRecord.Acting, 0)).Verdict.ToString());
    }

    [Fact]
    public void Stalls_are_no_gain_where_like_jobs_rule_out_a_saving_of_their_size()
    {
        List<JobRecord> Stalled(string mode, double seconds) => Timed(Jobs(20, mode))
            .ConvertAll(job => job with { IoBytes = GiB, RereadBytes = 0, StalledSeconds = seconds });

        var trial = Compare(Stalled(JobRecord.DryRun, 2), Stalled(JobRecord.Acting, 0));

        Assert.Equal(TrialVerdict.NoGain, trial.Verdict);
    }

    [Fact]
    public void One_kind_of_job_that_got_slower_makes_a_gain_mixed()
    {
        var trial = Compare(
            [.. Timed(Jobs(40, JobRecord.DryRun)), .. Timed(Jobs(8, JobRecord.DryRun), name: "loader")],
            [.. Timed(Jobs(40, JobRecord.Acting), 0.5), .. Timed(Jobs(8, JobRecord.Acting), 1.5, "loader")]);

        Assert.Equal(TrialVerdict.Mixed, trial.Verdict);
        Assert.Equal(["loader"], trial.Slower);
    }

    [Fact]
    public void The_saving_is_given_in_seconds_and_node_hours_beside_the_cost()
    {
        var control = Timed(Jobs(30, JobRecord.DryRun));
        var faster =
            Timed(Jobs(30, JobRecord.Acting), 0.75).ConvertAll(job => job with { HostCpus = 64, DaemonCpuShare = 0.1 });

        var trial = Compare(control, faster);

        double seconds = control.Sum(job => job.Seconds) - faster.Sum(job => job.Seconds);
        Assert.Equal(seconds, trial.Saved.Seconds, 1e-6);
        Assert.InRange(30 * 60 * 0.25, trial.Saved.LowSeconds, trial.Saved.HighSeconds);
        Assert.InRange(trial.NodeHoursAWeek.Value, 0.22 * 168, 0.28 * 168);
        Assert.Equal(168 / 64.0, trial.CoreNodeHoursAWeek.Value, 1e-6);
        Assert.Equal(16.8 / 64, trial.DaemonNodeHoursAWeek.Value, 1e-6);
    }

    [Fact]
    public void A_test_job_beside_other_work_saves_only_its_own_node_hours()
    {
        List<JobRecord> Week(string mode, double factor) =>
            [.. Timed(Jobs(5, mode), factor), Jobs(1, mode)[0] with { Seconds = 100_000 }];

        var trial = Compare(Week(JobRecord.DryRun, 1), Week(JobRecord.Acting, 0.5));

        Assert.InRange(trial.NodeHoursAWeek.Value, 0.1, 0.15);
    }

    [Theory]
    [InlineData("htcondor", "Harm")]
    [InlineData("slurm", "NoGain")]
    public void Unnamed_jobs_that_read_their_data_again_and_take_longer_are_no_gain(string kind, string verdict)
    {
        List<JobRecord> Run(string mode, int passes) => Timed(Jobs(9, mode), passes, name: null).ConvertAll(job =>
            job with { Kind = kind, SystemSeconds = 10, IoBytes = passes * GiB, RereadBytes = (passes - 1) * GiB });

        Assert.Equal(verdict, Compare(Run(JobRecord.DryRun, 1), Run(JobRecord.Acting, 3)).Verdict.ToString());
    }

    [Fact]
    public void The_stalls_of_a_jobs_hosts_do_not_add_up()
    {
        List<JobRecord> Spread(string mode, double seconds) =>
        [
            .. Jobs(9, mode).SelectMany(job => Enumerable.Range(0, 32).Select(host =>
                job with { Host = $"{mode}{host}", IoBytes = GiB, RereadBytes = 0, StalledSeconds = seconds })),
        ];

        Assert.Equal(0.05, Compare(Spread(JobRecord.DryRun, 3), Spread(JobRecord.Acting, 0)).Saved.Share, 1e-6);
    }

    [Fact]
    public void A_job_on_nodes_of_both_groups_counts_for_neither()
    {
        var control = Jobs(6, JobRecord.DryRun);

        var groups = Compare(control, [control[0] with { Host = "node2", Mode = JobRecord.Acting }]).Groups;

        Assert.Equal((5, 0, 2), (groups.Control.Jobs.Count, groups.Trial.Jobs.Count, groups.LeftOut.Count));
    }

    [Fact]
    public void No_gain_gives_the_commonest_reason_in_words() => Assert.EndsWith(
        "no backend could free its cache.",
        TrialSection.Idleness(Compare(
            Timed(Jobs(9, JobRecord.DryRun)),
            Timed(Jobs(9, JobRecord.Acting)).ConvertAll(job => job with { Reason = "no_backend" }))));

    [Fact]
    public void Groups_that_are_alike_seldom_get_a_verdict()
    {
        int wrong = Enumerable.Range(0, 60).Count(_ =>
            Compare(Timed(Jobs(8, JobRecord.DryRun)), Timed(Jobs(8, JobRecord.Acting))).Verdict != TrialVerdict.NoGain);

        Assert.InRange(wrong, 0, 3);
    }

    [Fact]
    public void A_rate_is_the_sum_of_harm_over_the_sum_of_io_and_unknown_is_not_zero()
    {
        var control = Jobs(6, JobRecord.DryRun);
        control[0] = control[0] with { LimitHits = null };

        var changes = Compare(control, Jobs(6, JobRecord.Acting)).Changes;

        var rate = changes.Single(change => change.Harm == Harm.Hits).PerGiB.Control;
        Assert.Equal((double)(control.Sum(job => job.LimitHits) / control[1..].Sum(HarmChange.GiB)), rate.Value, 1e-6);
        Assert.True(rate.Low < rate.Value && rate.Value < rate.High);
        Assert.Equal(new(null, null), changes.Single(change => change.Harm == Harm.Stalls).PerGiB);
    }

    [Fact]
    public void More_io_in_one_group_is_no_loss()
    {
        var busier = Jobs(30, JobRecord.Acting).ConvertAll(job =>
            job with { IoBytes = job.IoBytes * 9, LimitHits = job.LimitHits * 9, RereadBytes = job.RereadBytes * 9 });

        Assert.DoesNotContain(Compare(Jobs(30, JobRecord.DryRun), busier).Changes, each => each.Change == Change.More);
    }

    [Fact]
    public void One_job_on_many_nodes_is_one_job()
    {
        static List<JobRecord> Spread(JobRecord job) =>
            [.. Enumerable.Range(0, 50).Select(host => job with { Host = $"node{host}" })];

        var trial = Compare(Spread(Jobs(1, JobRecord.DryRun)[0]), Spread(Jobs(1, JobRecord.Acting, 0)[0]));

        Assert.Equal((TrialVerdict.TooFewJobs, 50), (trial.Verdict, trial.Groups.Trial.Hosts));
    }

    [Fact]
    public void One_file_with_both_modes_serves_as_before_and_after()
    {
        List<JobRecord> all =
            [.. Timed(Jobs(9, JobRecord.DryRun)), .. Jobs(2, JobRecord.Mixed),
                .. Timed(Jobs(8, JobRecord.Acting), 0.5)];

        var trial = Compare(all, all);

        Assert.Equal(TrialVerdict.Gain, trial.Verdict);
        Assert.Equal((9, 8), (trial.Groups.Control.Jobs.Count, trial.Groups.Trial.Jobs.Count));
    }

    [Fact]
    public void Groups_the_wrong_way_round_are_refused() => Assert.Contains(
        "dry run's records first",
        Assert.Throws<BenchException>(() => Compare(Jobs(9, JobRecord.Acting), Jobs(9, JobRecord.DryRun))).Message);

    [Fact]
    public void A_job_is_set_against_its_namesakes()
    {
        JobRecord Named(string mode, string name, long hits) =>
            Jobs(1, mode)[0] with { Name = name, IoBytes = GiB, LimitHits = hits };

        var trial = Compare(
            [Named(JobRecord.DryRun, "heavy", 900), Named(JobRecord.DryRun, "light", 10)],
            [Named(JobRecord.Acting, "heavy", 600), Named(JobRecord.Acting, "light", 40)]);

        Assert.Equal([("heavy", 900.0)], trial.Gained.Select(each => (each.Job.Name, each.Expected)));
        Assert.Equal([("light", 10.0)], trial.Lost.Select(each => (each.Job.Name, each.Expected)));
    }

    [Fact]
    public void Records_read_alike_however_they_were_collected()
    {
        var jobs = Jobs(6, JobRecord.Acting);
        string[] lists = [ListOf(jobs[..3]), ListOf(jobs[3..]), ListOf([])];
        string[] mixed = [.. lists[0].Split('\n').Zip(lists[1].Split('\n'))
            .SelectMany(pair => new[] { $"n1: {pair.First}", $"n2.site: {pair.Second}" })];
        _folder.Write("nodes/a/1.json", lists[0]);
        _folder.Write("nodes/2.json", [.. Encoding.Unicode.Preamble, .. Encoding.Unicode.GetBytes(lists[1])]);
        string[] paths =
        [
            _folder.Write("joined", [.. lists, lists[0].ReplaceLineEndings("\r\n")]),
            _folder.Write("pdsh", mixed),
            _folder.Write("stored", [.. jobs.Select(job => JsonSerializer.Serialize(job, JobJson.Default.JobRecord))]),
            Path.Join(_folder.Root, "nodes"),
        ];

        Assert.All(paths, path => Assert.Equal(jobs, RecordInput.Read(path)));
    }

    [Theory]
    [InlineData("\"version\": 1", "\"version\": 2", "newer pagetide")]
    [InlineData("\"seconds\": 60", "\"seconds\": -60", "no job can have")]
    [InlineData("\"jobs\"", "\"arms\"", "not job records")]
    [InlineData("\"jobs\": [", "\"jobs\": [null,", "no job can have")]
    [InlineData("\"jobs\"", "\"j\\ud800obs\"", "not job records")]
    [InlineData("]", "", "cut off")]
    public void A_bad_file_is_named_with_the_cause(string good, string bad, string cause)
    {
        string path = _folder.Write("bad", ListOf(Jobs(1, JobRecord.Acting)).Replace(good, bad));

        string message = Assert.Throws<BenchException>(() => RecordInput.Read(path)).Message;

        Assert.Contains(path, message);
        Assert.Contains(cause, message);
    }

    private static Trial Compare(List<JobRecord> control, List<JobRecord> trial) => Trial.Of(Groups.Of(control, trial));

    private static string ListOf(List<JobRecord> jobs) => JsonSerializer.Serialize(
        new(JobList.FormatName, JobRecord.CurrentVersion, jobs),
        new JobJson(new(JobJson.Default.Options) { WriteIndented = true }).JobList);

    /// <summary>Like jobs, whose run times scatter by a tenth.</summary>
    private List<JobRecord> Timed(List<JobRecord> jobs, double factor = 1, string name = "model") =>
        jobs.ConvertAll(job => job with { Name = name, Seconds = factor * (57 + (6 * _random.NextDouble())) });

    /// <summary>Their I/O spans a factor of 20, and their harm for each GiB a factor of 3.</summary>
    private List<JobRecord> Jobs(int count, string mode, double hitsFactor = 1) =>
    [
        .. Enumerable.Range(0, count).Select(_ => Math.Exp(3 * _random.NextDouble())).Select(gib => new JobRecord
        {
            Version = JobRecord.CurrentVersion,
            Key = $"boot:{++_lastId}",
            Host = "node1",
            Kind = Schedulers.Slurm,
            Id = $"{_lastId}",
            Cgroup = "/job",
            Mode = mode,
            Reason = "reclaiming",
            StartedUnixSeconds = _lastId,
            Seconds = 60,
            IoBytes = (long)(gib * GiB),
            LimitHits = (long)(gib * 1000 * hitsFactor * (0.5 + _random.NextDouble())),
            RereadBytes = (long)(gib * GiB / 20 * (0.5 + _random.NextDouble())),
        }),
    ];
}
