namespace Pagetide.SystemTests.Workloads;

/// <summary>
/// Runs each workload on the stock kernel and under pagetide's defaults, on a cache that is full of old data and with
/// the kernel's settings as they boot. The workload has CPU 0, and a job computes on CPU 1.
/// </summary>
public sealed class DifferentialTests : NodeTest
{
    private const int MaxFoliosOnJobCpu = 2000;
    private const string Tracing = "/sys/kernel/tracing";
    private const string Event = $"{Tracing}/events/filemap/mm_filemap_delete_from_page_cache/enable";
    private const string FreeKswapd = "taskset -pc 0-1 $(pgrep -x kswapd0) >/dev/null";

    public DifferentialTests()
    {
        Node.Change($"mount -t tracefs tracefs {Tracing}", undo: $"echo 0 >{Event}; umount {Tracing}");

        // The scheduler has no reason to move kswapd away from the job, unless CPU 0 is idle while the workload waits.
        Node.Start("exec nice -n 19 taskset -c 1 spin");
    }

    private enum Arm
    {
        Stock,
        Run,
        Exec,
    }

    [Theory]
    [Essential]
    [InlineData("Output, read back")]
    [InlineData("A slice of a huge file, twice")]
    [InlineData("A mapped stream")]
    public void It_spares_the_job_and_does_no_harm(string name) => Compare(name);

    [Theory]
    [AlsoOn("5.10")]
    [InlineData("An input, twice")]
    [InlineData("Small files, twice")]
    [InlineData("Random pages of a mapping")]
    [InlineData("Output, closed while dirty")]
    [InlineData("Checkpoints, synced and renamed")]
    [InlineData("Spill files, read back")]
    [InlineData("A process for each file")]
    [InlineData("Input, opened read-write")]
    [InlineData("A stream on an overlay")]
    [InlineData("Shuffled passes over more than fits")]
    public void The_same_holds_for_other_patterns(string name) => Compare(name);

    [Fact]
    [AlsoOn("5.10", "6.1", "6.12")]
    public void The_same_holds_beside_idle_memory_with_swap_on()
    {
        Node.Change("mkswap -q /dev/vdb; swapon /dev/vdb", undo: "swapoff /dev/vdb");
        Compare("A hot file beside a stream", idleMiB: 96);
    }

    private void Compare(string name, int idleMiB = 0)
    {
        var (workload, what) = (Workload.All[name], idleMiB > 0 ? $"{name}, swap on" : name);
        Node.Check($"cd /data; {workload.Prepare}");
        Node.Check($"cd /data; cat >job <<'END-OF-JOB'\n{workload.Run}\nEND-OF-JOB\nchown -R alice .");

        var stock = Measure(workload, Arm.Stock, idleMiB);
        var protectedRun = Measure(workload, Arm.Run, idleMiB);

        Record(what, "folios evicted on the job's CPU", stock.FoliosOnJobCpu, protectedRun.FoliosOnJobCpu);
        AssertNoHarm(what, stock, protectedRun);
        Assert.True(stock.Counters.KernelEvictedMiB > 100, "The workload does not make memory short.");
        Assert.InRange(protectedRun.FoliosOnJobCpu, 0, MaxFoliosOnJobCpu);
        Assert.True(stock.FoliosOnJobCpu >= 100, "The stock kernel does not show the problem.");
        Assert.InRange(protectedRun.FoliosOnJobCpu, 0, stock.FoliosOnJobCpu / 4);
        if (workload.Rereads)
        {
            AssertNoHarm($"{what}, exec", stock, Measure(workload, Arm.Exec, idleMiB));
        }
    }

    private void AssertNoHarm(string what, Outcome stock, Outcome other)
    {
        Record(what, "MiB read from disk", stock.ReadMiB, other.ReadMiB);
        Record(what, "stalls", stock.Counters.Stalls, other.Counters.Stalls);
        Assert.Equal("", stock.Errors + other.Errors);
        Assert.InRange(other.ReadMiB, 0, (stock.ReadMiB * 105 / 100) + 8);
        Assert.InRange(other.Counters.SwappedOutMiB, 0, (stock.Counters.SwappedOutMiB * 105 / 100) + 8);

        // A guest's CPUs take turns, so on stock too the CPU that kswapd lands on decides up to a stall in 4 MiB.
        var chance = 50 + (stock.Counters.KernelEvictedMiB / 4);
        Assert.InRange(other.Counters.Stalls, 0, (stock.Counters.Stalls * 125 / 100) + chance);
    }

    private Outcome Measure(Workload workload, Arm arm, int idleMiB)
    {
        const string ReadMiB = "awk '{ print int($3 / 2048) }' /sys/block/vda/stat";
        Node.Check("rm -rf /data/out; install -d -o alice /data/out");
        using var idle = idleMiB > 0 ? Node.Start(Shell.Hold(idleMiB)) : null;
        Wait.Until(() => idle is null or { Log: "held" });
        FillCacheWithKswapdOnJobsCpu(workload);

        // Reading Python in from a busy host would be a pause in the I/O, at which steering ends.
        Node.Check(workload.Run.Contains("python3", StringComparison.Ordinal) ? Shell.Python("") : "");

        // Once free, kswapd may move to CPU 0 at any moment. Only a daemon needs it free before the count starts.
        Node.Check(arm == Arm.Run ? FreeKswapd : "");
        var daemon = arm == Arm.Run ? Node.StartDaemon() : null;
        var beforeMiB = Node.Number(ReadMiB);

        // A daemon at rest looks four times a second, in which a guest's memory turns over. A real node's does not,
        // so the count starts when other I/O has gone on for that long.
        var counters = Node.Measure($"""
            taskset -p 1 $BASHPID
            cd /data
            truncate -s 48M out/earlier
            nice -n 19 dd if=/dev/zero of=/dev/null bs=1M &
            pv --quiet --rate-limit 64m --no-splice out/earlier
            echo >{Tracing}/trace
            echo 1 >{Event}
            {(arm == Arm.Run ? "" : FreeKswapd)}
            {(arm == Arm.Exec ? $"{Shell.AsAlice} pagetide exec --" : "")} bash -e job 2>errors || echo $? >>errors
            echo 0 >{Event}
            kill $!
            """);

        daemon?.Stop();
        Assert.True(
            daemon?.Process.Log.Contains("kswapd0 on CPU 0", StringComparison.Ordinal) != false, "Not steered.");
        Node.AssertHelperEndsCleanly();
        var folios = Node.Number(
            $"awk '/^(entries|overrun):/ {{ n += $2 }} END {{ print n }}' {Tracing}/per_cpu/cpu1/stats");
        return new(counters, Node.Number(ReadMiB) - beforeMiB, folios, Node.ReadFile("/data/errors"));
    }

    // kswapd wakes where it last ran, which would otherwise be chance.
    private void FillCacheWithKswapdOnJobsCpu(Workload workload)
    {
        Node.Check("taskset -pc 1 $(pgrep -x kswapd0)");
        if (workload.Overflows)
        {
            Node.Compact();
        }

        // Evictions are counted in folios, whose size would otherwise depend on what earlier tests have left.
        Node.FillCache(inSinglePages: !workload.Overflows);
    }

    private sealed record Outcome(Counters Counters, long ReadMiB, long FoliosOnJobCpu, string Errors);
}
