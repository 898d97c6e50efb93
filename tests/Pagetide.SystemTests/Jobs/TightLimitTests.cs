namespace Pagetide.SystemTests.Jobs;

/// <summary>Jobs whose own memory leaves little of their limit to the cache, on the daemon's defaults.</summary>
[AlsoOn("6.12")]
public sealed class TightLimitTests : NodeTest
{
    [Fact]
    public void A_job_that_fills_most_of_its_limit_keeps_its_hot_file_beside_a_stream()
    {
        Node.Check($"{Shell.Write("/data/hot", 16)}; {Shell.Sparse(StreamFile, 512)}");

        AssertNoMoreRead("A hot file and a stream, 80% of the limit taken", "320M", Shell.Python($"""
            heap, stream = bytearray(b'x') * (256 << 20), os.open('{StreamFile}', os.O_RDONLY)
            for step in range(20):
                with open('/data/hot', 'rb', buffering=0) as hot:
                    while hot.read(1 << 20): pass
                for _ in range(24 if step > 1 else 0): os.read(stream, 1 << 20); time.sleep(0.005)
            """));
    }

    [Fact]
    public void A_loop_over_mapped_data_that_saves_its_state_keeps_the_data()
    {
        Node.Check(Shell.Write("/data/input", 96));

        AssertNoMoreRead("A mapped loop beside output", "160M", Shell.WithMapping("/data/input", """
            for step in range(8):
                m[::4096]
                with open(f'/data/state{step}', 'wb', buffering=0) as state:
                    for _ in range(32): state.write(bytes(1 << 20))
            for step in range(8): os.remove(f'/data/state{step}')
            """));
    }

    [Fact]
    public void A_job_that_reads_evicted_data_again_gets_all_of_its_limit_and_status_says_why()
    {
        Node.Check(Shell.Write("/data/input", 96));
        var (cgroup, daemon) = (Node.NewCgroup("memory.max", "64M"), Node.StartDaemon());
        Node.EmptyCache();

        Node.Start(Shell.InCgroup(cgroup, Shell.Forever(Shell.Read("/data/input"))));

        Wait.Until(() => daemon.State["pools"].AsArray().Any(pool => (bool?)pool["is_too_small"] == true));
        Assert.Contains("too small", Node.Run("pagetide status").Output);
        Assert.Equal(daemon.ReclaimedBytes(), daemon.ReclaimedBytes());
    }

    private void AssertNoMoreRead(string what, string limit, string script)
    {
        Node.Check($"cat >/data/job <<'END-OF-JOB'\n{script}\nEND-OF-JOB");
        long ReadMiB()
        {
            const string DiskMiB = "awk '{ print int($3 / 2048) }' /sys/block/vda/stat";
            Node.Check($"sync; vmtouch -qe /data; {Shell.Python("")}");
            var beforeMiB = Node.Number(DiskMiB);
            Node.Check(Shell.InCgroup(Node.NewCgroup("memory.max", limit), "bash -e /data/job"));
            return Node.Number(DiskMiB) - beforeMiB;
        }

        var stockMiB = ReadMiB();
        var daemon = Node.StartDaemon();

        var withPagetideMiB = ReadMiB();

        Record(what, "MiB read from disk", stockMiB, withPagetideMiB);
        daemon.AssertRunning();
        Assert.InRange(withPagetideMiB, 0, (stockMiB * 105 / 100) + 8);
    }
}
