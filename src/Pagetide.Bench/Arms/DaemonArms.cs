using System.Text.Json.Nodes;
using Pagetide.Bench.Processes;
using Pagetide.Linux.Native;

namespace Pagetide.Bench.Arms;

/// <summary>
/// The arms that run the real pagetide. It starts free to use every CPU, and is told nothing about the job.
/// </summary>
internal static class DaemonArms
{
    public const string ExecNote = "through pagetide exec, which needs no root and has only the files backend";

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

    public static string? FindPagetide(string? named)
    {
        static bool IsProgram(string path) =>
            File.Exists(path) && File.GetUnixFileMode(path).HasFlag(UnixFileMode.UserExecute);

        if (named is not null)
        {
            return IsProgram(named)
                ? Path.GetFullPath(named)
                : throw BenchException.Usage($"--pagetide {named} is not a program.");
        }

        string[] directories =
            [AppContext.BaseDirectory, .. (Environment.GetEnvironmentVariable("PATH") ?? "").Split(':')];
        return directories.Where(Path.IsPathRooted).Select(directory => Path.Join(directory, "pagetide"))
            .FirstOrDefault(IsProgram);
    }

    public static string ReadVersion(string pagetide, string logPath)
    {
        using var child = new ChildProcess([pagetide, "--version"], Linux.Cpus.Affinity.Get(), logPath);
        child.RequireSuccess();
        return File.ReadAllText(logPath).Trim();
    }

    private static void Run(ArmContext context, string state, string[] flags, string configuration = "")
    {
        string[] command = [.. CommandLine(context, "run", state, configuration), .. flags];
        var daemon = context.AddDisposable(
            new ChildProcess(command, context.Plan.Cpus.Usable, context.Scratch.PathOf("pagetide.log")));
        context.SetReclaimer(daemon);
        AwaitStatus(context, state, () => daemon.HasEnded ? daemon.Failure() : null);
        context.StartNoise();
    }

    private static void Exec(ArmContext context)
    {
        string state = NewStateDirectory(context);
        context.Notes.Add(ExecNote);
        var helper = context.AddDisposable(new ExecHelper());
        context.StartNoise([.. CommandLine(context, "exec", state, ""), "--"]);

        var status = JsonNode.Parse(File.ReadAllText(AwaitStatus(context, state, () => null)));
        helper.Pid = (int?)status?["pid"];
        context.SetReclaimer(
            helper.Pid,
            () => helper.IsRunning ? null : new BenchException("the helper of pagetide exec ended in mid-round."));
    }

    private static string[] CommandLine(ArmContext context, string verb, string state, string configuration)
    {
        // A file of its own keeps /etc/pagetide out of the measurement.
        string file = context.Scratch.PathOf("pagetide.toml");
        File.WriteAllText(file, configuration);
        string?[] paths =
            [context.Scratch.Root, context.Plan.CacheDirectory, Path.GetDirectoryName(context.Plan.Noise.ReadPath)];
        return
        [
            context.Plan.PagetidePath!, verb, "--config", file, "--state-dir", state,
            .. paths.OfType<string>().SelectMany(path => new[] { "--path", path }),
            .. context.Plan.PagetideArguments,
        ];
    }

    private static string NewStateDirectory(ArmContext context) =>
        context.Scratch.PathOf("state-" + Path.GetRandomFileName());

    private static string AwaitStatus(ArmContext context, string state, Func<BenchException?> findFailure)
    {
        string status = Path.Join(state, "status.json");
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

        return status;
    }

    /// <summary>
    /// Stops the helper of <c>pagetide exec</c> and waits for it. It would exit by itself soon after its command, but
    /// could overlap the next arm.
    /// </summary>
    private sealed class ExecHelper : IDisposable
    {
        public int? Pid { get; set; }

        public bool IsRunning => Pid is { } pid && ProcessInfo.Read(pid) is { Name: "pagetide", IsZombie: false };

        public void Dispose()
        {
            if (IsRunning)
            {
                _ = Libc.kill(Pid!.Value, ChildProcess.SIGTERM);
            }

            for (double deadline = Clock.Seconds + TimeoutSeconds; IsRunning && Clock.Seconds < deadline;)
            {
                Thread.Sleep(5);
            }
        }
    }
}
