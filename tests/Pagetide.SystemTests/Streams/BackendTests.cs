namespace Pagetide.SystemTests.Streams;

/// <summary>What must hold on both kernels, whose memory.reclaim differs in syntax and in how much it frees.</summary>
public abstract class BackendTests(NodeFixture fixture, string kernel)
    : NodeTest(fixture, new GuestOptions { Kernel = kernel, DisksMiB = [512] })
{
    [Fact]
    public void Each_backend_keeps_kswapd_asleep()
    {
        var stock = StockStream();

        foreach (var backend in new[] { "cgroup", "files" })
        {
            var daemon = Node.StartDaemon($"--backend {backend}");
            AssertKswapdCut(95, $"dd, {backend} backend", stock, FromEmptyCache(Shell.Read(StreamFile)), daemon);
            Assert.InRange(daemon.ReclaimedBytes(backend) >> 20, StreamMiB - Node.Options.MemoryMiB, StreamMiB * 1.1);
            daemon.Stop();
        }
    }

    [Fact]
    public void The_default_settings_protect_a_node_whose_cache_is_already_full()
    {
        Node.Check(Shell.Sparse(StreamFile, 2 * StreamMiB));
        Node.FillCache();
        var stock = Node.Measure(Shell.Read(StreamFile));

        Node.FillCache();
        var daemon = Node.StartDaemon();

        AssertKswapdCut(95, "dd on a full cache", stock, Node.Measure(Shell.Read(StreamFile)), daemon);
        Assert.Equal("unavailable", (string)NodeDaemon.Backend(daemon.State, "node")["state"]);
    }

    [Fact]
    public void A_mapped_stream_is_taken_by_the_kernel_backend()
    {
        // Under emulation, unmapping a page costs more than reading it, so the reader is paced.
        Node.Check(Shell.Sparse(StreamFile, 400));
        Node.FillCache();
        var daemon = Node.StartDaemon();

        Node.Check($"{Shell.Fio} --filename={StreamFile} --ioengine=mmap --bs=128K --rate=60m");

        Assert.InRange(daemon.ReclaimedBytes("cgroup") >> 20, 200, 800);
        Assert.Equal(0, daemon.ReclaimedBytes("files"));
    }

    [Fact]
    public void With_swap_on_it_swaps_out_no_more_than_the_stock_kernel()
    {
        Node.Change("mkswap -q /dev/vdb; swapon /dev/vdb", undo: "swapoff /dev/vdb");
        MakeStream();

        // Many small files leave little to drop behind, so the kernel backend is tried as well where it is safe.
        Node.Check("mkdir /data/small; cd /data/small; truncate -s 512K {1..1024}");
        Counters StreamBesideIdleMemory()
        {
            Node.EmptyCache();
            using var holder = Node.Start(Shell.Hold(200));
            Wait.For(() => holder.Log, log => log == "held");
            return Node.Measure($"{Shell.Read(StreamFile)}; cat /data/small/*");
        }

        var stock = StreamBesideIdleMemory();
        var daemon = Node.StartDaemon();
        var withPagetide = StreamBesideIdleMemory();

        Record("Streams beside idle memory, swap on", "pages swapped out", stock["pswpout"], withPagetide["pswpout"]);
        Assert.InRange(withPagetide["pswpout"], 0, stock["pswpout"]);
        Assert.True(daemon.ReclaimedBytes() > 0);
        var expected = Node.Options.Kernel == "6.1" ? "unavailable" : "ready";
        Assert.Equal(expected, (string)NodeDaemon.Backend(daemon.State, "cgroup")["state"]);
    }

    public sealed class On61(NodeFixture fixture) : BackendTests(fixture, "6.1");

    public sealed class On612(NodeFixture fixture) : BackendTests(fixture, "6.12");
}
