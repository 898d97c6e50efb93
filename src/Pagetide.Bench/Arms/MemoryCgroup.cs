using Pagetide.Linux;
using Pagetide.Linux.Cgroups;
using Pagetide.Linux.Native;

namespace Pagetide.Bench.Arms;

/// <param name="StallSeconds">Time in which a task there waited for memory. Null if the kernel has no PSI.</param>
internal readonly record struct LimitCount(long? Hits, double? StallSeconds);

/// <summary>A cgroup with a memory limit, on v1 or v2. It goes when the kernel's settings are restored.</summary>
internal sealed class MemoryCgroup
{
    private const string Name = "pagetide-bench";

    private readonly CgroupReader _reader;
    private readonly bool _isV2;
    private readonly string _directory;

    // v1 counts no stalls, so there the processes also join a group without controllers in the v2 tree.
    private readonly string[] _directories;

    public MemoryCgroup(KernelSettings kernel, KernelRoot root, long limitBytes)
    {
        _reader = new(root);
        var tree = _reader.Tree ?? throw new BenchException($"{FindObstacle(root)}.");
        var unified = new CgroupTree(root.PathOf("sys/fs/cgroup/unified"), IsV2: true);
        (_isV2, _directory) = (tree.IsV2, Create(kernel, tree, needsMemory: tree.IsV2));
        _directories = !_isV2 && File.Exists(unified.Directory + "/cgroup.procs")
            ? [_directory, Create(kernel, unified, needsMemory: false)]
            : [_directory];
        KernelSettings.WriteOrThrow($"{_directory}/memory.{(_isV2 ? "max" : "limit_in_bytes")}", $"{limitBytes}");
    }

    /// <summary>A command prefix that joins the cgroup.</summary>
    public string[] Wrapper =>
    [
        .. _directories.SelectMany(directory =>
            new[] { "/bin/sh", "-c", """echo $$ >"$0" && exec "$@" """, directory + "/cgroup.procs" }),
    ];

    /// <summary>Whether the OOM killer has ended a process there.</summary>
    public bool HasKilled => Event(_isV2 ? "memory.events" : "memory.oom_control", "oom_kill"u8) > 0;

    /// <returns>Why none can be made, or null.</returns>
    public static string? FindObstacle(KernelRoot root)
    {
        if (CgroupTree.Find(root, "memory") is not { } tree)
        {
            return "no cgroup tree with the memory controller is mounted";
        }

        using var members = Descriptor.Open(tree.Directory + "/cgroup.procs", Libc.O_WRONLY);
        return members.IsOpen ? null : $"it needs root and a writable {tree.Directory}";
    }

    public void Add(int pid) =>
        Array.ForEach(_directories, directory => KernelSettings.WriteOrThrow(directory + "/cgroup.procs", $"{pid}"));

    public LimitCount Count() => new(
        _reader.ReadTable(_directory[_reader.Tree!.Directory.Length..], levelsBelow: 0)
            .All[^1] is { HasSample: true } group
            ? group.Sample.Hits
            : null,
        CgroupReader.ParseStalledSeconds(KernelFile.Read(_directories[^1] + "/memory.pressure")));

    // As deep as it can be, so that the limits of the benchmark's own group go on applying. On v2 only a group
    // without processes hands out controllers.
    private static string Create(KernelSettings kernel, CgroupTree tree, bool needsMemory)
    {
        bool HandsOutMemory(string group) =>
            KernelFile.ReadText(tree.DirectoryOf(group) + "/cgroup.subtree_control").Split(' ').Contains("memory");

        // A container may see its own group as the tree's root, under the host's name for it.
        string? own = tree.MemoryGroupOf(Environment.ProcessId);
        string home = own is not null && Directory.Exists(tree.DirectoryOf(own)) ? own : "/";
        string parent = home;
        while (needsMemory && !HandsOutMemory(parent) && Path.GetDirectoryName(parent) is { } above)
        {
            parent = above;
        }

        if (needsMemory && !HandsOutMemory(parent))
        {
            kernel.Write(tree.Directory + "/cgroup.subtree_control", "+memory", undo: "-memory");
        }

        string directory = Path.Join(tree.DirectoryOf(parent), Name);
        kernel.CreateCgroup(directory, tree.DirectoryOf(home));
        return directory;
    }

    private long? Event(string file, ReadOnlySpan<byte> key) =>
        Fields.After(key, KernelFile.Read($"{_directory}/{file}")).NextNumber();
}
