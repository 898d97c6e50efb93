using Xunit.Sdk;

namespace Pagetide.SystemTests.Nodes;

/// <summary>A test that gets a clean node, and compares workloads on it with and without pagetide.</summary>
public abstract class NodeTest(NodeFixture fixture, GuestOptions options) : IClassFixture<NodeFixture>, IDisposable
{
    /// <summary>
    /// A sparse file of three times the default guest's memory, once <see cref="MakeStream"/> has run.
    /// </summary>
    protected const string StreamFile = "/data/stream";

    protected const int StreamMiB = 1536;

    /// <summary>Neither kernel backend exists here, as on the kernels before 5.19 that many clusters run.</summary>
    protected static readonly GuestOptions OldKernel = new()
    {
        Kernel = "6.1",
        KernelArguments = "cgroup_disable=memory",
    };

    protected Node Node { get; } = fixture.Boot(options);

    public void Dispose()
    {
        GC.SuppressFinalize(this);
        if (TestContext.Current.TestState is { Result: TestResult.Passed } or { FailureCause: FailureCause.Assertion })
        {
            Node.Clean();
        }
        else
        {
            // A script that failed or hung can leave anything behind, so the next one gets a new boot.
            fixture.Dispose();
        }
    }

    protected void MakeStream() => Node.Check(Shell.Sparse(StreamFile, StreamMiB));

    /// <summary>Runs a workload, from an empty cache.</summary>
    protected Counters FromEmptyCache(string workload)
    {
        Node.EmptyCache();
        return Node.Measure(workload);
    }

    /// <summary>Reading <see cref="StreamFile"/> without pagetide. The tests of a boot share one run.</summary>
    protected Counters StockStream()
    {
        MakeStream();
        return Node.StockStream ??= FromEmptyCache(Shell.Read(StreamFile));
    }

    /// <summary>
    /// Runs a workload on the stock kernel, then under a daemon, and returns that daemon still running.
    /// </summary>
    protected NodeDaemon AssertKswapdCut(int percent, string what, string workload, string daemonOptions = "")
    {
        var stock = FromEmptyCache(workload);
        var daemon = Node.StartDaemon(daemonOptions);
        AssertKswapdCut(percent, what, stock, FromEmptyCache(workload), daemon);
        return daemon;
    }

    protected void AssertKswapdCut(
        int percent, string what, Counters stock, Counters withPagetide, NodeDaemon daemon = null) =>
        AssertCut(percent, what, "kswapd runs", stock.KswapdRuns, withPagetide.KswapdRuns, daemon);

    protected void AssertCut(
        int percent, string what, string counter, long stock, long withPagetide, NodeDaemon daemon = null)
    {
        Record(what, counter, stock, withPagetide);
        Assert.True(stock >= 20, $"The stock kernel does not show the problem: only {stock} {counter}.");
        if (withPagetide * 100 > stock * (100 - percent))
        {
            var evidence = $"{daemon?.Process.Log}\n{daemon?.State.ToJsonString()}";
            Assert.Fail($"{counter} went from {stock} to {withPagetide}, not down by {percent}%.\n{evidence}");
        }
    }

    /// <summary>Prints a pair of figures, and adds it to the table that `make test` shows at its end.</summary>
    protected void Record(string what, string figure, double stock, double withPagetide)
    {
        var row = $"| {what} | {Node.Options.Kernel} | {figure} | {stock:0.#} | {withPagetide:0.#} |";
        TestContext.Current.TestOutputHelper.WriteLine(row);

        var table = new FileInfo(Repository.PathOf("artifacts/test-results/measured.md"));
        table.Directory.Create();
        string[] heading =
            table.Exists ? [] : ["| Case | Kernel | Figure | Stock | pagetide |", "|---|---|---|--:|--:|"];
        File.AppendAllLines(table.FullName, [.. heading, row]);
    }
}
