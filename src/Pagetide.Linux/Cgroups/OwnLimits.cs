namespace Pagetide.Linux.Cgroups;

/// <summary>The memory limits of this process's cgroup and of those above it.</summary>
internal sealed class OwnLimits
{
    private readonly List<LimitedCgroup> _limits = [];

    public OwnLimits()
    {
        CgroupTree? tree = CgroupTree.Find(KernelRoot.Live, "memory");
        for (string? group = tree?.MemoryGroupOf(Environment.ProcessId); group is not null;)
        {
            if (LimitedCgroup.LimitOf(tree!, group) is not null)
            {
                _limits.Add(new(tree!, group));
            }

            group = Path.GetDirectoryName(group);
        }
    }

    public string? Nearest => _limits.FirstOrDefault()?.Id.Name;

    /// <summary>Empty without a limit.</summary>
    public IEnumerable<PoolSample> Read() => _limits
        .Select(limit => limit.Read(Clock.Now, Environment.SystemPageSize, usesGenerations: false))
        .OfType<PoolSample>();

    /// <summary>Under the tightest of them. Null without a limit.</summary>
    public long? ReadRoomBytes() => Read().Min(limit => (long?)limit.FreeBytes);
}
