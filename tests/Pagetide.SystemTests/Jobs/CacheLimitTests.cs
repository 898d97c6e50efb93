using System.Text.Json.Nodes;

namespace Pagetide.SystemTests.Jobs;

/// <summary>Caps on the cache of v2 cgroups that have no memory limit.</summary>
public sealed class CacheLimitTests : NodeTest
{
    private const string Capped = "env PAGETIDE_CACHE_LIMIT=64M";

    /// <summary>The cap, and 100 ms of the readers' pace.</summary>
    private const int MostMiB = 64 + 16;

    public CacheLimitTests() =>
        Node.Change($"{Shell.Sparse(StreamFile, 256)}; {Shell.Sparse("/data/other", 64)}", "rm -rf /var/lib/pagetide");

    [Theory]
    [InlineData("stream", $"pv -qCL 100M {StreamFile} >/dev/null")]
    [InlineData("random", $"{Shell.Fio} --filename={StreamFile} --rw=randread --bs=64K --rate=100M >/dev/null")]
    [InlineData("mapped", $"{Shell.Fio} --filename={StreamFile} --ioengine=mmap --bs=1M --rate=100M >/dev/null")]
    [Kernels(From = "5.19")]
    public void A_configured_cap_holds_for_any_reader_and_its_neighbour_keeps_its_cache(string kind, string reader)
    {
        var (cgroup, neighbour) = (NewCgroup(), NewCgroup());
        long stockMiB = PeakMiB(cgroup, reader);
        Node.Check($"pagetide reclaim --path {StreamFile}; {Shell.InCgroup(neighbour, Shell.Read("/data/other"))}");
        StartWithCap(cgroup, "64M");

        long peakMiB = PeakMiB(cgroup, reader);

        Record($"A {kind} reader under a cap of 64 MiB", "peak cache, MiB", stockMiB, peakMiB);
        Assert.InRange(stockMiB, 200, long.MaxValue);
        Assert.InRange(peakMiB, 50, MostMiB);
        Assert.Equal(100, Node.CachedPercent("/data/other"));
    }

    [Fact]
    [AlsoOn("5.10")]
    public void A_writer_is_held_near_its_cap()
    {
        var cgroup = NewCgroup();
        StartWithCap(cgroup, "64M");

        Assert.InRange(PeakMiB(cgroup, "pv -qCSs 256M -L 50M /dev/zero >/data/output"), 50, MostMiB);
    }

    [Fact]
    [Essential]
    public void A_jobs_variable_caps_its_own_group_and_cannot_raise_the_administrators()
    {
        var (own, bound) = (NewCgroup(), NewCgroup());
        StartWithCap(bound, "32M");
        string read = $"{Shell.AsAlice} {Capped} pv -qCL 100M {StreamFile} >/dev/null";

        Assert.InRange(PeakMiB(own, read), 50, MostMiB);
        Node.Check($"pagetide reclaim --path {StreamFile}");
        Assert.InRange(PeakMiB(bound, read), 20, MostMiB - 32);
    }

    [Fact]
    public void The_variable_binds_no_group_with_other_work_and_a_bad_value_is_logged_once()
    {
        var (shared, own) = (NewCgroup(), NewCgroup());
        var daemon = Node.StartDaemon();
        Node.Start(Shell.InCgroup(shared, "exec sleep infinity"));
        string read = $"pv -qCL 200M {StreamFile} >/dev/null";

        Assert.InRange(PeakMiB(shared, $"{Capped} {read}"), 250, long.MaxValue);
        Node.EmptyCache();
        Node.Check($"{Capped} {read}");
        Assert.Equal(100, Node.CachedPercent(StreamFile));
        Node.EmptyCache();
        Assert.InRange(PeakMiB(own, $"env PAGETIDE_CACHE_LIMIT=64 {read}"), 250, long.MaxValue);

        Assert.Contains("not that job's alone", daemon.Process.Log);
        Assert.Single(daemon.Process.Log.Split('\n'), line => line.Contains("PAGETIDE_CACHE_LIMIT '64'"));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    [AlsoOn("5.10")]
    public void Exec_needs_no_daemon_and_no_root_and_takes_only_its_own_files(bool isShared)
    {
        var cgroup = NewCgroup();

        // The programs are cached outside the group, as they are not the job's data.
        Node.Check($"chown alice {StreamFile}; dd --version; {Shell.AsAlice} pagetide exec pv -V");
        Node.AssertHelperEndsCleanly();
        if (isShared)
        {
            Node.Start(Shell.InCgroup(cgroup, $"{Shell.Read("/data/other")}; exec sleep infinity"));
            Wait.Until(() => Node.CachedPercent("/data/other") == 100);
        }

        long peakMiB = PeakMiB(cgroup, $"{Shell.AsAlice} {Capped} pagetide exec pv -qCL 100M {StreamFile} >/dev/null");

        Assert.InRange(peakMiB - (isShared ? 64 : 0), 50, MostMiB);
        Assert.Equal(isShared ? 100 : 0, Node.CachedPercent("/data/other"));
    }

    [Fact]
    [Kernels(From = "5.19")]
    public void An_idle_group_is_trimmed_and_a_cap_that_is_too_small_shows()
    {
        var cgroup = NewCgroup();
        string loop = Shell.InCgroup(cgroup, $"for pass in 1 2 3; do pv -qCL 200M {StreamFile} >/dev/null; done");
        Node.Check(loop);
        var daemon = StartWithCap(cgroup, "64M", "--metrics-file /run/metrics.prom");
        Wait.For(() => CacheMiB(cgroup), size => size <= 64);
        Assert.DoesNotContain("again and again", Node.Check("pagetide status"));

        Node.Check(loop);

        Wait.For(() => Node.Check("pagetide status"), text => text.Contains("again and again"));
        Wait.For(() => Node.ReadFile("/run/metrics.prom"), text => text.Contains("cache_limits_too_small 1\n"));
        var job = JsonNode.Parse(Node.Check("pagetide jobs --json"))["jobs"].AsArray().Single();
        Assert.Equal(64 << 20, (long)job["cache_limit_bytes"]);
        Assert.InRange((long)job["reread_bytes"] >> 20, 400, 800);
        Assert.Contains("again and again", daemon.Process.Log);
    }

    [Fact]
    [Kernels(From = "5.19")]
    public void Reclaim_trims_one_group_once()
    {
        var (cgroup, neighbour) = (NewCgroup(), NewCgroup());
        Node.Check(Shell.InCgroup(neighbour, Shell.Read("/data/other")));
        Node.Check(Shell.InCgroup(cgroup, $"for pass in 1 2 3; do {Shell.Read(StreamFile)}; done"));

        Node.Check($"pagetide reclaim --cgroup {cgroup} --cache-limit 50M --dry-run");
        Assert.InRange(CacheMiB(cgroup), 256, 260);
        Node.Check($"pagetide reclaim --cgroup /{Path.GetFileName(cgroup)}/ --cache-limit 50M");

        Assert.InRange(CacheMiB(cgroup), 40, 50);
        Assert.Equal(100, Node.CachedPercent("/data/other"));
        Assert.Equal(2, Node.Run("pagetide reclaim --cgroup /none --cache-limit 50M").ExitCode);
        Assert.Contains("root", Node.Run($"{Shell.AsAlice} pagetide reclaim --cgroup {cgroup} --cache-limit 5M").Error);
    }

    [Fact]
    [Kernels(From = "5.19")]
    public void Trims_of_one_group_take_turns()
    {
        var cgroup = NewCgroup();
        Node.Check(Shell.InCgroup(cgroup, Shell.Read(StreamFile)));

        Node.Check($"for _ in $(seq 6); do pagetide reclaim --cgroup {cgroup} --cache-limit 100M & done; wait");

        Assert.InRange(CacheMiB(cgroup), 85, 100);
    }

    [Fact]
    [Kernels(From = "5.19")]
    public void Dentries_and_inodes_count_towards_a_cap()
    {
        var cgroup = NewCgroup();
        long UsageMiB() => Node.Number($"cat {cgroup}/memory.current") >> 20;
        Node.Check(Shell.InCgroup(cgroup, Shell.Python("for n in range(150000): os.access(f'/data/{n}', os.F_OK)")));
        Assert.InRange(UsageMiB(), 24, long.MaxValue);

        StartWithCap(cgroup, "16M");

        Wait.For(UsageMiB, size => size <= 18);
    }

    [Fact]
    [Kernels(From = "5.19")]
    public void A_group_whose_disk_is_slow_breaks_no_other_groups_cap()
    {
        var (writer, reader) = (NewCgroup(), NewCgroup());
        Node.Change(
            $"cd {writer}; echo +io >../cgroup.subtree_control; echo $(</sys/block/vda/dev) wbps=4000000 >io.max",
            undo: $"echo $(</sys/block/vda/dev) wbps=max >{writer}/io.max");
        Node.Check("""printf '[cache-limit]\n"/job-*" = "64M"\n' >/run/site.toml""");
        Node.StartDaemon("--config /run/site.toml");
        Node.Start(Shell.InCgroup(writer, Shell.Write("/data/output", 100)));
        Wait.For(() => CacheMiB(writer), size => size > 32);

        Assert.InRange(PeakMiB(reader, $"pv -qCL 100M {StreamFile} >/dev/null"), 50, MostMiB);
        Node.Check($"echo $(</sys/block/vda/dev) wbps=max >{writer}/io.max");
    }

    private static string CacheOf(string cgroup) =>
        $"awk '/^(in)?active_file / {{ sum += $2 }} END {{ print int(sum / 2^20) }}' {cgroup}/memory.stat";

    private string NewCgroup() => Node.NewCgroup("memory.max", "max");

    private long CacheMiB(string cgroup) => Node.Number(CacheOf(cgroup));

    private long PeakMiB(string cgroup, string command)
    {
        var watcher = Node.Start(Shell.Python($"""
            print(0, flush=True)
            most = 0
            while not time.sleep(0.02):
                stat = dict(line.split() for line in open('{cgroup}/memory.stat'))
                now = (int(stat['active_file']) + int(stat['inactive_file'])) >> 20
                if now > most: print(most := now, flush=True)
            """));
        Wait.Until(() => watcher.Log.Length > 0);
        Node.Check(Shell.InCgroup(cgroup, $"exec {command}"));
        watcher.Dispose();
        return long.Parse(watcher.Log.Trim().Split('\n')[^1]);
    }

    private NodeDaemon StartWithCap(string cgroup, string size, string options = "")
    {
        Node.Check($"""printf '[cache-limit]\n"/{Path.GetFileName(cgroup)[..^4]}*" = "{size}"\n' >/data/site.toml""");
        return Node.StartDaemon($"--config /data/site.toml {options}");
    }
}
