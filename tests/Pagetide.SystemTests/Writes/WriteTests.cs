namespace Pagetide.SystemTests.Writes;

/// <summary>Output is written early only under a limit, where the writer would otherwise stall.</summary>
public sealed class WriteTests : NodeTest
{
    [Fact]
    [AlsoOn("5.10", "6.12")]
    public void Beside_a_writer_with_no_limit_it_only_steers()
    {
        Node.Start(Shell.Compute(cpu: 1));
        Node.FillCache();
        var daemon = Node.StartDaemon();

        Node.Start($"exec taskset -c 0 {Shell.Write("/data/output", 3072)}");

        daemon.WaitForReason("writes");
        Wait.For(new Steering.KernelThreads(Node, "kswapd0").Masks, cpus => cpus == "0");
        var reclaimedBytes = daemon.ReclaimedBytes();
        Assert.Equal(reclaimedBytes, daemon.ReclaimedBytes());
        Assert.Equal(0, (long)daemon.State["writeback_started_bytes"]);
    }

    [Fact]
    [AlsoOn("5.10")]
    public void SIGKILL_in_mid_writeback_costs_the_writer_nothing()
    {
        var checkpoint = new Checkpoint(Node);
        LetDirtyPagesPileUp();
        var daemon = Node.StartDaemon();
        var writer = Node.Start(UnderLimit(Checkpoint.WriteTo("/data/output")));
        Wait.For(() => daemon.State, state => (long)state["writeback_started_bytes"] > 0);

        daemon.Process.Signal("KILL");

        Assert.Equal(0, writer.WaitForExit());
        checkpoint.AssertIntact("/data/output");
        Node.StartDaemon().Stop();
    }

    [Theory]
    [InlineData("", true)]
    [InlineData("--no-writeback", false)]
    public void One_setting_turns_early_writeback_off(string option, bool isWrittenEarly)
    {
        LetDirtyPagesPileUp();
        var daemon = Node.StartDaemon(option);

        Node.Check(UnderLimit(Shell.Write("/data/output", 512)));

        Assert.Equal(isWrittenEarly, daemon.WritebackStartedBytes() > 0);
    }

    [Fact]
    public void Output_that_fits_while_there_is_room_is_not_written_early()
    {
        LetDirtyPagesPileUp();
        var daemon = Node.StartDaemon();

        var counters = FromEmptyCache(UnderLimit(Shell.Write("/data/output", 96)));

        Assert.Equal(0, daemon.WritebackStartedBytes());
        Assert.InRange(counters.DiskWrittenKiB, 0, 4096);
    }

    [Fact]
    public void A_writeback_error_still_reaches_the_applications_fsync()
    {
        LetDirtyPagesPileUp();

        // 128 MiB of the disk fail, away from the file system's metadata. The output is too large to miss them.
        Node.Change(
            """
            modprobe dm_mod
            printf '%s\n' '0 524288 linear /dev/vdb 0' '524288 262144 error' '786432 655360 linear /dev/vdb 786432' |
              dmsetup create failing
            dmsetup mknodes
            """,
            undo: "dmsetup remove failing");

        // The kernel tells a descriptor opened later only if nobody has been told yet, so pagetide must not ask first.
        string WriteAndSync() => Node.Run($"""
            mkfs.ext4 -q -F -O ^has_journal,sparse_super2 -E num_backup_sb=0,nodiscard -N 64 -m 0 /dev/mapper/failing
            mount --mkdir /dev/mapper/failing /run/failing
            exec 3>/run/failing/output
            {UnderLimit("dd if=/dev/zero bs=128K count=4800 status=none >&3")}
            sync /run/failing/output || echo later descriptor failed
            dd if=/dev/null conv=fsync status=none >&3 || echo own descriptor failed
            exec 3>&-
            until umount /run/failing; do sleep 0.2; done
            """).Check();

        Assert.Equal("later descriptor failed\nown descriptor failed", WriteAndSync());
        var daemon = Node.StartDaemon();
        Assert.Equal("later descriptor failed\nown descriptor failed", WriteAndSync());
        Assert.True(daemon.WritebackStartedBytes() > 0);
    }

    [Fact]
    public void Status_says_when_a_slow_disk_leaves_only_dirty_pages()
    {
        const string Cgroup = "/sys/fs/cgroup/slow";
        LetDirtyPagesPileUp();
        Node.Change(
            $"""
            echo +memory +io >/sys/fs/cgroup/cgroup.subtree_control
            mkdir {Cgroup}
            echo "$(</sys/block/vda/dev) wbps=4000000" >{Cgroup}/io.max
            """,
            undo: $"rmdir {Cgroup}");
        var daemon = Node.StartDaemon();
        Node.EmptyCache();

        var writer = Node.Start(Shell.InCgroup(Cgroup, Shell.Write("/data/output", 640)));
        daemon.WaitForReason("only_dirty");

        Node.Check($"echo \"$(</sys/block/vda/dev) wbps=max\" >{Cgroup}/io.max");
        Assert.Equal(0, writer.WaitForExit());
        daemon.Stop();
    }

    private string UnderLimit(string command) => Shell.InCgroup(Node.NewCgroup("memory.max", "256M"), command);

    // Keeps the kernel's own flushers out of the figures, as the large memory of a real node does.
    private void LetDirtyPagesPileUp()
    {
        Node.Set("/proc/sys/vm/dirty_ratio", 100);
        Node.Set("/proc/sys/vm/dirty_background_ratio", 95);
        Node.Set("/proc/sys/vm/dirty_expire_centisecs", 360000);
    }
}
