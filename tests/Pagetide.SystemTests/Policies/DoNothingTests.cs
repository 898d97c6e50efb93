namespace Pagetide.SystemTests.Policies;

/// <summary>A shortage that file I/O did not cause is the kernel's business.</summary>
public sealed class DoNothingTests : NodeTest
{
    private const long MiB = 1 << 20;

    // vmtouch reads the whole file before it locks any of it.
    private const string WhenLocked = "until grep -q 'VmLck:.*[1-9]' /proc/$!/status; do sleep 0.2; done;";

    [Theory]
    [InlineData("adaptive")]
    [InlineData("paper")]
    public void A_program_that_only_allocates_triggers_nothing(string policy)
    {
        Node.FillCache();
        var daemon = Node.StartDaemon($"--policy {policy}");

        var counters = Node.Measure($"{Shell.Allocate(300)} >/dev/null; {Shell.Allocate(300)}");

        Assert.True(counters.KernelEvictedMiB > 100, "The program did not make memory short.");
        Assert.Equal(0, daemon.ReclaimedBytes());
    }

    [Fact]
    [Essential]
    public void Filling_tmpfs_is_not_file_io_and_tmpfs_is_not_reclaimable()
    {
        Node.FillCache();
        var daemon = Node.StartDaemon();

        var counters = Node.Measure(Shell.Write("/dev/shm/data", 200));

        Assert.True(counters.KernelEvictedMiB > 100, "Filling tmpfs did not make memory short.");
        Assert.Equal(0, daemon.ReclaimedBytes());
        Assert.InRange(ReclaimableMiB(), 1, Node.MemInfoMiB("MemTotal") - 200);
    }

    [Fact]
    public void Dirty_pages_become_reclaimable_only_once_written()
    {
        Node.Set("/proc/sys/vm/dirty_ratio", 90);
        Node.Set("/proc/sys/vm/dirty_background_ratio", 80);
        Node.EmptyCache();

        Node.Check(Shell.Write("/data/output", 128));
        Assert.InRange(ReclaimableMiB(), 0, 32);

        Node.Check("sync");
        Assert.InRange(ReclaimableMiB(), 96, 160);
    }

    [Theory]
    [InlineData("anonymous pages")]
    [InlineData("tmpfs")]
    [InlineData("locked files")]
    public void Status_says_when_the_shortage_is_not_cache(string filling)
    {
        var daemon = Node.StartDaemon();
        Node.EmptyCache();
        var sizeMiB = Node.MemInfoMiB("MemAvailable") - 24;
        Node.Change("mount --mkdir -t tmpfs -o size=100% tmpfs /run/fill", undo: "umount /run/fill");

        // Reading a file in to lock it is file I/O, which may be met with reclaim. Once it is locked, that must end.
        var filler = Node.Start(filling switch
        {
            "anonymous pages" => Shell.Hold(sizeMiB),
            "tmpfs" => $"{Shell.Write("/run/fill/data", sizeMiB)}; echo held",
            _ => $"{Shell.Sparse("/data/locked", sizeMiB)}; vmtouch -q -l /data/locked & {WhenLocked} echo held; wait",
        });
        Wait.For(() => filler.Log, log => log == "held");

        daemon.WaitForReason("not_cache");

        // I/O counts for a second after its end, and the state that says so may predate the end of the last request.
        Wait.For(() => daemon.State, state => (long)state["cache_growth_bytes_per_second"] < MiB);
        var reclaimedBytes = filling == "locked files" ? daemon.ReclaimedBytes() : 0;
        Assert.Equal(reclaimedBytes, daemon.ReclaimedBytes());
    }

    private long ReclaimableMiB() => (long)Node.Status()["nodes"][0]["reclaimable_bytes"] / MiB;
}
