using System.Text.Json.Nodes;
using Pagetide.Bench.Processes;
using Pagetide.Bench.Running;
using Pagetide.Linux.Native;

namespace Pagetide.Bench.Arms;

/// <summary>
/// The arms that run the real pagetide. It starts free to use every CPU, and is told nothing about the job.
/// </summary>
internal static class DaemonArms
{
    /// <summary>A stored result is known by these words to have run under exec.</summary>
    public const string ExecNote = "through pagetide exec";

    private const string StatusFile = "status.json";
    private const double TimeoutSeconds = 60;

    public static void RunDefault(ArmContext context)
    {
        if (context.Plan.UseExec)
        {
            Exec(context);
        }
        else
        {
            Run(context, context.Kernel.StateForDaemon(context.Plan.PagetidePath!), []);
        }
    }

    public static void Exec(ArmContext context)
    {
        string state = NewStateDirectory(context);
        context.Notes.Add($"{ExecNote}, which needs no root, reads ahead, and has only the files backend");
        var helper = context.AddDisposable(new ExecHelper(Path.Join(state, StatusFile)));
        context.StartNoise([.. CommandLine(context, "exec", state, ""), "--"]);

        // A command's helper starts only with it.
        if (context.Noise is not null)
        {
            AwaitStatus(context, state, () => null);
            context.SetReclaimer(
                helper.RunningPid,
                () => helper.RunningPid is null ? new("the helper of pagetide exec ended in mid-round.") : null);
        }
    }

    public static Action<ArmContext> RunWith(string flag) =>
        context => Run(context, context.Kernel.StateForDaemon(context.Plan.PagetidePath!), [flag]);

    public static void RunPaperPolicy(ArmContext context)
    {
        // The paper sets the threshold to its reader's request rate. Half the measured rate allows for variation.
        bool usesDisk = context.Plan.Noise.ReadPath is not null || context.Plan.Noise.Command is not null;
        double measured = usesDisk ? context.WarmUp?.DiskReadsPerSecond ?? 0 : 0;
        long threshold = (long)(measured / 2);
        context.Notes.Add(usesDisk
            ? $"read_requests = {threshold}, half of the {measured:0} disk reads a second measured under this noise"
            : "read_requests = 0, because this noise makes no disk reads");
        Run(context, NewStateDirectory(context), ["--policy", "paper", "--cpus", "all"],
            $"[paper]\nread_requests = {threshold}\n");
    }

    public static string? FindPaperConflict(RunPlan plan) =>
        Array.Find(["--config", "--policy", "--cpus"], plan.GivesPagetide) is { } flag
            ? $"it sets {flag} itself, and so does --pagetide-arg"
            : null;

    public static string? FindPagetide(string? named) =>
        named is null ? ProgramPath.Find("pagetide")
        : ProgramPath.IsProgram(named) ? Path.GetFullPath(named)
        : throw BenchException.Usage($"--pagetide {named} is not a program.");

    public static string ReadVersion(string pagetide, string logPath)
    {
        using var child = new ChildProcess([pagetide, "--version"], Linux.Cpus.Affinity.Get(), logPath);
        child.RequireSuccess();
        return File.ReadAllText(logPath).Trim();
    }

    private static void Run(ArmContext context, string state, string[] flags, string configuration = "")
    {
        string[] command =
            [.. CommandLine(context, "run", state, configuration), .. flags.Except(context.Plan.PagetideArguments)];
        var daemon = context.AddDisposable(
            new ChildProcess(command, context.Plan.Cpus.Usable, context.Scratch.PathOf("pagetide.log")));
        context.SetReclaimer(daemon);
        AwaitStatus(context, state, () => daemon.HasEnded ? daemon.Failure() : null);
        context.StartNoise();
    }

    private static string[] CommandLine(ArmContext context, string verb, string state, string configuration)
    {
        // A file of its own keeps /etc/pagetide out of the measurement.
        string file = context.Scratch.PathOf("pagetide.toml");
        File.WriteAllText(file, configuration);
        var plan = context.Plan;

        // Where a command does the I/O, its files may be anywhere.
        string?[] paths = plan.Noise.IsNone
            ? []
            : [context.Scratch.Root, plan.CacheDirectory, Path.GetDirectoryName(plan.Noise.ReadPath)];
        return
        [
            plan.PagetidePath!, verb, "--state-dir", state,
            .. plan.GivesPagetide("--config") ? Array.Empty<string>() : ["--config", file],
            .. paths.OfType<string>().SelectMany(path => new[] { "--path", path }),
            .. plan.PagetideArguments,
        ];
    }

    private static string NewStateDirectory(ArmContext context) =>
        context.Scratch.PathOf("state-" + Path.GetRandomFileName());

    private static void AwaitStatus(ArmContext context, string state, Func<BenchException?> findFailure)
    {
        string status = Path.Join(state, StatusFile);
        for (double deadline = Clock.Seconds + TimeoutSeconds; !File.Exists(status); Thread.Sleep(5))
        {
            context.Cancel.ThrowIfCancellationRequested();
            if (findFailure() is { } failure)
            {
                throw failure;
            }

            if (Clock.Seconds > deadline)
            {
                throw new BenchException(
                    $"pagetide was not ready after {TimeoutSeconds} s. 'pagetide doctor' may say why.");
            }
        }
    }

    /// <summary>
    /// Stops the helper of <c>pagetide exec</c> and waits for it. It would exit by itself soon after its command, but
    /// could overlap the next arm.
    /// </summary>
    private sealed class ExecHelper(string statusPath) : IDisposable
    {
        private int? _pid;

        public int? RunningPid
        {
            get
            {
                _pid ??= KernelFile.ReadText(statusPath) is [_, ..] json ? (int?)JsonNode.Parse(json)?["pid"] : null;
                return _pid is { } pid && ProcessInfo.Read(pid) is { Name: "pagetide", IsZombie: false } ? pid : null;
            }
        }

        public void Dispose()
        {
            if (RunningPid is { } pid)
            {
                _ = Libc.kill(pid, ChildProcess.SIGTERM);
            }

            SpinWait.SpinUntil(() => RunningPid is null, TimeSpan.FromSeconds(TimeoutSeconds));
        }
    }
}
