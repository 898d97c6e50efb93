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
    [InlineData(20, 0.05, 1, "Gain")]
    [InlineData(20, 1, 1, "NoGain")]
    [InlineData(20, 8, 1, "Harm")]
    [InlineData(20, 0.05, 8, "Mixed")]
    [InlineData(4, 0, 1, "TooFewJobs")]
    [InlineData(20_000, 0.95, 1, "NoGain")]
    [InlineData(20_000, 0.5, 1, "Gain")]
    public void The_verdict_follows_the_harms(int jobs, double hitsFactor, double rereadFactor, string verdict) =>
        Assert.Equal(
            verdict,
            Compare(Jobs(jobs, JobRecord.DryRun), Jobs(jobs, JobRecord.Acting, hitsFactor, rereadFactor))
                .Verdict.ToString());

    [Fact]
    public void Groups_that_are_alike_seldom_get_a_verdict()
    {
        int wrong = Enumerable.Range(0, 60).Count(_ =>
            Compare(Jobs(8, JobRecord.DryRun), Jobs(8, JobRecord.Acting)).Verdict != TrialVerdict.NoGain);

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

        Assert.Equal(TrialVerdict.NoGain, Compare(Jobs(30, JobRecord.DryRun), busier).Verdict);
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
            [.. Jobs(9, JobRecord.DryRun), .. Jobs(2, JobRecord.Mixed), .. Jobs(8, JobRecord.Acting, 0)];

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

    /// <summary>Their I/O spans a factor of 20, and their harm for each GiB a factor of 3.</summary>
    private List<JobRecord> Jobs(int count, string mode, double hitsFactor = 1, double rereadFactor = 1) =>
    [
        .. Enumerable.Range(0, count).Select(_ => Math.Exp(3 * _random.NextDouble())).Select(gib => new JobRecord
        {
            Version = JobRecord.CurrentVersion,
            Key = $"boot:{++_lastId}",
            Host = "node1",
            Kind = JobKinds.Slurm,
            Id = $"{_lastId}",
            Cgroup = "/job",
            Mode = mode,
            Reason = "reclaiming",
            StartedUnixSeconds = _lastId,
            Seconds = 60,
            IoBytes = (long)(gib * GiB),
            LimitHits = (long)(gib * 1000 * hitsFactor * (0.5 + _random.NextDouble())),
            RereadBytes = (long)(gib * GiB / 20 * rereadFactor * (0.5 + _random.NextDouble())),
        }),
    ];
}
