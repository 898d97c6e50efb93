namespace Pagetide.SystemTests.Jobs;

/// <summary>Turning huge pages on raises the watermarks for good, so this has a boot of its own.</summary>
public sealed class CompactionTests() : NodeTest(new GuestOptions())
{
    [Fact]
    public void Compacting_gives_as_many_huge_pages_as_dropping_everything_does()
    {
        Node.Set("/proc/sys/vm/compaction_proactiveness", 0);
        Node.Check("cd /sys/kernel/mm/transparent_hugepage; echo madvise >enabled; echo defer >defrag");
        Node.Check(Shell.Sparse("/data/old", 400));
        long HugePercentAfter(string prolog)
        {
            FromEmptyCache(Shell.Python("""
                old = os.open('/data/old', os.O_RDONLY)
                kept = os.open('/dev/shm/kept', os.O_WRONLY | os.O_CREAT | os.O_TRUNC)
                os.posix_fadvise(old, 0, 0, os.POSIX_FADV_RANDOM)
                while os.read(old, 256 << 10): os.write(kept, bytes(16 << 10))
                """));
            Node.Check(prolog);
            return Node.StartJob(256).HugePercent;
        }

        var byHand = HugePercentAfter("cd /proc/sys/vm; echo 3 >drop_caches; echo 1 >compact_memory");
        var compacted = HugePercentAfter("strace -f -o /run/opened -e openat pagetide reclaim --free 75% --compact");

        Record("reclaim --compact, against drop_caches and compact_memory", "% in huge pages", byHand, compacted);
        Assert.InRange(byHand, 50, 100);
        Assert.InRange(compacted, byHand - 3, 100);

        // That file would interrupt every CPU.
        Assert.Contains("/compact", Node.ReadFile("/run/opened"));
        Assert.DoesNotContain("stat_refresh", Node.ReadFile("/run/opened"));
    }
}
