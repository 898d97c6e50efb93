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
    public void On_request_a_private_file_on_NFS_is_dropped_as_its_reader()
    {
        MakePrivateFile(NfsServer.Remote, SizeMiB);
        _server.Mount(NfsServer.Remote, Mount, "vers=4.2");
        Assert.Contains("Permission denied", Node.Run($"head -c 1 {SharedFile}").Error);

        var read = $"{Shell.AsAlice} {Shell.Stream(SharedFile)}";
        var daemon = AssertEvictionsCut(75, "Reading a 0600 file on NFS, root squashed", read, "--backend files");

        Assert.True(daemon.ReclaimedBytes("files") > 0);

        // A piece is 16 MiB, and the cache ahead of the reader is not looked at.
        Assert.InRange(Opens(), 1, SizeMiB / 8);
    }

    [Fact]
    [AlsoOn("6.1")]
    public void By_default_no_file_on_a_server_is_opened()
    {
        MakePrivateFile(NfsServer.Remote, SizeMiB);
        _server.Mount(NfsServer.Remote, Mount, "vers=4.2");
        var daemon = Node.StartDaemon("--no-steer");

        // A server that has just started makes the client repeat its first open.
        Node.Check($"{Shell.AsAlice} touch {Mount}/first");
        var opensBefore = Opens();
        Node.Check($"{Shell.AsAlice} {Shell.Stream(SharedFile)}");

        Assert.InRange((long)daemon.NextState()["cache_growth_bytes"] >> 20, SizeMiB / 2, 2 * SizeMiB);
        Assert.Equal((1, 0), (Opens() - opensBefore, daemon.ReclaimedBytes("files")));
    }

    [Theory]
    [InlineData("vers=3,nolock")]
    [InlineData("vers=4.2")]
    public void A_job_can_remove_its_directory_right_after_reading_even_under_read_once(string options)
    {
        _server.Mount(NfsServer.Remote, Mount, options);
        var daemon = Node.StartDaemon($"--read-once {Mount}");

        Node.Check($"""
            {Shell.AsAlice} bash -ec 'for _ in $(seq 20); do
              mkdir {Mount}/tmp
              {Shell.Sparse($"{Mount}/tmp/input", 96)}
              pv --quiet --rate-limit 96m --no-splice {Mount}/tmp/input >/dev/null
              rm {Mount}/tmp/input
              rmdir {Mount}/tmp
            done'
            """);

        Assert.InRange(daemon.ReclaimedBytes("files") >> 20, 96, 20 * 96);
    }

    [Fact]
    [Kernels(From = Kernel.CgroupReclaimSince)]
    public void A_private_FUSE_mount_is_protected()
    {
        MakePrivateFile(NfsServer.Remote, SizeMiB);
        MountFuseAsAlice(NfsServer.Remote);
        Assert.Contains("Permission denied", Node.Run("head -c 1 /mnt/fuse/private").Error);

        var read = $"{Shell.AsAlice} {Shell.Stream("/mnt/fuse/private")}";
        var daemon = AssertEvictionsCut(75, "Reading from a user's FUSE mount", read);

        // The kernel lets only the real owner into a private mount, so this falls to a kernel backend.
        Assert.True(daemon.ReclaimedBytes(KernelBackend) > 0);
    }

    [Fact]
    public void Output_on_NFS_is_left_to_the_kernel_and_arrives_whole()
    {
        var checkpoint = new Checkpoint(Node);
        _server.Mount(NfsServer.Local, Mount, "vers=4.2");
        var daemon = Node.StartDaemon($"--path {Mount}");

        Node.Check(Shell.InCgroup(
            Node.NewCgroup("memory.max", "256M"), $"{Shell.AsAlice} {Checkpoint.WriteTo($"{Mount}/output")}"));

        Assert.Equal((0, 0), (daemon.WritebackStartedBytes(), daemon.ReclaimedBytes("files")));
        checkpoint.AssertIntact($"{NfsServer.Local}/output");
    }

    // MGLRU evicts the server's readahead before it is used, on the stock kernel too, and then no cache is spare.
    // Without it, what has been served counts as hot, so in an empty cache the first request meets that readahead.
    [Theory]
    [InlineData(false, true)]
    [InlineData(false, false)]
    [InlineData(true, false)]
    [Kernels(From = Kernel.CgroupReclaimSince)]
    public void A_node_that_serves_NFS_is_freed_ahead_unless_it_has_to_read_data_again(bool hasMglru, bool isFull)
    {
        Node.SetMglru(hasMglru);
        MakePrivateFile(NfsServer.Local, SizeMiB);
        _server.Mount(NfsServer.Local, Mount, "vers=4.2");
        if (isFull)
        {
            Node.FillCache();
        }

        // Direct I/O keeps the client out of the cache. What fills it is read by the server's kernel threads.
        var daemon = Node.StartDaemon();
        var counters = Node.Measure($"{Shell.AsAlice} {Shell.Read(SharedFile)} bs=1M iflag=direct");

        var rereadMiB = counters["workingset_refault_file"] / 256;
        Assert.True(hasMglru || rereadMiB <= SizeMiB * 5 / 100, $"{rereadMiB} MiB were read again.");
        if (!isFull && rereadMiB > 0 && daemon.Process.Log.Contains("no headroom is kept", StringComparison.Ordinal))
        {
            return;
        }

        Assert.InRange(daemon.ReclaimedBytes(KernelBackend) >> 20, 128, SizeMiB + (isFull ? 64 : 0));
    }

    [Fact]
    public void A_server_that_stops_in_mid_stream_does_not_stop_the_daemon()
    {
        var stock = StockStream();
        var daemon = StartDaemonAndStreamFromServer();

        // More stuck files than there may be threads for servers.
        Node.Check($"cd {NfsServer.Remote}; truncate -s 64G more{{1..20}}");
        Node.Start($"for file in {Mount}/more*; do {Shell.Read("$file")} & done; wait");
        Wait.Until(() => (long)daemon.State["tracked_files"] > 16);
        var threadsBefore = daemon.Threads;

        _server.Stop();
        var withPagetide = FromEmptyCache(Shell.Stream(StreamFile));
        AssertEvictionsCut(75, "Stream on ext4 while an NFS server is down", stock, withPagetide, daemon);
        Wait.For(() => daemon.State, state => state["stuck_mounts"].AsArray().Any(mount => (string)mount == Mount));
        Assert.Contains(Mount, Node.Check("pagetide status"));

        Assert.InRange(daemon.Threads, 1, threadsBefore + 4);

        _server.Start();
        Wait.For(() => daemon.State, state => state["stuck_mounts"].AsArray().Count == 0);
        var droppedBytes = daemon.ReclaimedBytes("files");
        Wait.Until(() => daemon.ReclaimedBytes("files") > droppedBytes + (128 << 20));
    }

    [Fact]
    public void A_slow_server_holds_up_no_other_mount_and_costs_no_threads()
    {
        var stock = StockStream();
        var daemon = StartDaemonAndStreamFromServer();
        var threadsBefore = daemon.Threads;

        Node.Change("tc qdisc add dev lo root netem delay 1500ms", undo: "tc qdisc del dev lo root");
        var withPagetide = FromEmptyCache(Shell.Stream(StreamFile));

        AssertEvictionsCut(75, "Stream on ext4 while an NFS server takes 3 s to answer", stock, withPagetide, daemon);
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
        var daemon = Node.StartDaemon("--backend files");
        Node.EmptyCache();
        Node.Start($"{Shell.AsAlice} {Shell.Read(SharedFile)}");
        Wait.Until(() => daemon.ReclaimedBytes("files") > 0);
        Wait.Until(() => Node.Status()["io"]["sources"].AsArray().Any(source => (string)source["name"] == Mount));
        return daemon;
    }

    private long Opens() =>
        Node.Number("awk '$1 ~ /^OPEN(_NOATTR)?:/ { n += $2 } END { print n }' /proc/self/mountstats");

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
