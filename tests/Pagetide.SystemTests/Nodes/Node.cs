using System.Text.Json.Nodes;
using System.Text.RegularExpressions;

namespace Pagetide.SystemTests.Nodes;

/// <summary>
/// A guest set up as a compute node: pagetide installed, cgroup v2 mounted, and an ext4 disk on /data.
/// </summary>
public sealed partial class Node : IDisposable
{
    private const int DataDiskMiB = 4096;

    private readonly Guest _guest;
    private readonly List<Job> _jobs = [];
    private readonly Stack<string> _undoScripts = [];

    /// <summary>/data is on /dev/vda, so the disks of the options start at /dev/vdb.</summary>
    public Node(GuestOptions options)
    {
        Options = options;
        _guest = Guest.Boot(options with { DisksMiB = [DataDiskMiB, .. options.DisksMiB] });
        _guest.InstallPagetide();
        Check("""
            mount -t cgroup2 cgroup2 /sys/fs/cgroup
            mkfs.ext4 -q -N 16384 -J size=16 -E nodiscard,assume_storage_prezeroed=1 /dev/vda
            mount --mkdir -o noatime /dev/vda /data
            chmod 1777 /data
            """);
    }

    public GuestOptions Options { get; }

    /// <summary>What each workload did without pagetide, so that the tests of a boot share one run.</summary>
    public Dictionary<string, Counters> StockRuns { get; } = [];

    public CommandResult Run(string script) => _guest.Run(script);

    public string Check(string script) => _guest.Check(script);

    /// <inheritdoc cref="Guest.ReadFile"/>
    public string ReadFile(string path) => _guest.ReadFile(path);

    public void Copy(string hostPath, string guestPath) => _guest.Copy(hostPath, guestPath);

    public long Number(string script) => long.Parse(Check(script));

    /// <summary>Runs a script now, and another when the test ends.</summary>
    public void Change(string script, string undo)
    {
        Check(script);
        _undoScripts.Push(undo);
    }

    /// <summary>Sets a kernel setting until the test ends.</summary>
    public void Set(string path, object value) =>
        Change($"echo {value} >{path}", $"echo {ReadFile(path)} >{path}");

    /// <summary>Makes a v2 cgroup with one memory setting, until the test ends, and returns its directory.</summary>
    public string NewCgroup(string setting, object value)
    {
        var cgroup = $"/sys/fs/cgroup/job-{Guid.NewGuid():N}";
        Change(
            $"echo +memory >/sys/fs/cgroup/cgroup.subtree_control; mkdir {cgroup}; echo {value} >{cgroup}/{setting}",
            undo: $"until rmdir {cgroup}; do sleep 0.05; done");
        return cgroup;
    }

    /// <summary>Starts a script in the background. It is killed when the test ends, if not before.</summary>
    public Job Start(string script)
    {
        _jobs.Add(new Job(this, script));
        return _jobs[^1];
    }

    public NodeDaemon StartDaemon(string options = "") => new(this, Start($"exec pagetide run {options}"));

    public void SetMglru(bool isOn) => Set("/sys/kernel/mm/lru_gen/enabled", isOn ? "y" : "n");

    public void TurnMglruOff()
    {
        if (Options.Kernel.HasMglru)
        {
            SetMglru(false);
        }
    }

    /// <summary>
    /// The helper of `pagetide exec` ends soon after its command, and must not protect the next workload.
    /// </summary>
    public void AssertHelperEndsCleanly()
    {
        Wait.Until(() => Run("pgrep -x pagetide").ExitCode == 1);

        // A worker survives an exception, so only the logs show one.
        const string Logs = "/run/job-*.log {/run/pagetide,/tmp/pagetide-*}/exec/helper.log";
        Assert.Equal("", Run($"grep -hs 'failed, and goes on' {Logs}").Output);
    }

    public JsonNode Status(string options = "") => JsonNode.Parse(Check($"pagetide status --json {options}"))!;

    /// <summary>How far the counters in a file of "name value" lines move while a script runs.</summary>
    public Counters Measure(string script, string counterFile = "/proc/vmstat") => Counters.Between(Check($$"""
        before=$(<{{counterFile}})
        {
        {{script}}
        } >/dev/null
        printf '%s\n\n%s' "$before" "$(<{{counterFile}})"
        """));

    public void EmptyCache() => Check("sync; echo 1 >/proc/sys/vm/drop_caches");

    /// <summary>
    /// A guest's clock runs on while it waits for the host's disk. So on a busy host a helper that had to be read in
    /// would start a second after its job, and leave what was read meanwhile to the kernel.
    /// </summary>
    public void EmptyCacheOfAllButPagetide()
    {
        EmptyCache();
        Check("cat /usr/local/bin/pagetide >/dev/null");
    }

    /// <summary>kswapd frees more from memory that an earlier test or arm has left in fragments.</summary>
    public void Compact() => Check("sync; echo 3 >/proc/sys/vm/drop_caches; echo 1 >/proc/sys/vm/compact_memory");

    /// <summary>
    /// Leaves memory full of clean cache that nobody reads again, as on a node that has been up for a while.
    /// </summary>
    public void FillCache(bool inSinglePages = false)
    {
        EmptyCache();
        Check($"truncate -s {Options.MemoryMiB}M /data/old");
        if (!Options.Kernel.IsAtLeast("5.16"))
        {
            // Reclaim could otherwise free a closed file's inode, with all of its cache, by chance (inode_lru_isolate).
            Set("/proc/sys/vm/vfs_cache_pressure", 0);
        }

        Check(inSinglePages ? Shell.ReadInSinglePages("/data/old") : Shell.Read("/data/old"));
    }

    public long MemInfoMiB(string name) =>
        long.Parse(Regex.Match(ReadFile("/proc/meminfo"), $@"(?m)^{name}: +(\d+)").Groups[1].Value) / 1024;

    public long CacheMiBOn(int numaNode) => long.Parse(
        Regex.Match(
            ReadFile($"/sys/devices/system/node/node{numaNode}/meminfo"), @"FilePages: +(\d+)").Groups[1].Value) / 1024;

    /// <summary>Runs <see cref="Shell.StartJob"/> on CPU 0.</summary>
    public (long LocalPercent, long HugePercent) StartJob(long sizeMiB)
    {
        var shares = Check($"taskset -c 0 {Shell.StartJob(sizeMiB)}").Split(' ');
        return (long.Parse(shares[0]), long.Parse(shares[1]));
    }

    public double CachedPercent(string path)
    {
        var pages = ResidentPages().Match(Check($"vmtouch {path}")).Groups;
        return 100.0 * long.Parse(pages[1].Value) / long.Parse(pages[2].Value);
    }

    /// <summary>The state of memory, and what the jobs have printed: evidence for a test that has failed.</summary>
    public string Describe() => string.Join('\n', [
        Check("""
            echo $(grep -E '^(Mem|Cached|Dirty|AnonPages|Shmem:|SReclaimable|SUnreclaim)' /proc/meminfo)
            echo $(grep -E '^Node|^ +(boost|min|high) |count:' /proc/zoneinfo)
            cat /proc/buddyinfo
            """),
        .. _jobs.Select(job => job.Log)]);

    /// <summary>Makes the node ready for the next test.</summary>
    public void Clean()
    {
        _jobs.ForEach(job => job.Dispose());
        _jobs.Clear();
        while (_undoScripts.TryPop(out var undo))
        {
            Check(undo);
        }

        AssertHelperEndsCleanly();

        // A daemon that was killed while it steered has left kswapd on its CPUs.
        Check("pagetide restore; rm -rf /data/* /dev/shm/* /run/pagetide");

        // Cached inodes and dentries lie all over memory, and would break up the next test's free blocks.
        Check("echo 3 >/proc/sys/vm/drop_caches; echo 1 >/proc/sys/vm/compact_memory");
    }

    public void Dispose() => _guest.Dispose();

    [GeneratedRegex(@"Resident Pages: (\d+)/(\d+)")]
    private static partial Regex ResidentPages();
}
