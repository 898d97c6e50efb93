using System.Reflection;
using Pagetide.Bench.Arms;
using Pagetide.Bench.Cache;
using Pagetide.Bench.Jobs;
using Pagetide.Bench.Measuring;
using Pagetide.Bench.Mpi;
using Pagetide.Bench.Noise;
using Pagetide.Bench.Processes;
using Pagetide.Bench.Results;
using Pagetide.Bench.Statistics;
using Pagetide.Core.Text;

namespace Pagetide.Bench.Running;

/// <summary>
/// Builds the result, shows progress, and saves after every measurement so that an interruption loses only one.
/// </summary>
internal sealed class Recorder(RunPlan plan, MpiWorld world)
{
    /// <summary>About what topping up the cache and starting an arm's processes take.</summary>
    private const double SetUpSeconds = 0.5;

    private readonly DateTimeOffset _startedAt = DateTimeOffset.Now;
    private readonly List<ArmResult> _arms = [.. plan.Arms.Select(arm => new ArmResult(arm.Name, arm.Description, []))];
    private readonly List<(string Arm, HostRecord Host)> _hosts = [];
    private readonly List<string> _setupWarnings = [.. RunWarnings.BeforeRun(plan)];
    private readonly List<Repeat> _repeats = [];
    private double _roundsStartedAt;
    private BenchResult? _result;

    public string ResultPath => Path.Join(plan.OutDirectory, "result.json");

    /// <summary>Null until something has been measured.</summary>
    public BenchResult? Result => _hosts.Count > 0 ? _result : null;

    public void Skip(Arm arm, string reason)
    {
        Console.Error.WriteLine($"Skipping {arm.Name}: {reason}.");
        Update(arm, result => result with { SkippedReason = reason });
    }

    /// <param name="scratch">Null if rank 0 is not on a host with noise.</param>
    public void Begin(Scratch? scratch)
    {
        // Fail now, not after the first measurement, if the results cannot be written.
        Directory.CreateDirectory(plan.OutDirectory);
        File.Create(ResultPath + ".tmp", 1, FileOptions.DeleteOnClose).Dispose();

        string[] arguments = Environment.GetCommandLineArgs()[1..];
        var settings = new RunSettings(
            arguments, DescribeJob(), plan.Noise.Describe(), $"{plan.Cpus.Job}", $"{plan.Cpus.Noise}",
            plan.Rounds, plan.Seconds, plan.LeadInSeconds)
        {
            Fill = plan.Fill?.ToString().ToLowerInvariant() ?? "none",
            LimitBytes = plan.LimitBytes,
            IsOwnIo = plan.Noise is { IsNone: true } or { Access: Access.Job },
            BenchVersion = typeof(Recorder).Assembly
                .GetCustomAttribute<AssemblyInformationalVersionAttribute>()?.InformationalVersion,
            PagetideVersion = plan.PagetidePath is { } pagetide && scratch is not null
                ? DaemonArms.ReadVersion(pagetide, scratch.PathOf("version.log"))
                : null,
        };
        var machine = MachineProbe.Describe(world.Host, scratch?.Root ?? plan.OutDirectory);
        _result = new() { StartedAt = _startedAt, Complete = false, Machine = machine, Settings = settings, Arms = [] };

        Console.Error.WriteLine(plan is { Fill: null, StartsCold: false }
            ? "The noise will push other files out of this machine's page cache. No data is lost."
            : "This will replace the machine's page cache. No data is lost, but files will be read afresh.");
        Console.Error.WriteLine($"Job:   {SafeText.Escape(settings.Job)}, on CPUs {settings.JobCpus}" +
            (plan.LimitBytes is { } limit ? $", under a limit of {Units.FormatSize(limit)}" : ""));
        Console.Error.WriteLine(
            $"Noise: {SafeText.Escape(settings.Noise)}{(plan.Noise.IsNone ? "" : $", on CPUs {settings.NoiseCpus}")}");
        _setupWarnings.ForEach(warning => Console.Error.WriteLine($"Note:  {warning}"));
        double? seconds = _arms.Count(arm => arm.SkippedReason is null) * plan.Rounds
            * (plan.SettleSeconds + plan.LeadInSeconds + plan.Seconds + SetUpSeconds);
        Console.Error.WriteLine(
            seconds is null ? "Preparing..." : $"Preparing; then the rounds take about {About(seconds.Value)}...");
    }

    /// <param name="memory">Null if rank 0 is not on a host with noise.</param>
    public void NoteMemory(HostMemory? memory)
    {
        _result = _result! with
        {
            Settings = _result.Settings with { HeldBytes = memory?.HeldBytes, CacheBytes = memory?.CacheBytes },
        };
        if (memory is not null && (memory.HeldBytes > 0 || plan.LimitBytes is null))
        {
            Console.Error.WriteLine(
                $"Held:  {Units.FormatSize(memory.HeldBytes)}, " +
                $"leaving {Units.FormatSize(memory.CacheBytes)} for the cache");
            string[] warnings = [.. RunWarnings.AfterHolding(plan, memory)];
            Array.ForEach(warnings, warning => Console.Error.WriteLine($"Note:  {warning}"));
            _setupWarnings.AddRange(warnings);
        }
    }

    public void StartRounds() => _roundsStartedAt = Clock.Seconds;

    public void NoteRepeat(Repeat repeat)
    {
        _repeats.Add(repeat);
        Console.Error.WriteLine($"{Label(repeat.Arm, repeat.Round)}again, as {SafeText.Escape(repeat.Cause)}");
    }

    public void Add(Arm arm, int index, RankRecord[] ranks, string? disturbance)
    {
        var (job, host) = ranks[world.LeaderRank];
        RankSteps[] threads = [.. ranks.SelectMany(rank => rank.Job.Ranks)];
        double?[] stolen =
            [.. threads.Where(thread => thread.Host == job.Ranks[0].Host).Select(thread => thread.StolenSeconds)];
        double? stolenFraction = job.StolenFraction ?? stolen.Average() / job.StepSeconds.Sum();
        var counters = host!.Window.Counters with
        {
            StolenFraction = stolenFraction,
            JobSeconds = Math.Round(job.WallSeconds, 6),
            JobKernelSeconds = job.Usage.KernelSeconds,
            JobDiskReadBytes = job.Usage.DiskReadBytes,
        };
        var round =
            new RoundResult(index, host.Window.Seconds, job.StepSeconds, threads, counters, host.Window.Timeline)
            {
                Disturbance = disturbance,
            };

        Update(arm, result => result with { Rounds = [.. result.Rounds, round], Notes = host.Notes });
        _hosts.AddRange(ranks.Select(rank => rank.Host).OfType<HostRecord>().Select(record => (arm.Name, record)));
        var next = _result! with
        {
            Complete = _arms.All(result => result.SkippedReason is not null || result.Rounds.Count == plan.Rounds),
            Arms = [.. _arms],
            Repeats = [.. _repeats],
            Warnings = [.. _setupWarnings, .. RunWarnings.AfterRounds(_hosts)],
        };
        ResultFile.Save(next, ResultPath);
        _result = next;

        int done = _arms.Sum(result => result.Rounds.Count);
        int left = (_arms.Count(result => result.SkippedReason is null) * plan.Rounds) - done;
        double secondsEach = (Clock.Seconds - _roundsStartedAt) / (done + _repeats.Count);
        Console.Error.WriteLine(
            Label(arm.Name, index) + Progress(round) + (left > 0 ? $"  {About(left * secondsEach)} left" : ""));
    }

    private string Progress(RoundResult round)
    {
        var counters = round.Counters;
        string io = RoundFigures.IoBytesPerSecond(round) is { } speed ? Units.FormatRate(speed) : "";
        string job = plan.Noise.IsNone
            ? $"wall {counters.JobSeconds,6:0.00} s  system {counters.JobKernelSeconds,6:0.00} s"
            : $"p99 step {RoundFigures.P99StepSeconds(round) * 1000,6:0.00} ms  " +
                $"stolen {counters.StolenFraction * 100,4:0.0}%";
        return counters.LimitHits is { } hits
            ? $"{job}  limit hits {hits,7}  {io}"
            : $"{job}  kswapd runs {counters.KswapdRuns,4}  {io,10}";
    }

    private static string About(double seconds) => seconds < 100 ? $"{seconds:0} s" : $"{seconds / 60:0} min";

    private string Label(string arm, int round) =>
        $"round {round + 1}/{plan.Rounds}  {arm.PadRight(_arms.Max(result => result.Name.Length))}  ";

    private void Update(Arm arm, Func<ArmResult, ArmResult> change)
    {
        int place = _arms.FindIndex(result => result.Name == arm.Name);
        _arms[place] = change(_arms[place]);
    }

    private string DescribeJob() => plan.Command.Count > 0
        ? string.Join(' ', plan.Command)
        : $"{(plan.Job is JobKind.Stencil ? "stencil" : "fixed-work")} steps of {plan.StepSeconds * 1000:0.###} ms" +
            (world.Size > 1 ? $" in {world.Description}" : "");
}
