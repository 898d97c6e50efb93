namespace Pagetide.Linux.Memory;

/// <summary>Turns the kernel's figures into the model's.</summary>
internal static class NodeSampling
{
    // 0x0007
    public static bool UsesGenerations(string lruGenEnabledPath) =>
        new Fields(KernelFile.Read(lruGenEnabledPath)).Next() is [.., byte last] && "13579bdf"u8.Contains(last);

    /// <summary>
    /// Under MGLRU whole generations jump between the active and inactive figures, so cold cache is whatever is
    /// not mapped, if that is more.
    /// </summary>
    public static long ColdBytes(long inactiveBytes, long activeBytes, long mappedBytes, bool usesGenerations) =>
        usesGenerations ? Math.Max(inactiveBytes, inactiveBytes + activeBytes - mappedBytes) : inactiveBytes;

    /// <summary>Null unless the figures that a decision rests on are all there.</summary>
    public static PoolSample? ToSample(in MemInfo info, long wakeBytes, bool usesGenerations) =>
        info is { TotalBytes: long total and > 0, FreeBytes: long free }
            and { InactiveFileBytes: long inactive, ActiveFileBytes: long active }
            ? new()
            {
                TotalBytes = total,
                FreeBytes = free,
                WakeBytes = wakeBytes,

                // The two file lists hold neither tmpfs, nor swap cache, nor locked files.
                CacheBytes = active + inactive,
                ColdBytes = ColdBytes(inactive, active, info.MappedBytes ?? 0, usesGenerations),
                DirtyBytes = info.DirtyBytes ?? 0,
                WritebackBytes = info.WritebackBytes ?? 0,
                MappedBytes = info.MappedBytes ?? 0,
                AnonymousBytes = (info.AnonymousBytes ?? 0) + (info.ShmemBytes ?? 0),
            }
            : null;

    public static MachineSample? ToSample(in VmStat stat, int pageBytes)
    {
        if (stat is not { FreePages: not null, FilePages: long file })
        {
            return null;
        }

        // Before 5.8 the kernel does not count evictions by type. What was not swapped out was cache.
        long evictedPages = stat.StolenFilePages ?? (stat.KernelStolenPages - (stat.SwappedOutPages ?? 0));
        return new()
        {
            FreeBytes = stat.FreePages.Value * pageBytes,

            // Each CPU reports its part of a counter late, so a part can exceed the whole.
            CacheBytes = Math.Max(0, file - (stat.ShmemPages ?? 0) - (stat.SwapCachePages ?? 0)) * pageBytes,
            EvictedBytes = evictedPages * pageBytes,
            TargetedBytes = ((stat.StolenFilePages + stat.StolenAnonPages - stat.KernelStolenPages) ?? 0) * pageBytes,
            CountsLimits = stat.StolenFilePages is not null,
            RefaultBytes = (stat.RefaultPages ?? 0) * pageBytes,
            DirtiedBytes = (stat.DirtiedPages ?? 0) * pageBytes,
            KswapdBytes = (stat.KswapdStolenPages ?? 0) * pageBytes,
            DirectBytes = (stat.DirectStolenPages ?? 0) * pageBytes,
            KswapdRuns = stat.KswapdRuns ?? 0,
            DirectReclaims = stat.DirectReclaims ?? 0,
        };
    }
}
