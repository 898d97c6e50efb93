using System.Text.Json.Nodes;
using Pagetide.Bench.Processes;
using Pagetide.Linux.Native;

namespace Pagetide.Bench.Arms;

/// <summary>
/// The arms that run the real pagetide. It starts free to use every CPU, and is told nothing about the job.
/// </summary>
internal static class Daemon
{
    private const double PatienceSeconds = 60;

    public static void Protect(Stage stage)
    {
        if (stage.Plan.UseExec)
        {
            Exec(stage);
        }
        else
        {
            Run(stage, NewStateDirectory(stage), []);
        }
    }

    public static void Confine(Stage stage) =>
        Run(stage, stage.Kernel.StateForConfiningDaemon(stage.Plan.PagetidePath!), ["--confine"]);

    public static void FollowPaper(Stage stage)
    {
        // The authors set the threshold to the rate that their reader made. Half of it leaves room for a slower second.
        bool usesDisk = stage.Plan.Noise.ReadPath is not null || stage.Plan.Noise.Command is not null;
        double measured = usesDisk ? stage.WarmUp?.DiskReadsPerSecond ?? 0 : 0;
        long threshold = (long)(measured / 2);
        stage.Notes.Add(usesDisk
            ? $"read_requests = {threshold}, half of the {measured:0} disk reads a second measured under this noise"
            : "read_requests = 0, because this noise makes no disk reads");
        Run(stage, NewStateDirectory(stage), ["--policy", "paper", "--cpus", "all"],
            $"[paper]\nread_requests = {threshold}\n");
    }

    public static string ReadVersion(string pagetide, string logPath)
    {
        using var child = new Child([pagetide, "--version"], Linux.Cpus.Affinity.Get(), logPath);
        child.RequireSuccess();
        return File.ReadAllText(logPath).Trim();
    }

    private static void Run(Stage stage, string state, string[] flags, string configuration = "")
    {
        string[] command = [.. CommandLine(stage, "run", state, configuration), .. flags];
        var daemon = stage.Own(new Child(command, stage.Plan.Cpus.Usable, stage.Scratch.PathOf("pagetide.log")));
        stage.Watch(daemon);
        AwaitStatus(stage, state, () => daemon.HasEnded ? daemon.Failure() : null);
        stage.StartNoise();
    }

    private static void Exec(Stage stage)
    {
        string state = NewStateDirectory(stage);
        stage.Notes.Add("through pagetide exec, which needs no root and has only the files backend");
        var helper = stage.Own(new Helper());
        stage.StartNoise([.. CommandLine(stage, "exec", state, ""), "--"]);

        var status = JsonNode.Parse(File.ReadAllText(AwaitStatus(stage, state, () => null)));
        helper.Pid = (int?)(status?["pid"] ?? status?["daemon"]?["pid"]);
        stage.Watch(
            helper.Pid,
            () => helper.IsRunning ? null : new BenchException("the helper of pagetide exec ended in mid-round."));
    }

    private static string[] CommandLine(Stage stage, string verb, string state, string configuration)
    {
        // A file of its own keeps /etc/pagetide out of the measurement.
        string file = stage.Scratch.PathOf("pagetide.toml");
        File.WriteAllText(file, configuration);
        string?[] paths =
            [stage.Scratch.Root, stage.Plan.CacheDirectory, Path.GetDirectoryName(stage.Plan.Noise.ReadPath)];
        return
        [
            stage.Plan.PagetidePath!, verb, "--config", file, "--state-dir", state,
            .. paths.OfType<string>().SelectMany(path => new[] { "--path", path }),
            .. stage.Plan.PagetideArguments,
        ];
    }

    private static string NewStateDirectory(Stage stage) => stage.Scratch.PathOf("state-" + Path.GetRandomFileName());

    private static string AwaitStatus(Stage stage, string state, Func<BenchException?> findFailure)
    {
        string status = Path.Join(state, "status.json");
        for (double deadline = Clock.Seconds + PatienceSeconds; !File.Exists(status); Thread.Sleep(5))
        {
            stage.Cancel.ThrowIfCancellationRequested();
            if (findFailure() is { } failure)
            {
                throw failure;
            }

            if (Clock.Seconds > deadline)
            {
                throw new BenchException(
                    $"pagetide was not ready after {PatienceSeconds} s. 'pagetide doctor' may say why.");
            }
        }

        return status;
    }

    /// <summary>
    /// The helper ends by itself soon after its command. The next arm must not meet it even for that long.
    /// </summary>
    private sealed class Helper : IDisposable
    {
        public int? Pid { get; set; }

        public bool IsRunning => Pid is { } pid && ProcessInfo.Read(pid) is { Name: "pagetide", IsZombie: false };

        public void Dispose()
        {
            if (IsRunning)
            {
                _ = Libc.kill(Pid!.Value, Child.SIGTERM);
            }

            for (double deadline = Clock.Seconds + PatienceSeconds; IsRunning && Clock.Seconds < deadline;)
            {
                Thread.Sleep(5);
            }
        }
    }
}
