using System.Runtime.InteropServices;
using Pagetide.Bench.Processes;
using Pagetide.Core.Cpus;
using Pagetide.Core.Text;
using Pagetide.Linux.Memory;
using Pagetide.Linux.Native;

namespace Pagetide.Bench.Cache;

/// <summary>Brings the machine's page cache into the state that a round starts from.</summary>
internal sealed partial class PageCache(Scratch scratch, CpuSet cpus, CancellationToken cancel)
{
    private const int MaxReaders = 16;

    private long _readBytes;
    private volatile bool _isFull;

    /// <summary>Whether the cache holds this benchmark's files, so that its folio size is known.</summary>
    public bool HoldsOurFiles { get; private set; } =
        Directory.EnumerateFileSystemEntries(scratch.CacheDirectory).Any();

    public static MemInfo Memory => MemInfo.Parse(KernelFile.Read("/proc/meminfo"));

    public static VmStat Counters => VmStat.Parse(KernelFile.Read("/proc/vmstat"));

    /// <summary>Empties the machine's cache, with its dentries and inodes, as root may.</summary>
    public static void Drop()
    {
        sync();
        if (KernelFile.Write("/proc/sys/vm/drop_caches", "3") is not 0 and int errno)
        {
            throw new BenchException(
                $"cannot write /proc/sys/vm/drop_caches ({Errno.Describe(errno)}), so the job would find its input " +
                "cached. Run it as root, outside any container.");
        }
    }

    /// <summary>Reads until the cache is full. The first time, it also replaces all that was there.</summary>
    public void Fill(Folios folios)
    {
        (_readBytes, _isFull) = (0, false);
        int[] all = cpus.ToArray();
        int count = Math.Min(all.Length, MaxReaders);
        Task[] readers =
        [
            .. Enumerable.Range(0, count).Select(index =>
                Task.Factory.StartNew(
                    () => Read(all[index * all.Length / count], folios), TaskCreationOptions.LongRunning)),
        ];
        try
        {
            WaitUntilFull(readers);
        }
        finally
        {
            _isFull = true;
            Task.WhenAll(readers).GetAwaiter().GetResult();
        }

        HoldsOurFiles = true;
    }

    /// <summary>Evicts this benchmark's files, oldest first, until that many bytes are free or none is left.</summary>
    public void Free(long bytes)
    {
        var files = new DirectoryInfo(scratch.CacheDirectory).EnumerateFiles("*", SearchOption.AllDirectories);
        foreach (var entry in files.OrderBy(entry => entry.LastWriteTimeUtc))
        {
            using var file = new DataFile(entry.FullName);

            // The step grows, because a sparse file of a terabyte may hold most of the cache or almost none.
            for (long evicted = 0; evicted < entry.Length; evicted += (64 * Units.MiB) + (evicted / 8))
            {
                if (Memory.FreeBytes >= bytes)
                {
                    return;
                }

                file.Evict(0, evicted + (64 * Units.MiB));
            }
        }
    }

    [LibraryImport("libc")]
    private static partial void sync();

    // MemFree cannot show when the cache is full: cgroup limits, per-CPU lists and memory that a VM has not touched all
    // distort it. So the cache counts as full when reading causes reclaim and no longer grows the cache.
    private void WaitUntilFull(Task[] readers)
    {
        long totalBytes = Memory.TotalBytes ?? throw new BenchException("cannot read /proc/meminfo. Is /proc mounted?");
        long plateauBytes = Math.Min(totalBytes / 8, 256 * Units.MiB);
        var peak = (CacheBytes: 0L, ReadBytes: 0L, ReclaimedPages: 0L);
        while (!readers.Any(reader => reader.IsCompleted))
        {
            var counters = Counters;
            var now = (
                CacheBytes: (counters.FilePages ?? 0) * Environment.SystemPageSize,
                ReadBytes: Interlocked.Read(ref _readBytes),
                counters.ReclaimedPages);

            // A cache that another program is emptying does not grow either.
            bool hasShrunk = now.CacheBytes < peak.CacheBytes - (plateauBytes / 2);
            bool hasGrown = now.CacheBytes > peak.CacheBytes + (plateauBytes / 8) || peak.CacheBytes == 0;
            peak = hasGrown || hasShrunk ? now : peak;

            bool isFull = now.ReadBytes - peak.ReadBytes >= plateauBytes && now.ReclaimedPages > peak.ReclaimedPages;
            if ((isFull && (HoldsOurFiles || now.ReadBytes >= now.CacheBytes))
                || now.ReadBytes > totalBytes + plateauBytes)
            {
                return;
            }

            cancel.ThrowIfCancellationRequested();
            Thread.Sleep(10);
        }
    }

    private void Read(int cpu, Folios folios)
    {
        using var affinity = new AffinityScope(CpuSet.Of(cpu));
        using var file = new DataFile(scratch.NewStream(), folios: folios);
        var buffer = DataFile.NewBuffer();
        while (!_isFull)
        {
            Interlocked.Add(ref _readBytes, file.Read(buffer));
        }
    }
}
