using System.Diagnostics;

namespace Pagetide.Growth;

/// <summary>What the daemon took in one window, by the kernel's account of its threads.</summary>
internal sealed record Cost(Dictionary<string, double> CpuShareByThread, long PeakResidentBytes, double TicksPerSecond)
{
    public static string[] Columns { get; } =
        ["CPU", "Watching", "Dropping", "Peak RSS", "Ticks a second", "By thread"];

    public string[] Cells =>
    [
        Percent(CpuShareByThread.Values.Sum()),
        Percent(CpuShareByThread.Where(thread => !Drops(thread.Key)).Sum(thread => thread.Value)),
        Percent(CpuShareByThread.Where(thread => Drops(thread.Key)).Sum(thread => thread.Value)),
        Table.Size(PeakResidentBytes),
        $"{TicksPerSecond:0}",
        string.Join(", ", CpuShareByThread.Where(thread => thread.Value >= 0.00005)
            .OrderByDescending(thread => thread.Value)
            .Select(thread => $"{RoleOf(thread.Key)} {Percent(thread.Value)}")),
    ];

    public static Cost Of(Daemon daemon, int seconds)
    {
        var firstStatus = daemon.Status;
        var before = ReadThreads(daemon);
        var clock = Stopwatch.StartNew();

        // Threads retire, so each one counts as it was last seen.
        var after = new Dictionary<(string Task, string Name), long>(before);
        for (int second = 0; second < seconds; second++)
        {
            Thread.Sleep(TimeSpan.FromSeconds(1));
            ReadThreads(daemon).ToList().ForEach(thread => after[thread.Key] = thread.Value);
        }

        double nanoseconds = clock.Elapsed.TotalNanoseconds;
        var lastStatus = daemon.Status;
        double Rise(string field) => (double)lastStatus[field]! - (double)firstStatus[field]!;
        return new(
            after.GroupBy(thread => thread.Key.Name, thread => thread.Value - before.GetValueOrDefault(thread.Key))
                .ToDictionary(name => name.Key, name => name.Sum() / nanoseconds),
            ThisMachine.Number($"/proc/{daemon.Id}/status", "VmHWM:") * 1024,
            Rise("ticks") / Rise("uptime_seconds"));
    }

    private static string RoleOf(string thread) => thread == "pagetide" ? "control" : thread.Replace("pagetide-", "");

    private static bool Drops(string thread) => thread is "pagetide-files" or "pagetide-evict";

    private static string Percent(double share) => $"{100 * share:0.00}%";

    private static Dictionary<(string Task, string Name), long> ReadThreads(Daemon daemon) =>
        daemon.ReadThreads(task => (
            (task, File.ReadAllText(task + "/comm").TrimEnd()),
            long.Parse(File.ReadAllText(task + "/schedstat").Split(' ')[0]))).ToDictionary();
}
