namespace Pagetide.SystemTests.ReadAhead;

public sealed class OrderTests : ReadAheadTest
{
    private const int SizeMiB = 192;

    private static readonly string Input = Shell.Write("/data/input", SizeMiB);

    private static readonly Dictionary<string, (string Prepare, string Code)> Orders = new()
    {
        ["read"] = (Input, "read('input')"),
        ["pread in two threads"] = (Input, """
            for start in (0, 96 << 20): threading.Thread(target=pread, args=('input', start, start + (96 << 20))).start()
            """),
        ["a mapping"] = (Input, """
            m = mmap.mmap(os.open('input', os.O_RDONLY), 0, prot=mmap.PROT_READ)
            for start in range(0, len(m), 1 << 20): m[start:start + (1 << 20):4096]; pause(1 << 20)
            """),
        ["a tree, as listed"] = (Tree("/data/set", SizeMiB), "for path in walk('set'): read(path)"),
        ["a tree, sorted"] = (Tree("/data/set", SizeMiB), "for path in sorted(walk('set')): read(path)"),
        ["shards"] = (
            $"mkdir /data/set; for n in $(seq 5 20); do {Shell.Write("/data/set/$n.tar", 12)}; done",
            "for n in range(5, 21): read(f'set/{n}.tar')"),
    };

    [Theory]
    [Essential]
    [InlineData("read")]
    public void A_stream_larger_than_its_limit_is_fetched_once(string order) => AssertServed(order);

    [Theory]
    [AlsoOn("5.10", "6.12")]
    [InlineData("pread in two threads")]
    [InlineData("a mapping")]
    [InlineData("a tree, as listed")]
    [InlineData("a tree, sorted")]
    [InlineData("shards")]
    public void So_are_the_other_orders(string order) => AssertServed(order);

    [Theory]
    [InlineData("read", "--read-once /data", "")]
    [InlineData("a tree, sorted", "--read-once /data", "")]
    [InlineData("a tree, sorted", "", "env PAGETIDE_CACHE_LIMIT=96M")]
    public void What_is_to_be_dropped_is_dropped_after_it_was_read(string order, string options, string before)
    {
        Node.Check($"{Orders[order].Prepare}\nchown -R alice /data/*");

        var run = Exec(Orders[order].Code, options, Node.NewCgroup("memory.max", "400M"), before);

        Assert.InRange(run.UsedMiB, SizeMiB / 2, SizeMiB);
        Assert.InRange(run.DiskMiB, SizeMiB, SizeMiB * 105 / 100);
        Assert.InRange(Node.CachedPercent(order == "read" ? "/data/input" : "/data/set"), 0, before == "" ? 10 : 60);
    }

    [Fact]
    public void It_takes_over_from_a_large_readahead_of_the_kernels()
    {
        SetReadahead(8192);
        Node.Check($"{Shell.Write("/data/input", 2 * SizeMiB)}; chown alice /data/input");

        Assert.InRange(Exec("read('input')").UsedMiB, SizeMiB, 2 * SizeMiB);
    }

    [Fact]
    public void It_works_beside_a_daemon()
    {
        var daemon = Node.StartDaemon();
        Node.Check($"{Input}; chown alice /data/input");
        Node.EmptyCacheOfAllButPagetide();

        var counters = Node.Measure(Shell.InCgroup(
            Node.NewCgroup("memory.max", "160M"),
            $"cd /data; {{ {Job("read('input')", "pagetide exec --summary --")}\n}} 2>/tmp/summary"));

        daemon.Stop();
        Node.AssertHelperEndsCleanly();
        Assert.Matches(@"it used 1\d\d MiB", Node.ReadFile("/tmp/summary"));
        Assert.InRange(counters["workingset_refault_file"] / 256, 0, SizeMiB / 20);
    }

    [Theory]
    [InlineData("--no-read-ahead", "", "turned off")]
    [InlineData("--dry-run", "", "turned off")]
    [InlineData("--exclude-path /data", "", "excluded")]
    [InlineData("", "env PAGETIDE_OFF=1", "excluded")]
    public void It_can_be_turned_off(string options, string before, string why)
    {
        Node.Check(Shell.Write("/data/input", 48));

        Assert.Matches($"read nothing ahead: .*{why}", Exec("read('input')", options, before: before).Summary);
    }

    [Fact]
    public void Files_of_another_user_are_fetched_too()
    {
        Node.Check($"{Input}; {Tree("/data/set", 96)}");

        Assert.InRange(Exec("read('input')\nfor path in walk('set'): read(path)").UsedMiB, SizeMiB, SizeMiB + 96);
    }

    private void AssertServed(string order)
    {
        Node.Check($"{Orders[order].Prepare}\nchown -R alice /data/*");

        // Each thread needs a part of the window, which is a sixteenth of the limit.
        var run =
            Exec(Orders[order].Code, cgroup: Node.NewCgroup("memory.max", order.Contains("two") ? "320M" : "176M"));

        Record($"Reading ahead: {order}", "MiB that the job fetched itself", SizeMiB, SizeMiB - run.UsedMiB);
        Assert.InRange(run.UsedMiB, SizeMiB / 2, SizeMiB);
        Assert.InRange(run.DiskMiB, SizeMiB, SizeMiB * 105 / 100);
    }
}
