using Pagetide.Core.Jobs;

namespace Pagetide.Core.Caps;

/// <summary>One entry of <c>[cache-limit]</c>. Each cgroup that matches has a cap of its own.</summary>
internal sealed record CacheLimit(string Glob, Amount Amount);

/// <summary>A cap that the files backend has to hold. Each measurement has a serial, and is acted on once.</summary>
internal sealed record CapExcess(string Group, long Bytes, long Serial);

/// <summary>The rules of a cap on one cgroup's cache.</summary>
internal static class CacheCap
{
    public const string Expected = "a size of at least 1M, or a share of the memory limit, such as \"2G\" or \"25%\"";
    public const int MaxGroups = 1024;

    /// <summary>Leaves time to free the excess before 100 ms of I/O have come in.</summary>
    public static readonly TimeSpan Poll = TimeSpan.FromMilliseconds(25);

    /// <summary>While the machine's cache moves: readahead brings in 100 ms of a slow reader's I/O at once.</summary>
    public static readonly TimeSpan BusyPoll = TimeSpan.FromMilliseconds(8);

    /// <summary>While the machine's cache stands still, or nothing of a group's can be freed.</summary>
    public static readonly TimeSpan SlowPoll = TimeSpan.FromSeconds(1);

    /// <summary>Groups are also looked for whenever a job appears.</summary>
    public static readonly Cadence Find = new(1, 0.002);

    private const double FastestBytesPerSecond = 4 * Units.GiB;

    public static bool TryParse(string text, out Amount amount) =>
        Amount.TryParse(text.Trim(), out amount) && (amount.Bytes >= Units.MiB || amount.Percent > 0);

    /// <summary>It aims a little under the cap, so that each request is worth its call.</summary>
    /// <param name="sinceOver">One that was over just now is still growing, and readahead comes in bursts.</param>
    public static long ExcessBytes(long cacheBytes, long capBytes, TimeSpan? sinceOver = null)
    {
        long excessBytes = cacheBytes - capBytes + (capBytes / 16);
        return cacheBytes > capBytes || (sinceOver < SlowPoll && excessBytes >= Units.MiB) ? excessBytes : 0;
    }

    /// <summary>Dirty pages cannot be freed. A small request that meets them has the kernel write them out.</summary>
    public static long RequestBytes(long excessBytes, long cleanBytes) =>
        Math.Min(Math.Min(excessBytes, PoolGovernor.MaxRequestBytes), Math.Max(cleanBytes, Units.MiB));

    /// <summary>When the fastest reader could have taken it over the cap.</summary>
    public static TimeSpan NextLook(long cacheBytes, long capBytes) =>
        TimeSpan.FromSeconds(Math.Clamp((capBytes - cacheBytes) / FastestBytesPerSecond, 0, SlowPoll.TotalSeconds));

    public static bool HasMoved(long beforeBytes, long afterBytes) => Math.Abs(afterBytes - beforeBytes) >= Units.MiB;

    /// <summary>The group that a process's variable may bind, or null. Its job's, if the name shows one.</summary>
    public static string? GroupOfJob(string group)
    {
        for (int end = group.IndexOf('/', 1); end > 0; end = group.IndexOf('/', end + 1))
        {
            if (IsOneJob(group[..end]))
            {
                return group[..end];
            }
        }

        return JobKinds.HoldsJobs(group) ? null : group;
    }

    /// <summary>Whatever runs in it. Any other group has to be checked for other work.</summary>
    public static bool IsOneJob(string group) => JobKinds.Of(group)?.Kind is JobKinds.Slurm or JobKinds.Container;

    /// <summary>A login session or a service outlasts a command, so there the command's shell is other work.</summary>
    public static bool AdmitsLaunchers(string group) => JobKinds.Of(group) is null;
}
