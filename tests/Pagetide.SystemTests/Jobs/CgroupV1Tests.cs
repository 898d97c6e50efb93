namespace Pagetide.SystemTests.Jobs;

/// <summary>From 6.11 the v1 memory controller is a build option, which Debian leaves out.</summary>
[Kernels(Before = "6.11")]
public sealed class CgroupV1Tests() : NodeTest(new GuestOptions { MemoryMiB = 1024 })
{
    private const string LimitBytes = "268435456";

    [Fact]
    public void A_reader_is_kept_from_its_limit_with_and_without_root()
    {
        Node.Check($"""
            umount /sys/fs/cgroup
            mount -t tmpfs tmpfs /sys/fs/cgroup
            mount --mkdir -t cgroup -o memory cgroup /sys/fs/cgroup/memory
            # Before 5.11 a limit covers the groups below it only if asked to, as systemd and Slurm do.
            echo 1 >/sys/fs/cgroup/memory/memory.use_hierarchy
            {Shell.Sparse(StreamFile, 768)}
            """);
        var read = Shell.Stream(StreamFile);
        var stock = FailuresUnderLimit(jobId: 1, read);

        var underExec = FailuresUnderLimit(jobId: 2, $"pagetide exec -- {read}");
        AssertCut(95, "Stream under a v1 limit of 256 MiB, exec without root", "failcnt", stock, underExec);
        Node.WaitForHelperToEnd();

        var daemon = Node.StartDaemon();
        AssertCut(
            95, "Stream under a v1 limit of 256 MiB", "failcnt", stock, FailuresUnderLimit(jobId: 3, read), daemon);
    }

    // As under Slurm, the limit is on the job and the process is in a step below it.
    private long FailuresUnderLimit(int jobId, string command)
    {
        var job = $"/sys/fs/cgroup/memory/slurm/uid_1000/job_{jobId}";
        Node.EmptyCache();
        Node.Check($"""
            mkdir -p {job}/step_0
            echo {LimitBytes} >{job}/memory.limit_in_bytes
            {Shell.InCgroup($"{job}/step_0", $"{Shell.AsAlice} {command}")}
            """);
        Assert.Equal(LimitBytes, Node.Check($"cat {job}/memory.limit_in_bytes"));
        return Node.Number($"cat {job}/memory.failcnt");
    }
}
