namespace Pagetide.Linux.Memory;

/// <summary>Joins the free memory of a node into huge blocks, on the calling thread's CPU alone.</summary>
internal static class Compaction
{
    private const int MADV_NOHUGEPAGE = 15;

    private static readonly int PageBytes = Environment.SystemPageSize;

    /// <param name="hasCache">With none left to move, the kernel's own single pass is enough, and much quicker.</param>
    /// <returns>Why it could not be done, or null.</returns>
    public static string? Run(KernelRoot root, int node, bool hasCache)
    {
        using (Descriptor file = Descriptor.Open(BuddyInfo.CompactPath(root, node), Libc.O_WRONLY))
        {
            if (!file.IsOpen)
            {
                return Describe(Errno.Last);
            }
        }

        if (!hasCache)
        {
            return Compact(root, node);
        }

        Affinity.TrySet(CpuSet.Of(Thread.GetCurrentProcessorId()));
        AnonymousMemory.SetPolicy(AnonymousMemory.MPOL_PREFERRED, CpuSet.Of(node));
        FreeBlocks free = BuddyInfo.Read(root, PageBytes).GetValueOrDefault(node);
        bool IsWorthAPass() =>
            CompactionRule.IsWorthAPass(free.FreeBytes, free.HugeBlocks * BuddyInfo.HugeBlockBytes(PageBytes));
        for (int pass = 0; pass < CompactionRule.MaxPasses && IsWorthAPass(); pass++)
        {
            if (RunPass(root, node, free.FreeBytes) is string problem)
            {
                return problem;
            }

            (long blocksBefore, free) = (free.HugeBlocks, BuddyInfo.Read(root, PageBytes).GetValueOrDefault(node));
            if (!CompactionRule.HasGained(blocksBefore, free.HugeBlocks))
            {
                break;
            }
        }

        return null;
    }

    // The pages that a pass empties wait on this CPU's list, where each keeps a whole block from forming. Freeing as
    // many others pushes them out, which vm.stat_refresh would do by interrupting every CPU.
    private static unsafe string? RunPass(KernelRoot root, int node, long freeBytes)
    {
        long roomBytes = Math.Min(freeBytes, new CgroupReader(KernelRoot.Live).ReadOwnRoomBytes() ?? freeBytes);
        long bytes = CompactionRule.FlushBytes(PerCpuLists.Read(root, node).LongestPages * PageBytes, roomBytes);
        nint others = AnonymousMemory.Map(bytes);
        _ = Libc.madvise(others, (nint)bytes, MADV_NOHUGEPAGE);
        for (long offset = 0; others != -1 && offset < bytes; offset += PageBytes)
        {
            ((byte*)others)[offset] = 1;
        }

        string? problem = Compact(root, node);
        Libc.munmap(others, (nint)bytes);
        return problem;
    }

    private static string? Compact(KernelRoot root, int node) =>
        KernelFile.Write(BuddyInfo.CompactPath(root, node), "1") is int errno and not 0 ? Describe(errno) : null;

    private static string Describe(int errno) => errno switch
    {
        Errno.EACCES or Errno.EPERM => "only root may compact memory; run as root, or leave out --compact",
        Errno.ENOENT => "this kernel cannot compact memory; leave out --compact",
        _ => Errno.Describe(errno),
    };
}
