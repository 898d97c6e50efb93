namespace Pagetide.SystemTests.Workloads;

/// <summary>
/// Runs I/O on CPU 0 beside a job that computes on CPU 1, and counts the cache that anyone evicts on the job's CPU.
/// </summary>
public abstract class BesideAJobTest : NodeTest
{
    /// <summary>What is left to a job under <c>exec</c>, or at a cgroup v1 limit.</summary>
    protected const string FilesAlone = "--backend files --no-steer";

    private const int MaxFoliosOnJobCpu = 2000;
    private const string Tracing = "/sys/kernel/tracing";
    private const string Event = $"{Tracing}/events/filemap/mm_filemap_delete_from_page_cache/enable";

    protected BesideAJobTest() => StartJob();

    protected BesideAJobTest(GuestOptions options)
        : base(options) => StartJob();

    /// <summary>Runs a workload on the stock kernel, then under a daemon, which must spare the job's CPU.</summary>
    protected (Counters Stock, Counters WithPagetide) AssertJobIsSpared(
        string what, string workload, string daemonOptions = "", int? kswapdCutPercent = null)
    {
        var stock = Trace(workload);
        var daemon = Node.StartDaemon(daemonOptions);
        var withPagetide = Trace(workload);

        AssertJobIsSpared(what, stock, withPagetide, kswapdCutPercent, daemon);
        return (stock.Counters, withPagetide.Counters);
    }

    protected void AssertJobIsSpared(
        string what, Traced stock, Traced withPagetide, int? kswapdCutPercent, NodeDaemon daemon = null)
    {
        Record(what, "folios evicted on the job's CPU", stock.FoliosOnJobCpu, withPagetide.FoliosOnJobCpu);
        if (kswapdCutPercent is { } percent)
        {
            AssertKswapdCut(percent, what, stock.Counters, withPagetide.Counters, daemon);
        }
        else
        {
            Record(what, "kswapd runs", stock.Counters.KswapdRuns, withPagetide.Counters.KswapdRuns);
            Assert.True(stock.Counters.KswapdRuns > 0, "The workload does not fill memory.");
        }

        Assert.True(
            withPagetide.FoliosOnJobCpu <= MaxFoliosOnJobCpu,
            $"{withPagetide.FoliosOnJobCpu} folios were evicted on the job's CPU.\n{daemon?.Process.Log}");
    }

    protected void AssertReadsLittleMore(string what, (Counters Stock, Counters WithPagetide) runs)
    {
        Record(what, "MiB read from disk", runs.Stock.DiskReadKiB / 1024, runs.WithPagetide.DiskReadKiB / 1024);
        Assert.InRange(runs.WithPagetide.DiskReadKiB, 1, runs.Stock.DiskReadKiB * 105 / 100);
    }

    protected Traced Trace(string workload)
    {
        // Deleting a file evicts its cache too, so the last run's output goes before the count starts.
        Node.Check("rm -rf /data/out; install -d -m 777 /data/out");
        Node.EmptyCache();
        var counters = Node.Measure($$"""
            taskset -p 1 $BASHPID
            echo >{{Tracing}}/trace
            echo 1 >{{Event}}
            {{workload}}
            echo 0 >{{Event}}
            """);
        return new Traced(counters, Node.Number(
            $"awk '/^(entries|overrun):/ {{ n += $2 }} END {{ print n }}' {Tracing}/per_cpu/cpu1/stats"));
    }

    private void StartJob()
    {
        Node.Change($"mount -t tracefs tracefs {Tracing}", undo: $"echo 0 >{Event}; umount {Tracing}");
        Node.Start(Shell.Compute(cpu: 1));
    }

    protected sealed record Traced(Counters Counters, long FoliosOnJobCpu);
}
