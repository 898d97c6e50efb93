namespace Pagetide.Cli.Doctor;

/// <summary>Names what holds memory that no reclaim can free.</summary>
internal static class HolderChecks
{
    public static IEnumerable<Finding> Check(KernelRoot root, int pageBytes, Amount free)
    {
        List<NodeContents> nodes = NodeContentsReader.Read(root, pageBytes);
        bool isShort = nodes.Exists(node => node.UnreachableBytes(free) > 0);
        if (isShort || nodes.Exists(node => node.ReservedBytes + node.ArcBytes > node.TotalBytes / 10))
        {
            foreach (MemoryHolder holder in Find(root, nodes, Waits.Holders.Thorough).Take(MemoryHolder.MaxShown))
            {
                string? advice = holder.Command is null ? null : $"To free it: {holder.Command}";
                yield return new("held_memory", isShort ? "warning" : "info", holder.Describe(), advice);
            }
        }

        if (DyingCgroups.Read(root).Count is long count && NodeCondition.HasManyDyingCgroups(count))
        {
            yield return Finding.Info(
                "dying_cgroups",
                $"{count} removed cgroups are dying: what is charged to them keeps them in the kernel's memory",
                "Run 'sudo pagetide reclaim' between jobs, which frees their cold cache.");
        }
    }

    /// <summary>Processes are left out: they may be a running job's.</summary>
    public static IEnumerable<MemoryHolder> Find(KernelRoot root, List<NodeContents> nodes, TimeSpan time) =>
        MemoryHolders.Read(root, nodes, time).Where(holder => holder.Kind != MemoryHolder.Process);
}
