using Pagetide.Tests.Simulation;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Streams;

/// <summary>Which files are opened, for how long, and when they are forgotten.</summary>
public class TrackerTests
{
    [Theory]
    [InlineData(512, false, 0)]
    [InlineData(512, true, 1)]
    [InlineData(4000, false, 1)]
    [InlineData(8, true, 0)]
    public void A_file_is_followed_only_if_no_kernel_reclaimer_would_do_as_well(long sizeMiB, bool filesOnly, int files)
    {
        StreamRig rig = new(sizeMiB) { FilesOnly = filesOnly };
        rig.Stream(rig.Open(), 4);
        Assert.Equal((files, files), (rig.Summary.FileCount, rig.Mount.Opens));
    }

    [Fact]
    public void The_descriptor_is_closed_with_the_readers()
    {
        StreamRig rig = new(4000);
        SimDescriptor reader = rig.Open();
        rig.Stream(reader, 100);
        Assert.Equal(1, rig.Mount.Handles);
        rig.Close(reader);
        Assert.Equal(0, rig.Mount.Handles);
    }

    [Theory]
    [InlineData("ext4", 0)]
    [InlineData("nfs", 1)]
    public void An_idle_readers_file_is_closed_sooner_on_a_local_disk(string type, int handles)
    {
        StreamRig rig = new(4000, type);
        rig.Stream(rig.Open(), 100);
        rig.Wait(5);
        Assert.Equal((handles, handles), (rig.Mount.Handles, rig.Mount.Pings));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Nothing_is_opened_on_a_mount_just_after_a_job_has_let_go_of_it(bool writes)
    {
        StreamRig rig = new(writes ? 0 : 500) { Writeback = WritebackNeed.Start };
        SimDescriptor descriptor = rig.Open(writes);
        rig.Stream(descriptor, 500);
        rig.Close(descriptor, waitSeconds: 1);
        Assert.Equal((0, 1, 0), (rig.Drop(), rig.Mount.Opens, rig.Mount.Handles));
        rig.Wait(0.5);
        Assert.InRange(rig.Drop(), 400 * MiB, 500 * MiB);
    }

    [Theory]
    [InlineData(1, false, 1)]
    [InlineData(1, true, 20)]
    [InlineData(50, true, 20)]
    public void Open_files_cost_their_mount_a_bounded_number_of_statx_calls(int files, bool writes, int maxPerSecond)
    {
        StreamRig rig = new(0, "nfs");
        SimDescriptor[] open =
            [.. Enumerable.Range(0, files).Select(file => rig.Open(writes, new($"/data/{file}", 4000)))];
        int before = rig.Mount.StatCalls;
        for (int look = 0; look < 500; look++)
        {
            rig.Stream(open[look % files], 1);
        }

        Assert.InRange(rig.Mount.StatCalls - before, 1, 5 * maxPerSecond);
    }

    [Fact]
    public void Small_files_on_a_server_are_not_asked_for_their_size_at_every_scan()
    {
        StreamRig rig = new(0, "nfs");
        SimDescriptor[] open = [.. Enumerable.Range(0, 50).Select(file => rig.Open(file: new($"/data/{file}", 8)))];
        int before = rig.Mount.StatCalls;
        for (int look = 0; look < 500; look++)
        {
            rig.ReadAt(0, 1, open[0].File);
            rig.Look();
        }

        Assert.InRange(rig.Mount.StatCalls - before, 1, 5 * 20);
    }

    [Fact]
    public void A_closed_file_is_forgotten_once_the_cache_has_turned_over()
    {
        StreamRig rig = new(4000) { FilesOnly = false };
        SimDescriptor first = rig.Open();
        rig.Stream(first, 100);
        rig.Close(first);
        SimDescriptor second = rig.Open(file: new("/data/other", 4000));
        rig.Stream(second, 900);
        Assert.Equal(2, rig.Summary.FileCount);
        rig.Stream(second, 200);
        Assert.Equal(1, rig.Summary.FileCount);
    }

    [Fact]
    public void A_deleted_file_is_not_written_back()
    {
        StreamRig rig = new(0) { Writeback = WritebackNeed.Start, Pages = { IsDeleted = true } };
        rig.Stream(rig.Open(writes: true), 500);
        Assert.Equal((1, 0), (rig.Summary.FileCount, rig.Pages.WrittenBackBytes));
    }

    [Fact]
    public void One_process_gets_only_so_many_descriptors_followed()
    {
        StreamRig rig = new(0);
        Enumerable.Range(0, 150).ToList().ForEach(file => rig.Open(file: new($"/data/{file}", 20)));
        Assert.Equal(FileTable.MaxHoldersPerProcess, rig.Mount.Handles);
    }

    [Theory]
    [InlineData("/data/in", 400)]
    [InlineData("/data/elsewhere", 0)]
    public void A_reload_keeps_the_records_unless_the_paths_change(string path, long freedMiB)
    {
        StreamRig rig = new(400) { Settings = new() { Paths = ["/data/in"] } };
        rig.Stream(rig.Open(), 400);
        rig.Settings = new() { Paths = [path], Policy = PolicyKind.Paper };
        rig.Look();
        Assert.Equal(freedMiB * MiB, rig.Drop());
    }

    [Fact]
    public void A_request_made_before_a_miss_was_known_is_not_served()
    {
        StreamRig rig = new(400);
        rig.Stream(rig.Open(), 400);
        Assert.Equal(0, rig.Drop(knownMisses: rig.Summary.Misses - 1));
        Assert.Equal(400 * MiB, rig.Drop());
    }

    [Theory]
    [InlineData(true, 190, 200)]
    [InlineData(false, 0, 0)]
    public void Small_files_are_dropped_whole_where_no_kernel_reclaimer_works(bool filesOnly, int minMiB, int maxMiB)
    {
        StreamRig rig = new(0) { FilesOnly = filesOnly };
        for (int file = 0; file < 100; file++)
        {
            SimDescriptor reader = rig.Open(file: new($"/data/set/{file}", 2));
            rig.Advance(reader, 2);
            rig.Close(reader, waitSeconds: 0.01);
        }

        rig.Wait(1.5);
        Assert.InRange(rig.Drop(), minMiB * MiB, maxMiB * MiB);
        Assert.Equal((200 * MiB - rig.FreedBytes, 0), (rig.CachedBytes, rig.Mount.Handles));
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
}
