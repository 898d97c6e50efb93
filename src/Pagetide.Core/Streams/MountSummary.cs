using System.Runtime.InteropServices;

namespace Pagetide.Core.Streams;

/// <param name="ArrivedBytes">Cache that followed streams were seen to bring in.</param>
/// <param name="MissedBytes">Dropped data that was read again. The kernel counts no refault after fadvise.</param>
internal readonly record struct StreamCounts(
    long ArrivedBytes = 0, long DroppedBytes = 0, long MissedBytes = 0, long WritebackBytes = 0)
{
    public static StreamCounts operator +(StreamCounts a, StreamCounts b) => new(
        a.ArrivedBytes + b.ArrivedBytes,
        a.DroppedBytes + b.DroppedBytes,
        a.MissedBytes + b.MissedBytes,
        a.WritebackBytes + b.WritebackBytes);
}

/// <summary>All that a mount worker tells the controller. Counts are since they were last moved on.</summary>
internal sealed class MountSummary(Mount mount)
{
    /// <summary>A worker that has been in one call for longer gets no requests, and is not waited for.</summary>
    public static readonly TimeSpan SlowAfter = BackendHealth.StuckAfter / 10;

    public Mount Mount => mount;

    /// <summary>How long the worker's current turn has lasted.</summary>
    public TimeSpan BusyFor { get; set; }

    public bool IsStuck => BusyFor > BackendHealth.StuckAfter;

    public int FileCount { get; set; }

    public int OpenFileCount { get; set; }

    /// <summary>A job is reading its own output back from the disk.</summary>
    public bool IsReadingBack { get; set; }

    /// <summary>The serial number of the latest <see cref="DropRequest"/> that it is done with.</summary>
    public long ServedSerial { get; set; }

    /// <summary>Rises whenever dropped data is found to have come back.</summary>
    public long Misses { get; private set; }

    public StreamCounts Total { get; private set; }

    public Dictionary<PoolId, StreamCounts> Counts { get; } = [];

    /// <summary>For each pool, the data here that it would miss least.</summary>
    public Dictionary<PoolId, DropCandidate> Candidates { get; } = [];

    public void Count(PoolId[] pools, StreamCounts counts)
    {
        Total += counts;
        Misses += counts.MissedBytes > 0 ? 1 : 0;
        foreach (PoolId pool in pools)
        {
            CollectionsMarshal.GetValueRefOrAddDefault(Counts, pool, out _) += counts;
        }
    }

    /// <summary>Adds the counts to the other's and starts them again. The rest replaces the other's.</summary>
    public void MoveTo(MountSummary other)
    {
        (other.FileCount, other.OpenFileCount, other.IsReadingBack) = (FileCount, OpenFileCount, IsReadingBack);
        (other.ServedSerial, other.Misses) = (ServedSerial, Misses);
        other.Total += Total;
        foreach ((PoolId pool, StreamCounts counts) in Counts)
        {
            CollectionsMarshal.GetValueRefOrAddDefault(other.Counts, pool, out _) += counts;
        }

        other.Candidates.Clear();
        foreach ((PoolId pool, DropCandidate candidate) in Candidates)
        {
            other.Candidates[pool] = candidate;
        }

        ClearCounts();
    }

    public void ClearCounts()
    {
        Total = default;
        Counts.Clear();
    }
}
