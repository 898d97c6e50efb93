using Pagetide.Tests.Simulation;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Streams;

/// <summary>Which files and directories pagetide touches, and when. No kernel backend works here.</summary>
public class JobsFilesTests
{
    private const long Rate = 300 * MiB;

    private readonly SimMachine _machine = new([BackendKind.Files], new SimNode(0, 512 * MiB));

    [Theory]
    [InlineData("nfs4")]
    [InlineData("lustre")]
    [InlineData("beegfs")]
    [InlineData("ceph")]
    [InlineData("cifs")]
    [InlineData("fuse.sshfs")]
    [InlineData("overlay")]
    public void By_default_nothing_on_a_server_is_opened_or_watched(string type)
    {
        _machine.Mount.Mount = new(1, 1, "/data", type);

        ReadLargeThenSmall();

        Assert.Equal((0, 0), (_machine.Mount.Opens, _machine.Mount.WatchedDirectories.Count()));
    }

    [Theory]
    [InlineData("backend")]
    [InlineData("path")]
    [InlineData("read-once")]
    public void Where_the_user_asks_a_servers_files_are_dropped(string setting)
    {
        _machine.Mount.Mount = new(1, 1, "/data", "nfs4");
        _machine.Settings = setting switch
        {
            "backend" => new Settings().ForHelper(),
            "path" => new() { Paths = ["/data"] },
            _ => new() { ReadOncePaths = ["/data"] },
        };

        ReadLargeThenSmall();

        Assert.InRange(_machine.Kernel.DroppedBytes, 2 * GiB, 3 * GiB);
    }

    [Fact]
    public void Output_on_a_server_is_not_opened_while_its_writer_has_it()
    {
        _machine.Mount.Mount = new(1, 1, "/data", "nfs4");
        _machine.Settings = new Settings().ForHelper();

        _machine.Do(Rate, _machine.Process(_machine.Add(new(256 * MiB))).Write(_machine.File("out/1", 0), 1000));

        Assert.Equal(0, _machine.Mount.Opens);
    }

    [Theory]
    [InlineData("ext4", 15)]
    [InlineData("nfs4", 200)]
    public void A_file_is_not_opened_just_before_its_reader_ends_nor_for_a_while_after(
        string type, int marginMilliseconds)
    {
        _machine.Mount.Mount = new(1, 1, "/data", type);
        _machine.Settings = new Settings().ForHelper();
        Workload reader = _machine.Start(Rate, _machine.Process().Read(_machine.File("in/stream", 2000)));
        _machine.RunUntil(() => reader.DoneBytes >= (2000 * MiB) - (Rate * marginMilliseconds / 1000 / 2));

        Assert.NotEqual(0, _machine.Mount.Opens);
        Assert.Equal(0, _machine.Rise(() => _machine.Mount.Opens, 1));
    }

    [Fact]
    public void A_worker_that_learns_late_of_the_last_close_opens_nothing_either()
    {
        MountUse use = new(_machine.Mount.Mount);
        FileName name = new("/data/input", null, 1);
        use.Note(FileEventKind.Opened, name, TimeSpan.Zero);
        Assert.True(use.MayReopen(() => false, TimeSpan.Zero));

        use.Note(FileEventKind.Read, name, TimeSpan.FromSeconds(0.5));

        Assert.False(use.MayReopen(() => false, TimeSpan.FromSeconds(0.5)));
        Assert.False(use.MayReopen(() => false, TimeSpan.FromSeconds(1)));
    }

    [Fact]
    public void Nothing_is_opened_just_after_the_last_of_many_small_files()
    {
        ReadLargeThenSmall();

        Assert.Equal(0, _machine.Rise(() => _machine.Mount.Opens, 1));
    }

    [Fact]
    public void Only_directories_that_the_job_uses_are_watched_and_only_while_its_io_lasts()
    {
        ReadLargeThenSmall();
        Assert.Equal(["/data/project/set"], _machine.Mount.WatchedDirectories);

        _machine.Run(25);

        Assert.Empty(_machine.Mount.WatchedDirectories);
    }

    [Fact]
    public void With_a_spare_cpu_kswapd_does_the_work_and_nothing_is_watched()
    {
        _machine.HasSpareCpu = true;
        SimProcess reader = _machine.Process();

        _machine.Do(Rate, Enumerable.Range(0, 10).Select(file => reader.Read(_machine.File($"in/{file}", 200))));

        Assert.Equal((0, ReasonCode.LeftToKswapd), (_machine.Mount.Opens, _machine.Reason));
        Assert.Empty(_machine.Mount.WatchedDirectories);
    }

    [Fact]
    public void Watches_and_followed_files_are_bounded()
    {
        SimProcess reader = _machine.Process();
        Enumerable.Range(0, 1500).ToList()
            .ForEach(file => _machine.Mount.Open(reader, _machine.File($"{file}/data", 20), Access.Read));

        _machine.Do(Rate, reader.Read(_machine.File("in/stream", 100)));

        Assert.Equal(
            new FileUsage(WorkerLimits.MaxFollowedFiles / 2, WorkerLimits.MaxWatches), _machine.Controller.Files.Usage);
    }

    [Theory]
    [InlineData("/data", true)]
    [InlineData("/elsewhere", false)]
    public void A_reload_keeps_what_is_known_unless_the_paths_change(string path, bool isKept)
    {
        _machine.Settings = new() { Paths = ["/data"] };
        _machine.Stream(Rate);
        _machine.Run(1);

        _machine.Settings = new() { Paths = [path], MetricsFile = "/tmp/metrics" };

        Assert.Equal(isKept, _machine.KswapdRunsIn(3) == 0);
    }

    [Fact]
    public void One_users_dead_mounts_leave_workers_for_other_users_and_for_local_disks()
    {
        (Mount nfs, Mount disk) = (new(1, 1, "/a", "nfs"), new(2, 2, "/b", "xfs"));
        (Mount, uint)[] ofOneUser = [.. Enumerable.Repeat((nfs, 1000U), 6)];
        (Mount, uint)[] ofMany = [.. Enumerable.Range(0, 16).Select(user => (nfs, (uint)user))];
        Assert.False(WorkerLimits.AllowsAnother(ofOneUser, nfs, 1000));
        Assert.True(WorkerLimits.AllowsAnother(ofOneUser, nfs, 1001));
        Assert.False(WorkerLimits.AllowsAnother(ofMany, nfs, 1001));
        Assert.True(WorkerLimits.AllowsAnother(ofMany, disk, 1001));
    }

    private void ReadLargeThenSmall()
    {
        SimProcess reader = _machine.Process();
        _machine.Do(Rate, Enumerable.Range(0, 1500).Select(file => reader.Read(_machine.File($"project/set/{file}", 1)))
            .Prepend(reader.Read(_machine.File("project/input/large", 1500))));
    }
}
