namespace Pagetide.SystemTests.Policies;

/// <summary>A job reads the same data over and over, and it fits only if no memory is kept free.</summary>
public sealed class LoopTests : NodeTest
{
    private const string Pass = "cat /data/input/*";

    // Fragmentation makes even the stock kernel evict data that only just fits: by a boost, or for a large folio.
    // The kernel memory that any earlier test leaves scattered is enough for that, so each has a boot of its own.
    public LoopTests()
        : base(new GuestOptions())
    {
        LeavesNodeReusable = false;
        Node.TurnOffWatermarkBoosts();
        Node.LimitReadahead();

        // MGLRU hardly ever evicts from ZONE_DMA, so old cache would stay there and MemAvailable would promise too
        // much. From 4 GiB of memory the kernel keeps cache out of that zone by itself.
        Node.Set("/proc/sys/vm/lowmem_reserve_ratio", 1);
    }

    [Fact]
    [Essential]
    public void One_file() => AssertCachedFromThirdPass("auto", files: 1, Node.EmptyCache);

    // No real disk reads an eighth of memory between two of the daemon's scans, so this one is slowed.
    [Fact]
    public void Several_large_files_with_the_files_backend_alone()
    {
        const string Cgroup = "/sys/fs/cgroup/loop";
        Node.Change($"""
            echo +io >/sys/fs/cgroup/cgroup.subtree_control
            mkdir {Cgroup}
            echo "$(</sys/block/vda/dev) rbps=150000000" >{Cgroup}/io.max
            """, undo: $"rmdir {Cgroup}");

        AssertCachedFromThirdPass("files", files: 8, Node.EmptyCache, Shell.InCgroup(Cgroup, Pass));
    }

    [Fact]
    [Kernels(From = Kernel.CgroupReclaimSince)]
    public void Several_files_on_a_node_full_of_old_cache() =>
        AssertCachedFromThirdPass("auto", files: 8, Node.FillCache);

    [Fact]
    public void Many_small_files_with_the_files_backend_alone() =>
        AssertCachedFromThirdPass("files", files: 400, Node.EmptyCache);

    private void AssertCachedFromThirdPass(string backend, int files, Action prepare, string pass = Pass)
    {
        // MemAvailable leaves out each CPU's own free list, until a full cache has emptied that. What is spared
        // is the kernel's reserve, the guest's programs, and the 8 MiB of the daemon itself.
        Node.FillCache();
        var sizeMiB = Node.MemInfoMiB("MemAvailable") - (Kernel.IsAtLeast("6.12") ? 28 : 24);
        var fileKiB = sizeMiB * 256 / files * 4;
        Node.Check($"mkdir /data/input; head -c {fileKiB * files}K /dev/zero | split -b {fileKiB}K - /data/input/");

        prepare();
        var stockKiB = DiskReadKiBFromThirdPass(pass);
        prepare();
        var daemon = Node.StartDaemon($"--backend {backend}");
        var withPagetideKiB = DiskReadKiBFromThirdPass(pass);

        var what = $"Passes 3 to 5 over {sizeMiB} MiB in {files} file(s), --backend {backend}";
        Record(what, "KiB read from disk", stockKiB, withPagetideKiB);
        var allowanceKiB = sizeMiB * 1024 * 2 / 100;
        Assert.True(stockKiB < allowanceKiB, "The data does not fit even on the stock kernel.");
        Assert.True(daemon.ReclaimedBytes() > 0, "There was no headroom to give way.");
        Assert.InRange(withPagetideKiB, 0, stockKiB + allowanceKiB);
    }

    private long DiskReadKiBFromThirdPass(string pass)
    {
        Node.Measure($"{pass}; {pass}");
        return Node.Measure($"{pass}; {pass}; {pass}").DiskReadKiB;
    }
}
