using System.Text.Json;

namespace Pagetide.Cli.Status;

/// <summary>
/// Reads what a daemon last published. It never waits for the daemon, so it answers even if that is stuck.
/// </summary>
internal static class DaemonFinder
{
    public static DaemonSnapshot? Find(string? stateDirectory, List<string> notes)
    {
        string[] places = stateDirectory is null ? UsualPlaces() : [stateDirectory];
        DaemonSnapshot? daemon = FindIn(places) ?? FindHelpers(stateDirectory).FirstOrDefault();
        if (daemon is null)
        {
            notes.Add(
                $"No daemon is running in {places[0]}, so nothing is being reclaimed. Start one with 'pagetide run'.");
            return null;
        }

        if (IsStale(daemon))
        {
            string age = Units.FormatDuration(TimeSpan.FromSeconds(AgeSeconds(daemon)));
            notes.Add($"The daemon last reported {age} ago. It may be stopped, or its state directory full.");
        }

        return daemon;
    }

    /// <summary>This user's helpers of <c>exec</c>.</summary>
    public static DaemonSnapshot[] FindHelpers(string? stateDirectory) =>
    [
        .. StateDirectory.HelperPlaces(stateDirectory ?? StateDirectory.HelperPath)
            .Select(place => FindIn([place])).OfType<DaemonSnapshot>().Where(found => found.IsHelper),
    ];

    /// <summary>The node's daemon, whoever asks: never a user's own, or a helper.</summary>
    public static DaemonSnapshot? FindService(Settings settings) =>
        FindIn([settings.StateDirectory ?? StateDirectory.SystemPath, StateDirectory.SystemPath]);

    public static bool IsStale(DaemonSnapshot daemon) =>
        AgeSeconds(daemon) is < int.MaxValue and var seconds && seconds > Waits.DaemonAnswer.TotalSeconds;

    public static DaemonSnapshot? Parse(ReadOnlySpan<byte> json)
    {
        if (json.IsEmpty)
        {
            return null;
        }

        try
        {
            DaemonSnapshot? daemon = JsonSerializer.Deserialize(json, StatusJson.Default.DaemonSnapshot);
            return daemon is not null && IsWhole(daemon) ? daemon : null;
        }
        catch (JsonException)
        {
            return null;
        }
    }

    private static double AgeSeconds(DaemonSnapshot daemon) =>
        DateTimeOffset.UtcNow.ToUnixTimeSeconds() - daemon.UpdatedUnixSeconds;

    // A daemon in a PID namespace has another id here, so only its reports show that it lives.
    private static DaemonSnapshot? FindIn(IEnumerable<string> places) => places
        .Select(place => Parse(StateDirectory.ReadStatus(place)))
        .FirstOrDefault(found => found is { Pid: > 0 }
            && (ProcessStat.IsAlive(found.Pid, found.StartTicks) || (found.Blind is not null && !IsStale(found))));

    private static string[] UsualPlaces() =>
    [
        StateDirectory.DefaultPath,
        ConfigFile.LoadOrDefaults().StateDirectory ?? StateDirectory.SystemPath,
        StateDirectory.HelperPath,
    ];

    // The serializer lets a null through in a list, and reads 1e999 as an infinity that it then refuses to write.
    private static bool IsWhole(DaemonSnapshot daemon)
    {
        static bool IsFinite(ReasonStatus reason) => double.IsFinite(reason.Measured + reason.Threshold);
        object?[] entries = [.. daemon.Backends, .. daemon.Pools, .. daemon.StuckMounts, .. daemon.WorkerFailures,
            .. daemon.Steering.Threads, .. daemon.Unmatched, .. daemon.CacheLimits.Groups, .. daemon.Jobs.Containers];
        return Array.TrueForAll(entries, entry => entry is not null)
            && double.IsFinite(daemon.UpdatedUnixSeconds + daemon.UptimeSeconds + daemon.CacheGrowthBytesPerSecond)
            && IsFinite(daemon.Reason) && Array.TrueForAll(daemon.Pools, pool => IsFinite(pool.Reason));
    }
}
