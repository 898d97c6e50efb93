using System.Text.Json;
using Pagetide.Cli.Configuration;
using Pagetide.Cli.Daemon;
using Pagetide.Core.Text;
using Pagetide.Linux.Native;
using Pagetide.Linux.Processes;

namespace Pagetide.Cli.Status;

/// <summary>
/// Reads what a daemon last published. It never waits for the daemon, so it answers even if that is stuck.
/// </summary>
internal static class DaemonFinder
{
    private const double StaleSeconds = 15;

    public static DaemonStatus? Find(string? stateDirectory, List<string> notes)
    {
        string[] places = stateDirectory is null ? UsualPlaces() : [stateDirectory];
        DaemonStatus? daemon = places
            .Select(place => Parse(KernelFile.Read(Path.Join(place, StateDirectory.StatusFile))))
            .FirstOrDefault(IsAlive);
        if (daemon is null)
        {
            notes.Add(
                $"No daemon is running in {places[0]}, so nothing is being reclaimed. Start one with 'pagetide run'.");
            return null;
        }

        double ageSeconds = DateTimeOffset.UtcNow.ToUnixTimeSeconds() - daemon.UpdatedUnixSeconds;
        if (ageSeconds is > StaleSeconds and < int.MaxValue)
        {
            string age = Units.FormatDuration(TimeSpan.FromSeconds(ageSeconds));
            notes.Add($"The daemon last reported {age} ago. It may be stopped, or its state directory full.");
        }

        return daemon;
    }

    public static DaemonStatus? Parse(ReadOnlySpan<byte> json)
    {
        if (json.IsEmpty)
        {
            return null;
        }

        try
        {
            DaemonStatus? daemon = JsonSerializer.Deserialize(json, StatusJson.Default.DaemonStatus);
            return daemon is not null && IsWhole(daemon) ? daemon : null;
        }
        catch (JsonException)
        {
            return null;
        }
    }

    private static string[] UsualPlaces() =>
    [
        StateDirectory.DefaultPath,
        ConfigFile.LoadOrDefaults().StateDirectory ?? StateDirectory.SystemPath,
        StateDirectory.HelperPath,
    ];

    // The serializer lets a null through in a list, and reads 1e999 as an infinity that it then refuses to write.
    private static bool IsWhole(DaemonStatus daemon)
    {
        static bool IsFinite(ReasonStatus reason) => double.IsFinite(reason.Measured + reason.Threshold);
        object?[] entries = [.. daemon.Backends, .. daemon.Pools, .. daemon.StuckMounts];
        return Array.TrueForAll(entries, entry => entry is not null)
            && double.IsFinite(daemon.UpdatedUnixSeconds + daemon.UptimeSeconds + daemon.CacheGrowthBytesPerSecond)
            && IsFinite(daemon.Reason) && Array.TrueForAll(daemon.Pools, pool => IsFinite(pool.Reason));
    }

    // Under hidepid another user's process has no directory in /proc, but a signal still finds it.
    private static bool IsAlive(DaemonStatus? daemon) =>
        daemon is { Pid: > 0 } && (ProcessStat.Read(daemon.Pid) is ProcessStat stat
            ? !stat.HasEnded && stat.StartTicks == daemon.StartTicks
            : Libc.kill(daemon.Pid, 0) != 0 && Errno.Last == Errno.EPERM);
}
