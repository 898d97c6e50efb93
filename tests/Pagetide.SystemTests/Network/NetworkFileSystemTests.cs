using Pagetide.SystemTests.Writes;

namespace Pagetide.SystemTests.Network;

public sealed class NetworkFileSystemTests : NodeTest
{
    private const string Mount = "/mnt/shared";
    private const string SharedFile = $"{Mount}/private";
    private const int SizeMiB = 768;

    private readonly NfsServer _server;

    // The exports keep /data busy from here on, so the node is not shared.
    public NetworkFileSystemTests()
        : base(new GuestOptions())
    {
        _server = new NfsServer(Node);
        _server.Start();
    }

    // On older kernels the server reads through FUSE, at about the lowest rate that the daemon counts as file I/O.
    [Fact]
    [Kernels(From = NfsServer.ExportsHolesSince)]
    public void A_private_file_on_NFS_is_dropped_as_its_reader_with_few_opens()
    {
        MakePrivateFile(NfsServer.Remote, SizeMiB);
        _server.Mount(NfsServer.Remote, Mount, "vers=4.2");
        Assert.Contains("Permission denied", Node.Run($"head -c 1 {SharedFile}").Error);

        var read = $"{Shell.AsAlice} {Shell.Stream(SharedFile)}";
        var daemon = AssertKswapdCut(90, "Reading a 0600 file on NFS, root squashed", read, "--backend files");

        Assert.True(daemon.ReclaimedBytes("files") > 0);

        var opens = Node.Number("awk '$1 ~ /^OPEN(_NOATTR)?:/ { n += $2 } END { print n }' /proc/self/mountstats");
        Assert.InRange(opens, 1, 50);
    }

    [Fact]
    [Kernels(From = Kernel.CgroupReclaimSince)]
    public void A_private_FUSE_mount_is_protected()
    {
        MakePrivateFile(NfsServer.Remote, SizeMiB);
        MountFuseAsAlice(NfsServer.Remote);
        Assert.Contains("Permission denied", Node.Run("head -c 1 /mnt/fuse/private").Error);

        var read = $"{Shell.AsAlice} {Shell.Stream("/mnt/fuse/private")}";
        var daemon = AssertKswapdCut(90, "Reading from a user's FUSE mount", read);

        // The kernel lets only the real owner into a private mount, so this falls to a kernel backend.
        Assert.True(daemon.ReclaimedBytes(KernelBackend) > 0);
    }

    [Fact]
    [Kernels(From = Kernel.CgroupReclaimSince)]
    public void Writing_to_FUSE_leaves_kswapd_asleep_and_the_data_right()
    {
        var checkpoint = new Checkpoint(Node);
        MountFuseAsAlice(NfsServer.Local);

        // The data is cached twice: by the mount, and as dirty pages of the server's own file.
        AssertKswapdCut(90, "Writing to FUSE", $"{Shell.AsAlice} {Checkpoint.WriteTo("/mnt/fuse/output")}");

        checkpoint.AssertIntact($"{NfsServer.Local}/output");
    }

    [Fact]
    public void Writing_to_NFS_leaves_kswapd_asleep_and_the_data_right()
    {
        var checkpoint = new Checkpoint(Node);
        _server.Mount(NfsServer.Local, Mount, "vers=4.2");
        if (!Kernel.HasCgroupReclaim)
        {
            // Only a kernel backend can free what nfsd caches, which a real server would keep in its own memory.
            Node.Start(Shell.Python($"""
                while not time.sleep(0.1):
                    if os.path.exists('{NfsServer.Local}/output'):
                        with open('{NfsServer.Local}/output') as file:
                            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
                """));
        }

        AssertKswapdCut(90, "Writing to NFS", $"{Shell.AsAlice} {Checkpoint.WriteTo($"{Mount}/output")}");

        checkpoint.AssertIntact($"{NfsServer.Local}/output");
    }

    [Fact]
    [Kernels(From = Kernel.CgroupReclaimSince)]
    public void A_node_that_serves_NFS_is_protected()
    {
        MakePrivateFile(NfsServer.Local, SizeMiB);
        _server.Mount(NfsServer.Local, Mount, "vers=4.2");

        // This bounds the folios. Among the network's buffers, a guest's small headroom has too few blocks of 2 MiB.
        Node.LimitReadahead();

        // Direct I/O keeps the client out of the cache. What fills it is read by the server's kernel threads.
        var daemon = AssertKswapdCut(90, "Serving NFS", $"{Shell.AsAlice} {Shell.Read(SharedFile)} bs=1M iflag=direct");

        Assert.True(daemon.ReclaimedBytes(KernelBackend) > 0);
    }

    [Fact]
    public void A_server_that_stops_in_mid_stream_does_not_stop_the_daemon()
    {
        var stock = StockStream();
        var daemon = StartDaemonAndStreamFromServer();

        // More stuck files than there may be threads for servers.
        Node.Check($"cd {NfsServer.Remote}; truncate -s 64G more{{1..20}}");
        Node.Start($"for file in {Mount}/more*; do {Shell.Read("$file")} & done; wait");
        Wait.Until(() => Node.Number($"ls -l /proc/{daemon.Process.Pid}/fd | grep -c {Mount}/more || true") > 16);
        var threadsBefore = daemon.Threads;

        _server.Stop();
        Wait.For(() => daemon.State, state => state["stuck_mounts"].AsArray().Any(mount => (string)mount == Mount));
        var withPagetide = Node.Measure(Shell.Stream(StreamFile));
        AssertKswapdCut(90, "Stream on ext4 while an NFS server is down", stock, withPagetide, daemon);
        Assert.Equal(Mount, (string)Assert.Single(Node.Status()["daemon"]["stuck_mounts"].AsArray()));
        Assert.Contains(Mount, Node.Check("pagetide status"));
        Assert.InRange(daemon.Threads, 1, threadsBefore + 4);

        _server.Start();
        Wait.For(() => daemon.State, state => state["stuck_mounts"].AsArray().Count == 0);
        var droppedBytes = daemon.ReclaimedBytes("files");
        Wait.Until(() => daemon.ReclaimedBytes("files") > droppedBytes + (128 << 20));
    }

    // With no cached attributes, each mmap asks the server, and holds the caller's memory map while it waits.
    [Fact]
    [Kernels(From = NfsServer.ExportsHolesSince, Before = "6.5")]
    public void Without_cachestat_a_dead_server_stops_only_the_process_that_maps_its_files()
    {
        var stock = StockStream();
        MakePrivateFile(NfsServer.Remote, sizeMiB: 1 << 20);
        _server.Mount(NfsServer.Remote, Mount, "vers=3,nolock,hard,actimeo=0");
        Node.EmptyCache();
        var daemon = Node.StartDaemon("--backend files");
        Node.Start($"{Shell.AsAlice} {Shell.Fio} --filename={SharedFile} --readonly --bs=1M --size=256G --rate=30m");
        Wait.Until(() => Node.Run($"pgrep --parent {daemon.Process.Pid} -x pagetide-map").ExitCode == 0);

        _server.Stop();
        var withPagetide = Node.Measure(Shell.Stream(StreamFile));
        var maps = Node.Run($"timeout 30 cat /proc/{daemon.Process.Pid}/maps");
        _server.Start();

        Assert.DoesNotContain(Mount, maps.Check());
        AssertKswapdCut(90, "Stream on ext4 while a mapped file's server is down", stock, withPagetide, daemon);
    }

    [Fact]
    public void A_slow_server_holds_up_no_other_mount_and_costs_no_threads()
    {
        var stock = StockStream();
        var daemon = StartDaemonAndStreamFromServer();
        var threadsBefore = daemon.Threads;

        Node.Change("tc qdisc add dev lo root netem delay 1500ms", undo: "tc qdisc del dev lo root");
        var withPagetide = Node.Measure(Shell.Stream(StreamFile));

        AssertKswapdCut(90, "Stream on ext4 while an NFS server takes 3 s to answer", stock, withPagetide, daemon);
        Assert.InRange(daemon.Threads, 1, threadsBefore + 4);
        daemon.Stop();
    }

    [Fact]
    public void SIGTERM_works_while_the_server_is_down()
    {
        var daemon = StartDaemonAndStreamFromServer();
        _server.Stop();
        daemon.NextState();

        daemon.Stop();

        _server.Start();
    }

    // Version 3 has no grace period to sit out when the server is back.
    private NodeDaemon StartDaemonAndStreamFromServer()
    {
        MakePrivateFile(NfsServer.Remote, sizeMiB: 1 << 20);
        _server.Mount(NfsServer.Remote, Mount, "vers=3,nolock,hard");
        var daemon = Node.StartDaemon();
        Node.EmptyCache();
        Node.Start($"{Shell.AsAlice} {Shell.Read(SharedFile)}");
        Wait.Until(() => daemon.ReclaimedBytes("files") > 0);
        Wait.Until(() => Node.Status()["io"]["sources"].AsArray().Any(source => (string)source["name"] == Mount));
        return daemon;
    }

    // By default each 4 KiB written would cost two calls to the server.
    private void MountFuseAsAlice(string directory) => Node.Change(
        $"""
        modprobe fuse
        chmod 666 /dev/fuse
        install -d -o alice /mnt/fuse
        {Shell.AsAlice} bindfs --no-allow-other --xattr-none -o big_writes {directory} /mnt/fuse
        """,
        undo: "umount /mnt/fuse");

    private void MakePrivateFile(string directory, int sizeMiB) =>
        Node.Check($"umask 077; {Shell.AsAlice} {Shell.Sparse($"{directory}/private", sizeMiB)}");
}
