namespace Pagetide.SystemTests.Policies;

public sealed class PaperPolicyTests : NodeTest
{
    private const string Paper = "--policy paper";
    private const string Tunables = "/run/pagetide";

    [Fact]
    [Kernels(From = Kernel.CgroupReclaimSince)]
    public void Real_block_reads_trigger_the_published_settings()
    {
        // The policy wants 1,500 requests a second. It looks once a second, in which memory must not fill.
        const string Read = "pv --quiet --rate-limit 100m --no-splice /dev/vdb";
        Node.Set("/sys/block/vdb/queue/max_sectors_kb", 16);

        var daemon = AssertEvictionsCut(75, "Block reads, paper's policy", Read, Paper);

        Assert.Equal("262144\n1048576\n1500", Node.Check($"cd {Tunables}; cat min_free_pages watermark read_requests"));
        Assert.True(daemon.ReclaimedBytes(KernelBackend) > 0);
    }

    [Fact]
    public void A_request_counts_once_through_dm_md_and_a_partition()
    {
        const int RequestsPerSecond = 100;
        Node.Change(
            """
            echo type=linux | sfdisk -q /dev/vdc
            modprobe -a dm_mod raid0
            mdadm --quiet --build /dev/md0 --level=0 --force --raid-devices=1 /dev/vdc1
            dmsetup create top --table '0 65536 linear /dev/md0 0'
            dmsetup mknodes
            """,
            undo: "dmsetup remove top; mdadm --quiet --stop /dev/md0");
        var daemon = Node.StartDaemon(Paper);
        Node.Check($"echo 1000000 >{Tunables}/read_requests");
        Node.Start(
            $"{Shell.Fio} --filename=/dev/mapper/top --direct=1 --rate_iops={RequestsPerSecond} "
            + "--time_based --runtime=1h");
        Wait.Until(() => Node.Number("awk '{ print $1 }' /sys/block/dm-0/stat") > RequestsPerSecond);
        daemon.WaitForReason("few_reads");

        var counted =
            Enumerable.Range(0, 5).Select(_ => (double)daemon.NextState()["reason"]["measured"]).Order().ToList();

        // The kernel shows each request on four lines of /proc/diskstats.
        Assert.InRange(counted[2], 0.5 * RequestsPerSecond, 1.5 * RequestsPerSecond);
        Assert.Equal(0, daemon.ReclaimedBytes());
    }

    [Fact]
    [Kernels(From = Kernel.CgroupReclaimSince)]
    public void Echo_changes_the_tunables_while_it_runs()
    {
        const long BatchPages = 4096;
        Node.FillCache();
        var daemon = Node.StartDaemon(Paper);
        Assert.Equal(1500, (double)daemon.WaitForReason("few_reads")["threshold"]);

        Node.Check($"echo 1 >{Tunables}/min_free_pages");
        Assert.Equal(1, (double)daemon.WaitForReason("enough_free_pages")["threshold"]);
        Assert.Equal(0, daemon.ReclaimedBytes());

        // Batches of 16 MiB follow until 64 MiB are free. The published batch would take all the cache.
        Node.Start(Shell.Forever("dd if=/dev/vdb of=/dev/null bs=4K count=1000 iflag=direct status=none"));
        Node.Check(
            $"cd {Tunables}; echo {BatchPages} >watermark; echo 10 >read_requests; "
            + $"echo {4 * BatchPages} >min_free_pages");
        Wait.Until(() => Node.MemInfoMiB("MemFree") >= 64);
        daemon.WaitForReason("enough_free_pages");
        Assert.InRange(Node.MemInfoMiB("MemFree"), 48, 128);
    }

    [Fact]
    public void A_bad_value_is_logged_and_written_over_and_other_users_cannot_set_one()
    {
        var daemon = Node.StartDaemon(Paper);

        Node.Check($"echo plenty >{Tunables}/watermark");

        Wait.Until(() => Node.Check($"cat {Tunables}/watermark") == "1048576");
        Wait.Until(() => daemon.Process.Log.Contains("plenty", StringComparison.Ordinal));
        Assert.Contains("Permission denied", Node.Run($"{Shell.AsAlice} tee {Tunables}/watermark").Error);
        Assert.Contains("Permission denied", Node.Run($"{Shell.AsAlice} rm -f {Tunables}/watermark").Error);
    }
}
