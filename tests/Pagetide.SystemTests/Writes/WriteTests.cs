namespace Pagetide.SystemTests.Writes;

public sealed class WriteTests : NodeTest
{
    private static readonly string WriteOutput = $"{Shell.AsAlice} {Checkpoint.WriteTo("/data/output")}";

    [Fact]
    [Essential]
    public void Writing_more_than_memory_leaves_kswapd_asleep_and_the_data_right()
    {
        var checkpoint = new Checkpoint(Node);
        var stock = Stock(WriteOutput);
        var daemon = Node.StartDaemon();

        AssertKswapdCut(90, "Writing to ext4", stock, FromEmptyCache(WriteOutput), daemon);

        Assert.True(daemon.WritebackStartedBytes() > 0);
        checkpoint.AssertIntact("/data/output");
    }

    [Fact]
    public void Exec_without_root_does_the_same_for_its_writer()
    {
        var checkpoint = new Checkpoint(Node);
        var stock = Stock(WriteOutput);

        var underExec = FromEmptyCache($"{Shell.AsAlice} pagetide exec -- {Checkpoint.WriteTo("/data/output")}");

        AssertKswapdCut(90, "Writing to ext4, exec without root", stock, underExec);
        checkpoint.AssertIntact("/data/output");
        Node.WaitForHelperToEnd();
    }

    [Fact]
    public void SIGKILL_in_mid_writeback_costs_the_writer_nothing()
    {
        var checkpoint = new Checkpoint(Node);
        var daemon = Node.StartDaemon();
        Node.FillCache();
        var writer = Node.Start(Checkpoint.WriteTo("/data/output"));
        Wait.For(() => daemon.State, state => (long)state["writeback_started_bytes"] > 0);

        daemon.Process.Signal("KILL");

        Assert.Equal(0, writer.WaitForExit());
        checkpoint.AssertIntact("/data/output");
        Node.StartDaemon().Stop();
    }

    [Fact]
    public void One_setting_turns_early_writeback_off()
    {
        var daemon = Node.StartDaemon("--no-writeback");

        FromEmptyCache(Shell.Write("/data/output", 512));

        Assert.Equal(0, daemon.WritebackStartedBytes());
    }

    [Fact]
    public void Output_that_fits_while_there_is_room_is_not_written_early()
    {
        LetDirtyPagesPileUp();
        var daemon = Node.StartDaemon();

        var counters = FromEmptyCache(Shell.Write("/data/output", 192));

        Assert.Equal(0, daemon.WritebackStartedBytes());
        Assert.InRange(counters.DiskWrittenKiB, 0, 4096);
    }

    [Fact]
    public void Small_scratch_and_rewritten_files_are_left_alone_even_during_a_stream()
    {
        LetDirtyPagesPileUp();
        MakeStream();
        var daemon = Node.StartDaemon();
        Node.EmptyCache();
        Node.Start(Shell.Forever(Shell.Read(StreamFile)));
        Wait.Until(() => daemon.ReclaimedBytes() > 0);

        // Not with split: it truncates each new file, and ext4 then writes the file out when it is closed.
        var counters = Node.Measure($"""
            perl -e 'open(F, ">/data/small-$_"), print F "x" x 65536 for 1 .. 256'
            for _ in 1 2 3 4; do {Shell.Write("/data/scratch", 16)}; rm /data/scratch; done
            {Shell.Fio} --filename=/data/rewritten --rw=write --bs=128K --size=16M --io_size=256M --fallocate=none
            """);

        Assert.Equal(0, daemon.WritebackStartedBytes());

        // The journal and the inodes come to a few MiB. Writing out any one of the three kinds would be 16.
        Assert.InRange(counters.DiskWrittenKiB, 0, 15 * 1024);
    }

    [Fact]
    public void A_writeback_error_still_reaches_the_applications_fsync()
    {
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
            dd if=/dev/zero bs=128K count=4800 status=none >&3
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

    // Keeps the kernel's own flushers out of the figures, as the large memory of a real node does.
    private void LetDirtyPagesPileUp()
    {
        Node.Set("/proc/sys/vm/dirty_ratio", 100);
        Node.Set("/proc/sys/vm/dirty_background_ratio", 95);
        Node.Set("/proc/sys/vm/dirty_expire_centisecs", 360000);
    }
}
