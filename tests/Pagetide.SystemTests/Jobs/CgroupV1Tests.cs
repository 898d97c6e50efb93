namespace Pagetide.SystemTests.Jobs;

/// <summary>From 6.11 the v1 memory controller is a build option, which Debian leaves out.</summary>
[Kernels(Before = "6.11")]
[AlsoOn("5.10")]
public sealed class CgroupV1Tests : NodeTest
{
    private const long LimitBytes = 256 << 20;

    public CgroupV1Tests()
        : base(new GuestOptions { MemoryMiB = 1024, DisksMiB = [256] }) => Node.Check($"""
            if [ ! -d /sys/fs/cgroup/memory ]; then
              umount /sys/fs/cgroup
              mount -t tmpfs tmpfs /sys/fs/cgroup
              mount --mkdir -t cgroup -o memory cgroup /sys/fs/cgroup/memory
              # Before 5.11 a limit covers the groups below it only if asked to, as systemd and Slurm do.
              echo 1 >/sys/fs/cgroup/memory/memory.use_hierarchy
            fi
            {Shell.Sparse(StreamFile, 768)}
            """);

    [Fact]
    public void Exec_without_root_keeps_a_reader_from_its_limit()
    {
        var read = Shell.Stream(StreamFile);
        var stock = HitsOfLimit(NewJob(), read);

        AssertCut(
            95, "Stream under a v1 limit, exec", "hits", stock, HitsOfLimit(NewJob(), $"pagetide exec -- {read}"));
    }

    [Fact]
    public void The_kernel_frees_a_mapped_stream_ahead_of_the_limit_and_keeps_the_hot_file()
    {
        var (hot, read) = (Shell.Read("/data/hot"), Shell.MappedStream(StreamFile));
        Node.Check($"{Shell.Sparse("/data/hot", 32)}; cat >/data/job <<'JOB'\n{hot}; {hot}; {hot}\n{read}\nJOB");
        var stock = HitsOfLimit(NewJob(), "bash -e /data/job");
        var stockPercent = Node.CachedPercent("/data/hot");
        Assert.Matches(@"cgroup\W.*v1 limit", Node.Check("pagetide doctor"));
        var daemon = Node.StartDaemon("--backend cgroup");

        AssertCut(
            50, "Mapped stream under a v1 limit", "hits", stock, HitsOfLimit(NewJob(), "bash -e /data/job"), daemon);
        Assert.InRange(Node.CachedPercent("/data/hot"), stockPercent - 5, 100);
    }

    [Fact]
    public void A_groups_cache_is_trimmed_once_and_held_under_a_cap()
    {
        var job = NewJob();
        string read = Shell.InCgroup($"{job}/step_0", $"pv -qCSs 200M -L 100M {StreamFile} >/dev/null");
        long CacheMiB() => Node.Number($"sed -n 's/^total_cache //p' {job}/memory.stat") >> 20;
        Node.Check($"{read}; pagetide reclaim --cgroup {job} --cache-limit 50%");
        Assert.InRange(CacheMiB(), 64, 128);

        Node.Check($"""printf '[cache-limit]\n"{job["/sys/fs/cgroup/memory".Length..]}" = "80M"' >/data/site.toml""");
        Node.StartDaemon("--config /data/site.toml");
        Node.Check($"pagetide reclaim --path {StreamFile}; {read}");

        Assert.InRange(CacheMiB(), 32, 96);
    }

    [Fact]
    public void A_daemon_that_is_stopped_starved_or_killed_in_mid_request_does_not_empty_the_cache()
    {
        var job = NewJob();
        var daemon = Node.StartDaemon("--backend cgroup");
        var pid = daemon.Process.Pid;
        Node.Start(Shell.InCgroup($"{job}/step_0", $"truncate -s 1T {StreamFile}; {Shell.Stream(StreamFile)}"));
        Wait.Until(() => daemon.ReclaimedBytes("cgroup") > LimitBytes);
        Node.Start(Shell.Compute(cpu: 0));
        Node.Start(Shell.Compute(cpu: 1));

        // It watches for a thread inside the write, upsets the daemon there, and prints the least usage that follows.
        var leastBytes = Node.Number(Shell.Python($"""
            import signal
            def in_request():
                for thread in os.listdir('/proc/{pid}/task'):
                    if 'force_empty' in open(f'/proc/{pid}/task/' + thread + '/stack').read(): return int(thread)
            def least_usage():
                return min(time.sleep(0.005) or int(open('{job}/memory.usage_in_bytes').read()) for _ in range(40))
            os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
            least = []
            for upset in ['stop', 'starve'] * 3 + ['kill']:
                while not (thread := in_request()): time.sleep(0.001)
                if upset == 'starve': os.sched_setscheduler(thread, os.SCHED_IDLE, os.sched_param(0))
                else: os.kill({pid}, signal.SIGSTOP if upset == 'stop' else signal.SIGKILL)
                least.append(least_usage())
                if upset == 'starve': os.sched_setscheduler(thread, os.SCHED_OTHER, os.sched_param(0))
                if upset == 'stop': os.kill({pid}, signal.SIGCONT)
            print(min(least))
            """));

        Assert.InRange(leastBytes, LimitBytes / 3, LimitBytes);
        Assert.Equal(LimitBytes, Node.Number($"cat {job}/memory.limit_in_bytes"));
    }

    [Fact]
    public void A_script_that_opts_out_after_its_start_is_left_alone()
    {
        var (job, daemon) = (NewJob(), Node.StartDaemon());

        var hits = HitsOfLimit(job, $"bash -ec 'sleep 1; export PAGETIDE_OFF=1; {Shell.Stream(StreamFile)}; true'");

        Assert.InRange(hits, 100, long.MaxValue);
        Assert.Equal(0, daemon.ReclaimedBytes());
    }

    [Fact]
    public void A_small_limit_is_not_emptied()
    {
        var job = NewJob();
        Node.Check($"echo 50M >{job}/memory.limit_in_bytes");
        var daemon = Node.StartDaemon();
        Node.Start(
            Shell.InCgroup($"{job}/step_0", $"truncate -s 1T {StreamFile}; pv -qCL 60M {StreamFile} >/dev/null"));
        Wait.Until(() => daemon.ReclaimedBytes() > 50 << 20);

        var leastBytes = Node.Number(Shell.Python(
            $"print(min(time.sleep(0.005) or int(open('{job}/memory.usage_in_bytes').read()) for _ in range(400)))"));

        Assert.InRange(leastBytes >> 20, 25, 50);
    }

    [Theory]
    [InlineData(60, "files")]
    [InlineData(0, "cgroup")]
    public void With_swap_on_the_kernel_is_asked_only_where_the_job_cannot_swap(int swappiness, string backend)
    {
        Node.Change("mkswap -q /dev/vdb; swapon /dev/vdb", undo: "swapoff /dev/vdb");
        Node.Check("mkdir /data/in; truncate -s 32M /data/in/{1..24}");
        var job = NewJob();
        Node.Check($"echo {swappiness} | tee {job}/memory.swappiness {job}/step_0/memory.swappiness");
        var holder = Node.Start(Shell.InCgroup($"{job}/step_0", Shell.Hold(48)));
        Wait.For(() => holder.Log, log => log == "held");
        var daemon = Node.StartDaemon();

        var counters = Node.Measure(Shell.InCgroup($"{job}/step_0", Shell.Stream("/data/in/*")));

        Assert.InRange(daemon.ReclaimedBytes(backend), 256 << 20, long.MaxValue);
        Assert.Equal(daemon.ReclaimedBytes(backend), (long)daemon.State["reclaimed_bytes"]);
        Assert.Equal(0, counters.SwappedOutMiB);
    }

    // As under Slurm, the limit is on the job and the process is in a step below it.
    private string NewJob()
    {
        var job = $"/sys/fs/cgroup/memory/slurm/uid_1000/job_{Guid.NewGuid():N}";
        Node.EmptyCacheOfAllButPagetide();
        Node.Change(
            $"mkdir -p {job}/step_0; echo {LimitBytes} >{job}/memory.limit_in_bytes",
            undo: $"until rmdir {job}/step_0; do sleep 0.05; done; rmdir {job}");
        return job;
    }

    private long HitsOfLimit(string job, string command)
    {
        Node.Check(Shell.InCgroup($"{job}/step_0", $"{Shell.AsAlice} {command}"));
        Assert.Equal(LimitBytes, Node.Number($"cat {job}/memory.limit_in_bytes"));
        return Node.Number($"cat {job}/memory.failcnt");
    }
}
