namespace Pagetide.Core.Jobs;

/// <summary>A job's record in words.</summary>
internal static class JobText
{
    public static string Size(long? bytes) => bytes is long known ? Units.FormatSize(known) : "unknown";

    public static string Time(double? seconds) => seconds switch
    {
        null => "unknown",
        0 => "0 s",
        _ => Units.FormatDuration(TimeSpan.FromSeconds(Math.Clamp(seconds.Value, 0, int.MaxValue))),
    };

    public static string Count(long? count) => count is long known ? $"{known:N0}" : "unknown";

    /// <summary>What pagetide freed for it, or why it did nothing.</summary>
    public static string Outcome(JobRecord job) => job.Reason switch
    {
        _ when job is { FreedBytes: > 0, CacheLimitBytes: long cap } =>
            $"freed {Size(job.FreedBytes)}, cap {Size(cap)}",
        _ when job.FreedBytes > 0 => $"freed {Size(job.FreedBytes)}",
        JobRecord.DryRun => "freed nothing: a dry run",
        "no_file_io" => "freed nothing: little file I/O",
        "enough_headroom" => "freed nothing: it had room",
        _ => $"freed nothing: {job.Reason}",
    };

    /// <summary>One line. It is not escaped.</summary>
    public static string Summary(JobRecord job) =>
        $"file I/O {Size(job.IoBytes)}, limit {(job.LimitBytes is null ? "none" : Size(job.LimitBytes))}, "
        + $"peak memory {Size(job.PeakMemoryBytes)}, peak cache {Size(job.PeakCacheBytes)}; "
        + $"limit hits {Count(job.LimitHits)}, stalled on memory {Time(job.StalledSeconds)}, "
        + $"read again {Size(job.RereadBytes)}, kswapd on its CPUs {Time(job.KswapdSeconds)}; "
        + $"pagetide {Outcome(job)}";
}
