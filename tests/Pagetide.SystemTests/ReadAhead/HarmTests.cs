namespace Pagetide.SystemTests.ReadAhead;

[AlsoOn("5.10")]
public sealed class HarmTests : ReadAheadTest
{
    private const string Mount = "/mnt/job";
    private const string MakeFileSystem = "mkfs.ext4 -q -F -O ^has_journal -E nodiscard /dev/vdb";

    [Theory]
    [InlineData("for path in random.sample(walk('set'), 400): read(path)")]
    [InlineData("for path in walk('set'): read(path, 4096); pause(64 << 10)")]
    [InlineData("for path in sorted(walk('set'))[::2]: read(path)")]
    [InlineData("for start in random.sample(range(192), 60): pread('input', start << 20, (start + 1) << 20)")]
    [InlineData("for start in range(0, 192, 24): read('input', 8 << 20, start << 20)")]
    public void A_job_that_keeps_no_order_or_stops_short_reads_little_more_than_on_stock(string code)
    {
        const int WindowMiB = 256 / 8;
        string make = code.Contains("set") ? Tree("/data/set", 128) : Shell.Write("/data/input", 192);
        Node.Check($"{make}\nchown -R alice /data/*");
        string cgroup = Node.NewCgroup("memory.max", "256M");

        (var stock, var ahead) = (Exec(code, "--dry-run", cgroup), Exec(code, "", cgroup));

        Assert.InRange(ahead.DiskMiB, 1, (stock.DiskMiB * 105 / 100) + WindowMiB);
    }

    [Fact]
    public void A_hot_file_stays_and_the_stream_beside_it_does_not_look_active()
    {
        Node.Check($"{Shell.Write("/data/hot", 64)}; {Shell.Write("/data/input", 384)}; chown alice /data/*");
        string cgroup = Node.NewCgroup("memory.max", "224M");
        const string Code = """
            def hot(): open('hot', 'rb', buffering=0).readinto(buffer)
            buffer, stream = bytearray(64 << 20), open('input', 'rb', buffering=0)
            hot(); hot()
            for step in range(384):
                pause(len(stream.read(1 << 20)))
                if step % 64 == 63: hot()
            """;

        (var stock, var ahead) = (Exec(Code, "--dry-run", cgroup), Exec(Code, "", cgroup));

        Assert.InRange(ahead.UsedMiB, 128, 448);
        Assert.InRange(ahead.DiskMiB, 448, (stock.DiskMiB * 105 / 100) + 8);
        Assert.InRange(ahead.Counters["pgactivate"] / 256, 0, (stock.Counters["pgactivate"] / 256) + 32);
    }

    [Fact]
    public void A_file_that_is_read_twice_in_a_row_outlasts_a_stream()
    {
        // With MGLRU the kernel evicts it too.
        Node.TurnMglruOff();
        Node.Check($"{Shell.Write("/data/hot", 48)}; {Shell.Sparse("/data/input", 512)}; chown alice /data/*");
        string cgroup = Node.NewCgroup("memory.max", "224M");

        // The second reading is from the cache, and over before the helper has looked.
        const string Code = """
            read('input', 128 << 20); read('hot')
            with open('hot', 'rb', buffering=0) as file:
                while file.read(1 << 20): pass
            read('input', start=128 << 20); read('hot')
            """;

        (var stock, var ahead) = (Exec(Code, "--dry-run", cgroup), Exec(Code, "", cgroup));

        Assert.InRange(stock.DiskMiB, 48, 56);
        Assert.InRange(ahead.DiskMiB, 48, (stock.DiskMiB * 105 / 100) + 8);
    }

    [Fact]
    public void Only_regular_files_of_the_jobs_own_tree_are_fetched_and_their_access_times_stay()
    {
        Node.Change($"{MakeFileSystem}; mount --mkdir -o strictatime /dev/vdb {Mount}", undo: $"umount {Mount}");
        Node.Check($"""
            cd {Mount}
            {Tree("set", 40)}
            mkdir set/6 t
            {Shell.Write("t/outside", 4)}; {Shell.Write("set/6/z", 4)}; {Shell.Sparse("set/6/offline", 4)}
            mkfifo set/6/fifo; ln -s ../../t set/6/link; ln -s ../../t/outside set/6/file-link
            chown -hR alice .
            touch -a -d 2020-01-01 set/6/z set/6/offline t/outside
            """);
        var writer = Node.Start($"echo >{Mount}/set/6/fifo; echo opened; sleep infinity");

        Exec($"for path in sorted(glob.glob('{Mount}/set/[1-5]/*')): read(path)");

        Assert.Equal("2020", Node.Check($"cd {Mount}; stat -c %x set/6/z set/6/offline t/outside | cut -c -4 | uniq"));
        Assert.Equal(100, Node.CachedPercent($"{Mount}/set/6/z"));
        Assert.Equal((0, 0), (Node.CachedPercent($"{Mount}/set/6/offline"), Node.CachedPercent($"{Mount}/t/outside")));
        Assert.Equal("", writer.Log);
    }

    [Fact]
    public void A_file_that_is_cut_rewritten_and_deleted_under_its_reader_reads_as_it_should()
    {
        Node.Check($"{Shell.Write("/data/input", 160)}; chown alice /data/input");

        var run = Exec("""
            file, other = open('input', 'rb', buffering=0), os.open('input', os.O_WRONLY)
            for step in range(144): pause(len(file.read(1 << 20)))
            os.pwrite(other, b'new', 146 << 20); os.ftruncate(other, 149 << 20); os.unlink('input')
            rest = file.read()
            assert (len(rest), rest.index(b'new'), rest.count(0)) == (5 << 20, 2 << 20, (5 << 20) - 3)
            """);

        Assert.InRange(run.UsedMiB, 48, 160);
    }

    [Theory]
    [InlineData("read('input', 24 << 20)")]
    [InlineData("for path in walk('set')[:160]: read(path)")]
    public void Unmounting_right_after_a_job_that_stops_short_succeeds_ten_times_out_of_ten(string code)
    {
        Node.Check($"""
            {MakeFileSystem}; mount --mkdir /dev/vdb {Mount}
            {Shell.Write($"{Mount}/input", 96)}; {Tree($"{Mount}/set", 64)}
            chown -R alice {Mount}; umount {Mount}
            """);

        string summaries = Node.Check($$"""
            for job in $(seq 10); do
              mount /dev/vdb {{Mount}}
              { {{Job($"os.chdir('{Mount}')\n{code}", "pagetide exec --summary --")}}
              } 2>&1
              umount {{Mount}}
            done
            """);

        Assert.Contains("of which it used", summaries);
    }
}
