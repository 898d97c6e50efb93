using Pagetide.Core.Cpus;
using Pagetide.Core.Sampling;
using Pagetide.Core.Streams;
using Pagetide.Linux.Cgroups;
using Pagetide.Linux.Processes;
using Pagetide.Linux.Threads;

namespace Pagetide.Linux.Files;

/// <summary>A process that is reading or writing. The scout keeps it up to date, and lanes read it.</summary>
internal sealed class Reader(int process, long startTicks, Credentials credentials)
{
    public int Process => process;

    public long StartTicks => startTicks;

    public Credentials Credentials => credentials;

    public Membership Membership { get; private set; } = Membership.None;

    /// <summary>The pools that its I/O fills: the node it runs on, then the limits it is under.</summary>
    public Pool[] Pools { get; private set; } = [];

    public ReaderLoad Load { get; } = new();

    public bool Writes { get; set; }

    public TimeSpan BusyAt { get; set; }

    /// <summary>When one of its files last brought data into the cache.</summary>
    public TimeSpan ArrivalAt { get; set; }

    /// <summary>Zero until the control thread has sampled its pools.</summary>
    public long CapacityBytes
    {
        get
        {
            long bytes = long.MaxValue;
            foreach (Pool pool in Pools)
            {
                bytes = Math.Min(bytes, pool.Streams.CapacityBytes);
            }

            return bytes;
        }
    }

    public bool IsFilesOnly => Array.Exists(Pools, static pool => pool.Streams.FilesOnly);

    public bool MayDropBehind => Array.Exists(Pools, static pool => pool.Streams.DropBehind);

    public WritebackNeed Writeback
    {
        get
        {
            WritebackNeed need = WritebackNeed.None;
            foreach (Pool pool in Pools)
            {
                if (pool.Streams.Writeback > need)
                {
                    need = pool.Streams.Writeback;
                }
            }

            return need;
        }
    }

    /// <summary>
    /// It has gone on doing I/O since then while nothing new arrived, so it is being served from the cache.
    /// </summary>
    public bool IsRereadingSince(TimeSpan time) => BusyAt - Clock.Longer(time, ArrivalAt) > TimeSpan.FromSeconds(1);

    public void Place(Pool node, Membership membership)
    {
        Membership = membership;
        bool isSame = Pools.Length == membership.Limits.Length + 1 && Pools[0] == node;
        for (int i = 0; isSame && i < membership.Limits.Length; i++)
        {
            isSame = Pools[i + 1] == membership.Limits[i].Pool;
        }

        if (!isSame)
        {
            Pools = [node, .. membership.Limits.Select(limit => limit.Pool)];
        }
    }

    /// <summary>Where a kernel backend works, a file that fits in memory is left to it, and never opened.</summary>
    public bool IsWorthFollowing(long sizeBytes, bool writes) =>
        sizeBytes >= StreamedFile.SmallestBytes && CapacityBytes > 0
        && (writes || IsFilesOnly || sizeBytes > CapacityBytes);

    public void AddArrived(long bytes)
    {
        foreach (Pool pool in Pools)
        {
            pool.Streams.AddArrived(bytes);
        }
    }

    public void AddMissed(long bytes)
    {
        foreach (Pool pool in Pools)
        {
            pool.Streams.AddMissed(bytes);
        }
    }
}
