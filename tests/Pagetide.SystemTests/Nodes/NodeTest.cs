using Xunit.Sdk;

namespace Pagetide.SystemTests.Nodes;

/// <summary>A test that gets a clean node, and compares workloads on it with and without pagetide.</summary>
[Trait(Part.Name, Part.Node)]
public abstract class NodeTest : IDisposable
{
    /// <summary>A sparse file 512 MiB larger than memory, once <see cref="MakeStream"/> has run.</summary>
    protected const string StreamFile = "/data/stream";

    private const int MinStockCount = 20;

    /// <summary>
    /// On the node that classes share: 512 MiB, two CPUs, and spare disks of 768 and 64 MiB as /dev/vdb and /dev/vdc.
    /// </summary>
    protected NodeTest() => Node = NodePool.Shared();

    /// <summary>On a node booted for this class, which needs another machine or changes it for good.</summary>
    protected NodeTest(GuestOptions options) => Node = NodePool.Private(GetType(), options);

    protected Node Node { get; }

    protected int StreamMiB => Node.Options.MemoryMiB + 512;

    protected Kernel Kernel => Node.Options.Kernel;

    /// <summary>The backend with which `auto` frees the oldest cache of a machine with one node.</summary>
    protected string KernelBackend => Kernel.HasNodeReclaim ? "node" : "cgroup";

    public void Dispose()
    {
        GC.SuppressFinalize(this);
        var clean = false;
        try
        {
            var state = TestContext.Current.TestState;
            if (state is { FailureCause: FailureCause.Assertion })
            {
                TestContext.Current.TestOutputHelper.WriteLine(Node.Describe());
            }
            else if (state is { Result: TestResult.Passed })
            {
                Node.Clean();
                clean = true;
            }
        }
        finally
        {
            // A test that failed can leave anything behind, so the next one gets a new boot.
            if (!clean)
            {
                NodePool.Discard(Node);
            }
        }
    }

    protected void MakeStream() => Node.Check(Shell.Sparse(StreamFile, StreamMiB));

    /// <summary>
    /// For tests of the files backend, which leaves old cache to the kernel and so changes nothing until that has gone.
    /// </summary>
    protected Counters FromEmptyCache(string workload)
    {
        Node.EmptyCache();
        return Node.Measure(workload);
    }

    /// <summary>The same for a command that alice runs under <c>exec</c>.</summary>
    protected Counters UnderExec(string command)
    {
        Node.EmptyCacheOfAllButPagetide();
        return Node.Measure($"{Shell.AsAlice} pagetide exec -- {command}");
    }

    /// <summary>Runs a workload without pagetide, unless a test has run the same text on this boot.</summary>
    protected Counters Stock(string workload, Func<Counters> measure = null) =>
        Node.StockRuns.TryGetValue(workload, out var counters)
            ? counters
            : Node.StockRuns[workload] = measure?.Invoke() ?? FromEmptyCache(workload);

    /// <summary>Makes <see cref="StreamFile"/>, and returns what reading it does without pagetide.</summary>
    protected Counters StockStream()
    {
        MakeStream();
        var stock = Stock(Shell.Stream(StreamFile));
        Node.EmptyCache();
        return stock;
    }

    /// <summary>
    /// Runs a workload on the stock kernel, then under a daemon, and returns that daemon still running.
    /// </summary>
    protected NodeDaemon AssertEvictionsCut(int percent, string what, string workload, string daemonOptions = "")
    {
        var stock = FromEmptyCache(workload);

        // Emptied under the daemon, the cache would shrink as the workload began, and hide its first growth.
        Node.EmptyCache();
        var daemon = Node.StartDaemon(daemonOptions);
        AssertEvictionsCut(percent, what, stock, FromEmptyCache(workload), daemon);
        return daemon;
    }

    /// <summary>
    /// Asserts that kswapd and direct reclaim had that much less to do. Some is always left: a large folio that finds
    /// no free block wakes kswapd however much is free.
    /// </summary>
    protected void AssertEvictionsCut(
        int percent, string what, Counters stock, Counters withPagetide, NodeDaemon daemon = null) =>
        AssertCut(
            percent, what, "MiB left to the kernel", stock.KernelEvictedMiB, withPagetide.KernelEvictedMiB, daemon);

    protected void AssertCut(
        int percent, string what, string counter, long stock, long withPagetide, NodeDaemon daemon = null)
    {
        Record(what, counter, stock, withPagetide);
        Assert.True(stock >= MinStockCount, $"The stock kernel does not show the problem: only {stock} {counter}.");
        if (withPagetide * 100 > stock * (100 - percent))
        {
            var evidence = $"{daemon?.Process.Log}\n{daemon?.State.ToJsonString()}";
            Assert.Fail($"{counter} went from {stock} to {withPagetide}, not down by {percent}%.\n{evidence}");
        }
    }

    /// <summary>Prints a pair of figures, and adds it to the table that `make test` shows at its end.</summary>
    protected void Record(string what, string figure, double stock, double withPagetide)
    {
        var row = $"| {what} | {Kernel} | {figure} | {stock:0.#} | {withPagetide:0.#} |";
        TestContext.Current.TestOutputHelper.WriteLine(row);

        // A file for each kernel, as their processes run at the same time.
        var results = Directory.CreateDirectory(Repository.PathOf("artifacts/test-results"));
        File.AppendAllLines(Path.Join(results.FullName, $"measured-{Kernel}.md"), [row]);
    }
}
