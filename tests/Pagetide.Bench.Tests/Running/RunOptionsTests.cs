using System.CommandLine;
using Pagetide.Bench.Cache;
using Pagetide.Bench.Running;
using Pagetide.Core.Cpus;

namespace Pagetide.Bench.Tests.Running;

public class RunOptionsTests
{
    /// <summary>The plan for a command line on a host with four CPUs.</summary>
    internal static RunPlan Plan(string line, int? ranks = null)
    {
        var (options, command) = (new RunOptions(), new Command("run"));
        options.AddTo(command);
        var parsed = command.Parse(line);
        return parsed.Errors is [var first, ..]
            ? throw BenchException.Usage(first.Message)
            : options.Read(parsed, CpuSet.Of(0, 1, 2, 3), ranks);
    }

    [Fact]
    public void By_default_it_runs_the_papers_three_arms_and_changes_no_setting()
    {
        var plan = Plan("");

        Assert.Equal(["quiet", "stock", "pagetide"], plan.Arms.Select(arm => arm.Name));
        Assert.Equal("read of a sparse file, flat out; small folios", plan.Noise.Describe());
        Assert.Equal(Folios.Small, plan.Fill);
    }

    [Theory]
    [InlineData("", null, "1-3", "0", "0")]
    [InlineData("--job-cpus 0", null, "0", "1-3", "1-3")]
    [InlineData("--noise-cpus 3", null, "0-2", "3", "3")]
    [InlineData("--job-cpus 0-3", null, "0-3", "0", "0")]
    [InlineData("--job-cpus 1-3 --noise-cpus 2", null, "1-3", "2", "0")]
    [InlineData("", 2, "2-3", "0-1", "0-1")]
    [InlineData("", 4, "0-3", "0", "0")]
    public void Job_noise_and_the_benchmark_itself_get_their_CPUs(
        string line, int? ranks, string job, string noise, string spare)
    {
        var cpus = Plan(line, ranks).Cpus;

        Assert.Equal((job, noise, spare), ($"{cpus.Job}", $"{cpus.Noise}", $"{cpus.Spare}"));
    }

    [Fact]
    public void All_after_the_dashes_is_the_command() =>
        Assert.Equal(["lmp", "--rounds", "--", "@x"], Plan("--rounds 2 -- lmp --rounds -- @x").Command);

    [Theory]
    [InlineData("-- cksum x", "stock,pagetide", "none", 0)]
    [InlineData("", "quiet,stock,pagetide", "read of a sparse file by each of the job's threads", 0.75)]
    [InlineData("--read-rate 256M", "quiet,stock,pagetide", "read of a sparse file by each of the job's threads", 3)]
    [InlineData("--read-with mmap -- lmp", "quiet,stock,pagetide", "mmap of a sparse file", 0.75)]
    public void Under_a_limit_the_job_does_the_IO_unless_noise_is_named(
        string line, string arms, string noise, double leadInSeconds)
    {
        var plan = Plan($"--limit 512M {line}");

        Assert.Equal(arms, string.Join(',', plan.Arms.Select(arm => arm.Name)));
        Assert.StartsWith(noise, plan.Noise.Describe());
        Assert.Equal((leadInSeconds, null, 0L), (plan.LeadInSeconds, plan.Fill, plan.Hold.Value.Bytes));
    }

    [Fact]
    public void Bursts_start_on_a_cache_at_rest() => Assert.Equal(0, Plan("--burst 1").LeadInSeconds);

    [Theory]
    [InlineData("--round 3", "'--round' is not an option")]
    [InlineData("lmp -- -in x", "'lmp' is not an option")]
    [InlineData("--rounds 0", "from 1 to 1000")]
    [InlineData("--seconds NaN", "such as 1.5")]
    [InlineData("--seconds 0", "from 0.01 s")]
    [InlineData("--arms stock,fast", "no arm 'fast'")]
    [InlineData("--arms ,", "names no arm")]
    [InlineData("--job-cpus 2-5", "CPUs 4-5, but only 0-3")]
    [InlineData("--noise-cpus x", "a list of CPUs")]
    [InlineData("--read-rate fast", "or max")]
    [InlineData("--write-rate 1G", "--write-rate has no effect without --noise write")]
    [InlineData("--noise write --read-with mmap", "--read-with has no effect")]
    [InlineData("--noise write --write-rate 2G", "Raise --write-limit")]
    [InlineData("--noise-command dd --folios small", "--folios has no effect with --noise-command")]
    [InlineData("--read-with job --read-rate max", "other than max")]
    [InlineData("--read-with job -- lmp", "needs the built-in job")]
    [InlineData("--read-with job --burst 1", "--burst has no effect with --read-with job")]
    [InlineData("--pause 1", "without --burst")]
    [InlineData("--file /", "not a file with data")]
    [InlineData("--file /dev/zero", "not a file with data")]
    [InlineData("--hot 8T", "half of the memory")]
    [InlineData("--seconds 1h --step 10us", "Raise --step")]
    [InlineData("--seconds 2 -- lmp", "--seconds has no effect with a command")]
    [InlineData("--log rsl.out", "without a command")]
    [InlineData("--pagetide /no/such", "not a program")]
    [InlineData("--limit 4K", "at least 32 MiB")]
    [InlineData("--limit 8T", "more than this machine's memory")]
    [InlineData("--limit 1G", "Put the launcher in the command", 2)]
    [InlineData("--noise none", "needs a command")]
    [InlineData("--noise none --read-rate 1G -- cp a b", "--read-rate has no effect with --noise none")]
    [InlineData("--pagetide-arg=--state-dir=/x", "its own --state-dir")]
    [InlineData("", "Start fewer ranks", 5)]
    [InlineData("-- lmp", "its own launcher", 2)]
    public void Bad_usage_is_refused_with_the_cause(string line, string message, int? ranks = null)
    {
        var refusal = Assert.Throws<BenchException>(() => Plan(line, ranks));

        Assert.Contains(message, refusal.Message);
        Assert.Equal(BenchException.BadUsage, refusal.ExitCode);
    }

    [Theory]
    [InlineData("--arms direct --read-with mmap", "without mmap")]
    [InlineData("--arms self-drop --noise both", "reader alone")]
    [InlineData("--arms kswapd-pinned --job-cpus 0-3", "no CPU spare")]
    [InlineData("--arms kswapd-pinned --root /no/such", "kswapd cannot be seen")]
    [InlineData("--arms watermarks --root /no/such", "/proc/sys/vm/watermark_scale_factor")]
    [InlineData("--arms memory-limit --root /no/such", "memory controller")]
    [InlineData("--arms quiet --limit 1G -- cksum x", "the job does all the I/O")]
    [InlineData("--arms floor --limit 1G", "under --limit")]
    [InlineData("--arms nocache --limit 1G", "the job does the reading")]
    public void An_arm_that_cannot_run_says_why(string line, string reason)
    {
        var plan = Plan(line);

        Assert.Contains(reason, plan.Arms[0].FindSkipReason(plan));
    }

    [Fact]
    public void Each_arm_comes_first_in_turn() => Assert.Equal(
        ["abc", "bca", "cab", "abc"],
        Enumerable.Range(0, 4).Select(round => string.Concat(Experiment.InOrder(['a', 'b', 'c'], round))));
}
