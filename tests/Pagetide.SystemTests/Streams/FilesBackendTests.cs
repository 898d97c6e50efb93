namespace Pagetide.SystemTests.Streams;

/// <summary>
/// The files backend alone, against the ways in which programs read. What a reader brings in before it is found is the
/// kernel's to evict, and in a guest's memory that can be a large part.
/// </summary>
public sealed class FilesBackendTests : NodeTest
{
    private const string FilesAlone = "--backend files";

    // Before 6.5 the kernel shows what is cached only through a mapping, which is what would move an access time.
    [Fact]
    [AlsoOn("5.10")]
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
        AssertEvictionsCut(50, what, $"{reader} {fioOptions}", FilesAlone);
    }

    [Fact]
    public void Many_small_files_read_once_are_dropped()
    {
        Node.Check("mkdir /data/small; cd /data/small; truncate -s 512K {1..2048}");
        AssertEvictionsCut(75, "2,048 small files", Shell.Stream("/data/small/*"), FilesAlone);
    }

    [Fact]
    public void Files_that_are_open_for_only_a_few_looks_are_dropped()
    {
        Node.Check("mkdir /data/medium; cd /data/medium; truncate -s 48M {1..32}");
        AssertEvictionsCut(75, "32 files of 48 MiB", Shell.Stream("/data/medium/*"), FilesAlone);
    }

    [Fact]
    public void Files_deleted_truncated_and_replaced_in_mid_stream_are_handled()
    {
        var daemon = Node.StartDaemon(FilesAlone);

        // One process reads it all, since another that went on with a file could be taken for a second reading.
        // So could a second open of a name, and those come last.
        Node.Check("cd /data; truncate -s 768M deleted truncated replaced new; " + Shell.Python("""
            def read(name, first_mib, change, then_mib):
                with open(name, 'rb', buffering=0) as file:
                    for mib in range(first_mib + then_mib):
                        if mib == first_mib: change()
                        file.read(1 << 20); time.sleep(0.002)
            read('deleted', 128, lambda: os.unlink('deleted'), 640)
            read('replaced', 128, lambda: os.rename('new', 'replaced'), 384)
            read('truncated', 512, lambda: os.truncate('truncated', 64 << 20), 256)
            read('replaced', 768, None, 0)
            """));

        Assert.InRange(daemon.ReclaimedBytes("files") >> 20, 256, 2688);
        Wait.Until(() =>
            !Node.Check($"ls -l /proc/{daemon.Process.Pid}/fd").Contains("/data/", StringComparison.Ordinal));
    }

    [Fact]
    public void Output_is_freed_under_a_limit_oldest_first_and_the_newest_is_read_back_from_memory()
    {
        var daemon = Node.StartDaemon(FilesAlone);

        Node.Check(Shell.InCgroup(
            Node.NewCgroup("memory.max", "256M"),
            $"for step in $(seq 16); do {Shell.Write("/data/$step", 32)} conv=fsync; sleep 0.2; done"));

        Assert.InRange(daemon.ReclaimedBytes("files") >> 20, 128, 384);

        // What was written between two looks is not seen, and stays while it fits in the headroom, an eighth here.
        Assert.InRange(Enumerable.Range(1, 8).Sum(Cached), 0, 100);
        Assert.Equal((100, 100), (Cached(13), Cached(16)));

        int Cached(int step) => (int)Node.CachedPercent($"/data/{step}");
    }

    [Fact]
    public void Only_directories_that_the_job_uses_are_watched_and_only_until_its_IO_ends()
    {
        Node.Check("mkdir -p /data/project/{in,other{1..20}/{1..20}}; truncate -s 1M /data/project/in/{1..800}");
        var daemon = Node.StartDaemon(FilesAlone);
        long Watches() =>
            Node.Number($"cat /proc/{daemon.Process.Pid}/fdinfo/* 2>/dev/null | grep -c ^inotify || true");

        Node.Check(Shell.Stream("/data/project/in/*"));

        Assert.InRange(Watches(), 1, 3);
        Node.Check("sleep 25");
        Assert.Equal(0, Watches());
    }

    [Fact]
    public void Status_says_that_no_backend_can_take_a_mapped_stream()
    {
        MakeStream();
        var daemon = Node.StartDaemon($"{FilesAlone} --no-steer");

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
