using Pagetide.Bench.Results;

namespace Pagetide.Growth;

/// <summary>Time and memory to read each kind of file: at a usual size, ten times that, and past its limit.</summary>
internal static class InputGrowth
{
    private const int CapSeconds = 20;
    private const long CapBytes = 1L << 30;

    public static void Print()
    {
        using Sandbox sandbox = new();
        string[] report = [Dist.Bench, "report", "--out", sandbox.PathOf("report")];
        Table.Begin("Inputs", "File", "Holds", "Size", "CPU", "Elapsed", "Peak RSS", "Outcome");
        Grow(sandbox, "configuration", "paths", usual: 100, tooManyBytes: 16L << 30, WriteConfiguration,
            [Dist.Pagetide, "doctor", "--config"]);
        Grow(sandbox, "WRF log", "steps", usual: 50_000, tooManyBytes: 16L << 30, WriteWrfLog, report);
        Grow(sandbox, "result", "steps", usual: 75_000, tooManyBytes: ResultFile.MaxBytes + 1, WriteResult, report);
        Console.WriteLine($"\nEach command ran under a cap of {Table.Size(CapBytes)} and {CapSeconds} s.");
    }

    private static void Grow(
        Sandbox sandbox, string kind, string unit, int usual, long tooManyBytes, Action<string, int> write,
        string[] command)
    {
        string path = sandbox.PathOf(kind);
        foreach (int count in (int[])[usual, 10 * usual])
        {
            write(path, count);
            Measure(sandbox, kind, $"{count:N0} {unit}", command, mustRefuse: false);
        }

        sandbox.SparseFile(kind, tooManyBytes);
        Measure(sandbox, kind, "too much", command, mustRefuse: true);
    }

    private static void Measure(Sandbox sandbox, string kind, string holds, string[] command, bool mustRefuse)
    {
        string path = sandbox.PathOf(kind);
        string usagePath = sandbox.PathOf("usage");
        var result = Command.Run(
            "time",
            [
                "--quiet", "--format=%U %S %e %M", $"--output={usagePath}",
                "timeout", $"{CapSeconds}", "prlimit", $"--data={CapBytes}", .. command, path,
            ]);
        if (mustRefuse ? result.ExitCode is not (1 or 2) : result.ExitCode != 0)
        {
            throw new InvalidOperationException(result.ToString());
        }

        double[] usage = [.. File.ReadAllText(usagePath).Split(' ').Select(double.Parse)];
        string message = result.Error.Replace(path, "FILE").ReplaceLineEndings(" ").Trim();
        string outcome = mustRefuse ? $"exit {result.ExitCode}: {message}" : "read";
        Table.Row(
            kind, holds, Table.Size(new FileInfo(path).Length), $"{usage[0] + usage[1]:0.00} s", $"{usage[2]:0.00} s",
            Table.Size((long)usage[3] * 1024), outcome);
    }

    private static void WriteConfiguration(string path, int paths) =>
        File.WriteAllLines(path,
        [
            "exclude-path = [",
            .. Enumerable.Range(0, paths).Select(project => $"  \"/scratch/project{project}\", # read again and again"),
            "]",
        ]);

    private static void WriteWrfLog(string path, int steps) =>
        File.WriteAllLines(path, StepSeconds(steps).Select((seconds, step) =>
            $"Timing for main: time {DateTime.UnixEpoch.AddSeconds(9 * step):yyyy-MM-dd_HH:mm:ss} " +
            $"on domain   1: {seconds,10:0.00000} elapsed seconds"));

    private static void WriteResult(string path, int steps)
    {
        const int Rounds = 5;
        string[] arms = [ArmResult.Quiet, ArmResult.Stock, ArmResult.Pagetide];
        double[] seconds = StepSeconds(steps / Rounds / arms.Length);
        RoundResult[] rounds =
        [
            .. Enumerable.Range(0, Rounds).Select(
                index => new RoundResult(index, seconds.Sum(), seconds, [new("node1", 1, seconds, 0)], new(), [])),
        ];
        BenchResult result = new()
        {
            StartedAt = DateTimeOffset.UnixEpoch,
            Complete = true,
            Machine = new("node1", "6.12.0", "generated", 2, 8L << 30, 1, 4096, "ext4", Root: true),
            Settings = new(["run"], "generated steps", "none", "1", "0", Rounds, seconds.Sum(), 0),
            Arms = [.. arms.Select(arm => new ArmResult(arm, "generated", rounds))],
        };
        ResultFile.Save(result, path);
    }

    private static double[] StepSeconds(int steps)
    {
        Random random = new(1);
        return [.. Enumerable.Range(0, steps).Select(_ => Math.Round(0.01 + (0.005 * random.NextDouble()), 7))];
    }
}
