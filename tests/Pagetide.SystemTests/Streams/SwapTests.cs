namespace Pagetide.SystemTests.Streams;

/// <summary>Freeing cache must not send a job's memory to swap.</summary>
/// <remarks>
/// The kernel remembers what it has evicted. Once that has been read again, as a library's pages are when any program
/// starts, kswapd's next run swaps a little. So the daemon goes first, on a boot on which nothing has been evicted.
/// </remarks>
public sealed class SwapTests() : NodeTest(new GuestOptions { DisksMiB = [768] })
{
    [Fact]
    public void With_swap_on_it_swaps_out_no_more_than_the_stock_kernel()
    {
        Node.Change("mkswap -q /dev/vdb; swapon /dev/vdb", undo: "swapoff /dev/vdb");
        var daemon = Node.StartDaemon();
        var withPagetide = StreamBesideIdleMemory();

        Assert.True(daemon.ReclaimedBytes() > 0);
        var expected = Kernel.HasReclaimSwappiness ? "ready" : "unavailable";
        Assert.Equal(expected, (string)NodeDaemon.Backend(daemon.State, "cgroup")["state"]);

        daemon.Stop();
        var stock = StreamBesideIdleMemory();

        Record("Streams beside idle memory, swap on", "pages swapped out", stock["pswpout"], withPagetide["pswpout"]);
        Assert.InRange(withPagetide["pswpout"], 0, stock["pswpout"]);
    }

    private Counters StreamBesideIdleMemory()
    {
        // New files, which the kernel does not remember.
        Node.Check("rm -rf /data/*");
        MakeStream();

        // Many small files leave little to drop behind, so the kernel backend is tried as well where it is safe.
        Node.Check("mkdir /data/small; cd /data/small; truncate -s 512K {1..1024}");
        Node.EmptyCache();
        using var holder = Node.Start(Shell.Hold(200));
        Wait.For(() => holder.Log, log => log == "held");
        return Node.Measure($"{Shell.Stream(StreamFile)}; cat /data/small/*");
    }
}
