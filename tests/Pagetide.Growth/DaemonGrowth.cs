namespace Pagetide.Growth;

/// <summary>The daemon's CPU and memory, on this machine and on generated large ones.</summary>
internal static class DaemonGrowth
{
    // Walks of the cgroup tree are spaced out by their cost. These windows hold a whole one on the largest machine.
    private const int RestSeconds = 60;
    private const int IoSeconds = 24;
    private const int ReadMiBPerSecond = 1024;
    private const int ManyFiles = 5000;

    /// <summary>Larger than the largest machine's memory, and within ext4's limit.</summary>
    private const long StreamBytes = 8L << 40;

    private static readonly TimeSpan Settling = TimeSpan.FromSeconds(2);

    public static void Print()
    {
        Table.Begin("The daemon", ["Machine", "Load", .. Cost.Columns]);
        OnThisMachine();
        WithJobs(500);
        OnGeneratedMachine(nodes: 2, cpus: 51, groupsAndProcesses: 500);
        OnGeneratedMachine(nodes: 16, cpus: 512, groupsAndProcesses: 5000);
        Console.WriteLine("\nTargets: 0.1% of a CPU and 8 MiB at rest here, and 1% of a CPU on the largest machine.");
        Console.WriteLine("Each process holds 50 descriptors.");
    }

    private static void OnThisMachine()
    {
        using Sandbox sandbox = new();
        using Daemon daemon = new(sandbox);
        Thread.Sleep(Settling);
        var atRest = Cost.Of(daemon, RestSeconds / 3);
        long grownBytes = (long)daemon.Status["cache_growth_bytes"]!;
        string load = grownBytes < 8 << 20 ? "at rest" : $"not at rest: other programs cached {Table.Size(grownBytes)}";
        Table.Row(["this one", load, .. atRest.Cells]);

        var files = Enumerable.Range(0, ManyFiles).Select(file => sandbox.SparseFile($"{file}", StreamBytes));
        using PacedReader reader = new(ReadMiBPerSecond / 4, files);
        Thread.Sleep(Settling);
        var underIo = Cost.Of(daemon, IoSeconds / 3);
        load = $"a reader of {ManyFiles:N0} open files larger than memory, {daemon.Status["tracked_files"]} tracked";
        Table.Row(["this one", load, .. underIo.Cells]);
    }

    // Real cgroups, since reading the kernel's counters is most of the cost. Making them needs root.
    private static void WithJobs(int count)
    {
        using Sandbox sandbox = new();
        string tree = Directory.Exists("/sys/fs/cgroup/memory") ? "/sys/fs/cgroup/memory" : "/sys/fs/cgroup";
        string[] groups = [.. Enumerable.Range(0, Environment.IsPrivilegedProcess ? count : 0)
            .Select(job => $"{tree}/apptainer-pagetide-growth-{Environment.ProcessId}-{job}.scope")];
        try
        {
            Array.ForEach(groups, group => Directory.CreateDirectory(group));
            using Daemon daemon = new(sandbox);
            Thread.Sleep(TimeSpan.FromSeconds(RestSeconds));
            var atRest = Cost.Of(daemon, RestSeconds);
            Table.Row(["this one", $"at rest, recording {daemon.Status["jobs"]!["running"]} jobs", .. atRest.Cells]);
        }
        finally
        {
            Array.ForEach(Array.FindAll(groups, Directory.Exists), Directory.Delete);
        }
    }

    private static void OnGeneratedMachine(int nodes, int cpus, int groupsAndProcesses)
    {
        using Sandbox sandbox = new();

        // Just above the default target, as on a node that pagetide has been protecting.
        var tree = new KernelTree(sandbox.PathOf("tree"))
        {
            Nodes = nodes,
            Cpus = cpus,
            Cgroups = groupsAndProcesses,
            HeadroomBytes = 384 << 20,
        }.Generate();
        using Crowd crowd = new(sandbox, groupsAndProcesses);
        using Daemon daemon = new(sandbox, tree.Flags);
        string machine = $"{nodes} nodes, {cpus} CPUs, {groupsAndProcesses:N0} cgroups and processes";
        Thread.Sleep(Settling);
        Table.Row([machine, "at rest", .. Cost.Of(daemon, RestSeconds).Cells]);

        // The tree's first node gains and loses what the real cache does.
        long baseBytes = ThisMachine.VmStatBytes("nr_file_pages");
        using Repeater mirror = new(
            TimeSpan.FromMilliseconds(10),
            () => tree.Advance(ThisMachine.VmStatBytes("nr_file_pages") - baseBytes, stolenBytes: 0));
        using PacedReader reader = new(ReadMiBPerSecond, sandbox.SparseFile("stream", StreamBytes));
        Thread.Sleep(Settling);
        var underIo = Cost.Of(daemon, IoSeconds);
        string dropped = Table.Size((long)daemon.Status["reclaimed_bytes"]!);
        Table.Row([machine, $"{Table.Size(reader.ReadBytes)} read, {dropped} dropped", .. underIo.Cells]);
    }
}
