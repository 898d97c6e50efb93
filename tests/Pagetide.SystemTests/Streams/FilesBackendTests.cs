namespace Pagetide.SystemTests.Streams;

/// <summary>The files backend alone, against the ways in which programs read.</summary>
public sealed class FilesBackendTests : NodeTest
{
    // Where there is no other backend, the default must choose this one.
    private string FilesAlone => Kernel.HasCgroupReclaim ? "--backend files" : "";

    // Before 6.5 the kernel shows what is cached only through a mapping, which is what would move an access time.
    [Fact]
    public void A_followed_file_keeps_its_times()
    {
        const string Times = $"stat -c '%x %y %z' {StreamFile}";
        Node.Change("mount -o remount,strictatime /data", undo: "mount -o remount,noatime /data");
        MakeStream();
        var before = Node.Check(Times);
        var daemon = Node.StartDaemon(FilesAlone);

        FromEmptyCache($"{Shell.Read(StreamFile)} iflag=noatime");

        Assert.True(daemon.ReclaimedBytes("files") > 0);
        Assert.Equal(before, Node.Check(Times));
        Assert.NotEqual(before, Node.Check($"head -c 1 {StreamFile} >/dev/null; {Times}"));
    }

    // The pauses are for the reason that Shell.Stream gives.
    [Theory]
    [InlineData("pread", "--thinktime=3ms")]
    [InlineData("Four threads, a quarter each", "--thinktime=100ms --numjobs=4 --size=25% --offset_increment=25%")]
    public void A_reader_whose_file_position_never_moves_is_followed(string what, string fioOptions)
    {
        MakeStream();
        var reader = $"{Shell.Fio} --filename={StreamFile} --ioengine=psync --bs=128K --thinktime_blocks=16";
        AssertKswapdCut(95, what, $"{reader} {fioOptions}", FilesAlone);
    }

    [Fact]
    [Essential]
    public void Many_small_files_read_once_are_dropped()
    {
        Node.Check("mkdir /data/small; cd /data/small; truncate -s 512K {1..2048}");
        AssertKswapdCut(95, "2,048 small files", Shell.Stream("/data/small/*"), FilesAlone);
    }

    [Fact]
    public void Files_that_are_open_for_only_a_few_looks_are_dropped()
    {
        Node.Check("mkdir /data/medium; cd /data/medium; truncate -s 48M {1..32}");
        AssertKswapdCut(90, "32 files of 48 MiB", Shell.Stream("/data/medium/*"), FilesAlone);
    }

    [Fact]
    public void Files_deleted_truncated_and_replaced_in_mid_stream_are_handled()
    {
        var daemon = AssertKswapdCut(95, "Files deleted, truncated and replaced", """
            part() { dd of=/dev/null bs=1M count=$1 status=none; }
            cd /data
            truncate -s 768M deleted truncated replaced new
            (part 128; rm deleted; part 640) <deleted
            (part 512; truncate -s 64M truncated; part 256) <truncated
            (part 128; mv new replaced; part 384) <replaced
            part 768 <replaced
            """, FilesAlone);

        Wait.Until(() =>
            !Node.Check($"ls -l /proc/{daemon.Process.Pid}/fd").Contains("/data/", StringComparison.Ordinal));
    }

    [Fact]
    public void The_file_system_can_be_unmounted_after_a_stream()
    {
        MakeStream();
        var daemon = Node.StartDaemon(FilesAlone);
        FromEmptyCache(Shell.Stream(StreamFile));
        Assert.True(daemon.ReclaimedBytes("files") > 0);

        Node.Check("umount /data; mount -o noatime /dev/vda /data");

        daemon.Stop();
    }

    [Fact]
    [Essential]
    public void A_file_that_another_program_keeps_reading_stays_cached()
    {
        const int HotMiB = 64;
        MakeStream();
        Node.Check(Shell.Write("/data/hot", HotMiB));
        Node.EmptyCache();
        var daemon = Node.StartDaemon(FilesAlone);
        var rereader = Node.Start(Shell.Forever($"{Shell.Read("/data/hot")}; echo -n .; sleep 0.2"));
        Wait.Until(() => rereader.Log.Length >= 3);

        // Only this disk counts: the daemon's own code is paged in from the other.
        const string ReadKiB = "awk '{ print int($3 / 2) }' /sys/block/vda/stat";
        var readBeforeKiB = Node.Number(ReadKiB);
        Node.Check(Shell.Stream(StreamFile));

        Assert.True(daemon.ReclaimedBytes("files") > 0);
        Assert.InRange(Node.Number(ReadKiB) - readBeforeKiB, 0, HotMiB * 1024 / 100);
        Assert.InRange(Node.CachedPercent("/data/hot"), 99, 100);
    }

    [Fact]
    [Essential]
    public void A_file_that_fits_stays_cached_while_there_is_room()
    {
        // Where free memory is in fragments, the kernel itself would evict some of the file.
        Node.TurnOffWatermarkBoosts();
        Node.LimitReadahead();
        var daemon = Node.StartDaemon(FilesAlone);
        Node.EmptyCache();

        // Room is what lies beyond the largest headroom, a quarter of memory, and the kernel's own reserves.
        var roomMiB = Node.MemInfoMiB("MemFree") - (Node.MemInfoMiB("MemTotal") / 4) - 64;
        Assert.InRange(roomMiB, 128, Node.Options.MemoryMiB);
        Node.Check($"{Shell.Sparse("/data/input", roomMiB)}; {Shell.Read("/data/input")}");

        Assert.Equal(0, daemon.ReclaimedBytes());
        Assert.Equal(100, Node.CachedPercent("/data/input"));
    }

    [Fact]
    public void Status_says_that_no_backend_can_take_a_mapped_stream()
    {
        MakeStream();
        var daemon = Node.StartDaemon(FilesAlone);

        Node.Start($"{Shell.Fio} --filename={StreamFile} --ioengine=mmap --bs=128K --time_based --runtime=1h");

        daemon.WaitForReason("no_backend");
        Assert.Equal(0, (long)NodeDaemon.Backend(daemon.State, "files")["reclaimed_bytes"]);
    }

    [Fact]
    public void Path_keeps_it_away_from_other_directories()
    {
        Node.Check($"mkdir /data/in /data/inner; {Shell.Sparse("/data/in/stream /data/inner/stream", 768)}");
        var daemon = Node.StartDaemon($"{FilesAlone} --path /data/in");

        Assert.True(FromEmptyCache(Shell.Read("/data/inner/stream")).KswapdRuns > 0);
        Assert.Equal(0, daemon.ReclaimedBytes());

        FromEmptyCache(Shell.Read("/data/in/stream"));
        Assert.True(daemon.ReclaimedBytes() > 0);
    }
}
