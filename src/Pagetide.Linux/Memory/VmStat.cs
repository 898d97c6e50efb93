namespace Pagetide.Linux.Memory;

/// <summary>
/// /proc/vmstat, or one node's vmstat, in today's names and the older ones. A missing counter is null.
/// </summary>
internal struct VmStat
{
    public long? FreePages;
    public long? FilePages;
    public long? ShmemPages;
    public long? SwapCachePages;
    public long? DirtiedPages;
    public long? KswapdRuns;
    public long? DirectReclaims;
    public long? KswapdStolenPages;
    public long? DirectStolenPages;
    public long? KhugepagedStolenPages;
    public long? RefaultPages;
    public long? SwappedOutPages;

    /// <summary>
    /// Pages taken by every reclaimer, from 5.8: the kernel's own again, and those of cgroups and user space.
    /// </summary>
    public long? StolenFilePages;

    /// <inheritdoc cref="StolenFilePages"/>
    public long? StolenAnonPages;

    /// <summary>Pages that the kernel took by itself, for want of free memory on a node.</summary>
    public readonly long KernelStolenPages =>
        (KswapdStolenPages ?? 0) + (DirectStolenPages ?? 0) + (KhugepagedStolenPages ?? 0);

    /// <summary>Cache that anyone evicted. Before 5.8, all that the kernel took by itself.</summary>
    public readonly long ReclaimedPages => StolenFilePages ?? KernelStolenPages;

    /// <summary>Every kernel prints the other counters before this one.</summary>
    public static ReadOnlySpan<byte> LastKey => "\npgrotated "u8;

    // pgsteal_kswapd 1048576
    public static VmStat Parse(ReadOnlySpan<byte> text)
    {
        VmStat stat = default;
        foreach (Range range in text.Split((byte)'\n'))
        {
            // This runs in every tick, and most of the 200 lines are ruled out by their first letter.
            ReadOnlySpan<byte> line = text[range];
            int space = line is [(byte)'n' or (byte)'p' or (byte)'a' or (byte)'w', ..] ? line.IndexOf((byte)' ') : -1;
            if (space > 0)
            {
                stat.Take(line[..space], line[space..]);
            }
        }

        return stat;
    }

    private static void Add(ref long? counter, ReadOnlySpan<byte> value)
    {
        if (new Fields(value).NextNumber() is long number)
        {
            // Wraps at 2^44, so that any page size can multiply it.
            // A wrap costs one tick; a cap would blind it for good.
            counter = ((counter ?? 0) + number) & ((1L << 44) - 1);
        }
    }

    // Names are matched whole: a prefix would also take in pgscan_direct_throttle or nr_free_pages_blocks.
    private void Take(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value)
    {
        switch (Keyword.Of(key, stackalloc char[Keyword.MaxLength]))
        {
            case "nr_free_pages": Add(ref FreePages, value); break;
            case "nr_file_pages": Add(ref FilePages, value); break;
            case "nr_shmem": Add(ref ShmemPages, value); break;
            case "nr_swapcached": Add(ref SwapCachePages, value); break;
            case "nr_dirtied": Add(ref DirtiedPages, value); break;
            case "pageoutrun": Add(ref KswapdRuns, value); break;
            case "pgsteal_file": Add(ref StolenFilePages, value); break;
            case "pgsteal_anon": Add(ref StolenAnonPages, value); break;
            case "pgsteal_khugepaged": Add(ref KhugepagedStolenPages, value); break;
            case "pswpout": Add(ref SwappedOutPages, value); break;
            case "workingset_refault_file" or "workingset_refault": Add(ref RefaultPages, value); break;

            case "allocstall" or "allocstall_dma" or "allocstall_dma32" or "allocstall_normal"
                or "allocstall_high" or "allocstall_movable" or "allocstall_device":
                Add(ref DirectReclaims, value);
                break;

            case "pgsteal_kswapd" or "pgsteal_kswapd_dma" or "pgsteal_kswapd_dma32" or "pgsteal_kswapd_normal"
                or "pgsteal_kswapd_high" or "pgsteal_kswapd_movable":
                Add(ref KswapdStolenPages, value);
                break;

            case "pgsteal_direct" or "pgsteal_direct_dma" or "pgsteal_direct_dma32" or "pgsteal_direct_normal"
                or "pgsteal_direct_high" or "pgsteal_direct_movable":
                Add(ref DirectStolenPages, value);
                break;
        }
    }
}
