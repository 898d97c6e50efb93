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
}
