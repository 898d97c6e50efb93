namespace Pagetide.Linux;

/// <summary>The directory that holds <c>proc</c> and <c>sys</c>: the running kernel's, or a capture.</summary>
internal sealed record KernelRoot(string Directory)
{
    public static KernelRoot Live { get; } = new("/");

    public bool IsLive => Directory == "/";

    public string Nodes => PathOf("sys/devices/system/node");

    public string Cpus => PathOf("sys/devices/system/cpu");

    public string GenerationsPath => PathOf("sys/kernel/mm/lru_gen/enabled");

    public string ReclaimPathOf(int node) => $"{Nodes}/node{node}/reclaim";

    public string PathOf(string relative) => Path.Join(Directory, relative);

    public VmStat ReadVmStat() => VmStat.Parse(KernelFile.Read(PathOf("proc/vmstat")));

    /// <summary>The machine's, or one node's.</summary>
    public MemInfo ReadMemInfo(int? node = null) =>
        MemInfo.Parse(KernelFile.Read(NodeList.MemInfoPath(this, node ?? 0, hasNodeDirectories: node is not null)));

    public long? ReadVmSetting(string name) => KernelFile.ReadNumber(PathOf("proc/sys/vm/" + name));

    public bool ReadDemotes() => KernelFile.ReadText(PathOf("sys/kernel/mm/numa/demotion_enabled")) is "true" or "1";

    /// <summary>Zero if it cannot be read.</summary>
    public double ReadUptimeSeconds() =>
        double.TryParse(new Fields(KernelFile.Read(PathOf("proc/uptime"))).Next(), out double seconds)
        && seconds is > 0 and < int.MaxValue ? seconds : 0;
}
