using Pagetide.Tests.Simulation;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Streams;

/// <summary>What jobs do besides reading one large file, with the files backend alone.</summary>
public class EverydayWorkloadTests
{
    [Theory]
    [InlineData(4, true)]
    [InlineData(4, false)]
    [InlineData(33, true)]
    [InlineData(33, false)]
    [InlineData(200, false)]
    public void Output_that_is_closed_while_dirty_is_followed_until_it_is_clean(long fileMiB, bool showsDirtyPages)
    {
        StreamRig rig = new(0) { Writeback = WritebackNeed.Start, DropBehind = false };
        for (int step = 0; step < 1000 / fileMiB; step++)
        {
            SimDescriptor writer =
                rig.Open(writes: true, new($"/data/out/{step}", 0) { ShowsDirtyPages = showsDirtyPages });
            rig.Stream(writer, fileMiB);
            rig.Close(writer, waitSeconds: 0.2);
        }

        rig.Wait(2);
        rig.DropAll();

        // The first file only shows which directory to watch.
        Assert.InRange(rig.CachedBytes, 0, Math.Min(fileMiB, 33) * MiB);
        Assert.Equal((0, 0), (rig.Files.Sum(file => file.Drains), rig.Mount.Handles));
    }

    [Fact]
    public void Closed_output_is_not_written_early_while_there_is_room()
    {
        StreamRig rig = new(0);
        for (int step = 0; step < 10; step++)
        {
            SimDescriptor writer = rig.Open(writes: true, new($"/data/out/{step}", 0));
            rig.Stream(writer, 8);
            rig.Close(writer);
        }

        Assert.Equal(0, rig.Files.Sum(file => file.WrittenBackBytes));
    }

    [Theory]
    [InlineData(20, true, true)]
    [InlineData(20, false, false)]
    [InlineData(1, true, false)]
    public void Between_a_jobs_files_the_mount_is_used_only_to_keep_memory_from_running_out(
        int files, bool isUrgent, bool drops)
    {
        StreamRig rig = new(0) { IsUrgent = isUrgent };
        for (int step = 0; step < files; step++)
        {
            SimDescriptor reader = rig.Open(file: new($"/data/in/{step}", 32));
            rig.Stream(reader, 32);
            rig.Close(reader, waitSeconds: 0.3);
        }

        Assert.Equal(drops, rig.Drop() > 0);
    }

    [Fact]
    public void Input_that_was_just_closed_makes_room_for_a_job_that_now_allocates()
    {
        StreamRig rig = new(0);
        SimDescriptor reader = rig.Open(file: new("/data/input", 128));
        rig.Stream(reader, 128);
        rig.Close(reader, waitSeconds: 0.3);
        Assert.Equal(0, rig.Drop());

        rig.IsJobGrowing = true;
        rig.Look();

        Assert.True(rig.Drop() > 0);
    }

    [Fact]
    public void Old_records_make_way_so_that_new_output_can_always_be_followed()
    {
        StreamRig rig = new(0) { DropBehind = false };
        SimFile last = rig.Pages;
        for (int step = 0; step < 12; step++)
        {
            SimDescriptor writer = rig.Open(writes: true, last = new($"/data/{step}/out", 0));
            rig.Stream(writer, 7000, perLook: 500);
            rig.Close(writer);
        }

        Assert.InRange(rig.Summary.FileCount, 8, 10);
        Array.ForEach([.. rig.Files], file => file.Dirty.Clear());
        rig.Wait(40);
        rig.DropAll();
        Assert.InRange(last.CachedBytes, 0, 1000 * MiB);
    }

    [Fact]
    public void Reads_through_a_read_write_descriptor_are_reads_though_the_process_keeps_a_log()
    {
        StreamRig rig = new(4000) { Pages = { ShowsDirtyPages = false } };
        (SimDescriptor input, SimDescriptor log) =
            (rig.Open(access: Access.ReadWrite), rig.Open(true, new("/data/log", 0)));
        for (int look = 0; look < 500; look++)
        {
            rig.Advance(log, 1);
            rig.Stream(input, 8);
        }

        Assert.InRange(rig.FreedBytes, 3936 * MiB, 4000 * MiB);
        Assert.InRange(rig.MaxCachedBytes, 1, 600 * MiB);
    }

    [Fact]
    public void Writes_through_a_read_write_descriptor_are_written_back_before_they_are_dropped()
    {
        StreamRig rig = new(0) { Writeback = WritebackNeed.Start };
        SimDescriptor output = rig.Open(access: Access.ReadWrite);
        output.Writes = true;
        rig.Stream(output, 3000);
        Assert.InRange(rig.Pages.CachedBytes, 1, 256 * MiB);
        Assert.Equal(0, rig.Pages.Drains);
    }

    [Fact]
    public void The_files_of_processes_that_live_for_less_than_a_scan_are_dropped()
    {
        StreamRig rig = new(0) { Mount = { AreChildrenOfFirst = true } };
        for (int number = 0; number < 100; number++)
        {
            SimFile file = new($"/data/in/{number}", 1);
            SimDescriptor child = rig.Mount.Open(rig.Mount.Start(PoolId.ForNode(0)), file);
            rig.Files.Add(file);
            rig.ReadAt(0, 1, file);

            // A scan meets one child alive.
            rig.Wait(number == 5 ? 0.01 : 0);
            rig.Close(child, waitSeconds: 0.01);
        }

        rig.Wait(1.5);
        Assert.InRange(rig.Drop(), 93 * MiB, 95 * MiB);
    }

    [Theory]
    [InlineData(64, true)]
    [InlineData(long.MaxValue, false)]
    public void Of_a_mapped_stream_only_what_has_been_unmapped_is_dropped(long windowMiB, bool drops)
    {
        StreamRig rig = new(900) { DropBehind = false };
        rig.Open().IsMapped = true;
        for (long position = 0; position < 900; position += 4)
        {
            rig.Mount.Faults += 64;
            rig.Pages.MappedFromMiB = position - (position % windowMiB);
            rig.ReadAt(position, 4);
            rig.Look();
        }

        Assert.InRange(rig.Drop(), drops ? 700 * MiB : 0, drops ? 900 * MiB : 0);
        Assert.Equal(0, rig.Pages.Drains);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_file_read_at_random_is_thinned_only_on_request(bool seeks)
    {
        StreamRig rig = new(2000) { DropBehind = false };
        (SimDescriptor reader, Random random) = (rig.Open(), new(1));
        for (int read = 0; read < 1200; read++)
        {
            long position = random.Next(2000);
            rig.ReadAt(position, 1, readaheadMiB: 0);
            reader.PositionMiB = seeks ? position + 1 : 0;
            rig.Wait(read % 4 == 0 ? 0.01 : 0);
        }

        long cachedBytes = rig.CachedBytes;
        Assert.Equal((DropRank.Random, 0), (rig.Candidate?.Rank, rig.FreedBytes));
        Assert.InRange(rig.Drop(32 * MiB), 32 * MiB, 40 * MiB);
        Assert.Equal(cachedBytes - rig.FreedBytes, rig.CachedBytes);
    }

    [Fact]
    public void Shuffled_epochs_over_more_than_memory_cost_no_more_reads_than_the_stock_kernel()
    {
        (long KswapdRuns, long ReadBytes) Epochs(bool isStock)
        {
            SimMachine machine = new([BackendKind.Files], new SimNode(0, GiB)) { IsDaemonStopped = isStock };
            Workload loader = machine.Shuffle(files: 1500, 300 * MiB);
            machine.RunUntil(() => loader.DoneBytes >= 4 * 1500 * MiB);
            return (machine.Kernel.KswapdRuns, machine.Kernel.ReadBytes);
        }

        var (stock, withPagetide) = (Epochs(isStock: true), Epochs(isStock: false));
        Assert.InRange(withPagetide.KswapdRuns, 0, stock.KswapdRuns / 20);
        Assert.InRange(withPagetide.ReadBytes, 1, stock.ReadBytes * 105 / 100);
    }

    [Theory]
    [InlineData(1100)]
    [InlineData(1300)]
    public void Headroom_that_a_job_takes_during_shuffled_epochs_comes_back(int files)
    {
        SimMachine machine = new([BackendKind.Files], new SimNode(0, GiB));
        Workload loader = machine.Shuffle(files, 300 * MiB);
        machine.RunUntil(() => loader.DoneBytes >= files * MiB);
        long headroomBytes = machine.Node.FreeBytes;
        machine.RunUntil(() => loader.DoneBytes >= 2 * files * MiB);

        machine.Allocate(100 * MiB, 200 * MiB);
        machine.RunUntil(() => loader.DoneBytes >= 4 * files * MiB);

        Assert.InRange(machine.Node.FreeBytes, headroomBytes * 9 / 10, headroomBytes * 11 / 10);
    }

    [Theory]
    [InlineData(600, 1)]
    [InlineData(2, 300)]
    public void Read_once_files_are_dropped_though_they_would_fit(long fileMiB, int files)
    {
        StreamRig rig =
            new(0) { FilesOnly = false, DropBehind = false, Settings = new() { ReadOncePaths = ["/data/once"] } };
        foreach (string directory in (string[])["once", "kept"])
        {
            for (int file = 0; file < files; file++)
            {
                SimDescriptor reader = rig.Open(file: new($"/data/{directory}/{file}", fileMiB));
                rig.Stream(reader, fileMiB);
                rig.Close(reader, waitSeconds: 0.01);
            }

            Assert.InRange(directory == "once" ? rig.MaxCachedBytes : rig.CachedBytes - (600 * MiB), 0, 32 * MiB);
        }
    }

    [Fact]
    public void On_a_full_node_a_jobs_next_file_is_found_without_waiting_for_the_steady_scan()
    {
        SimMachine machine = new([BackendKind.Files], new SimNode(0, 2 * GiB));
        machine.ReadInTurn(470 * MiB, GiB);
        machine.Run(3);
        for (int file = 0; file < 10; file++)
        {
            machine.RunUntil(() => !machine.FollowsAFile);
            TimeSpan closedAt = machine.Now;
            machine.RunUntil(() => machine.FollowsAFile);
            Assert.InRange((machine.Now - closedAt).TotalMilliseconds, 0, 50);
        }
    }

    [Fact]
    public void The_cached_end_of_old_output_is_kept_for_the_reader_that_is_on_its_way_to_it()
    {
        StreamRig rig = new(0) { Writeback = WritebackNeed.Start, DropBehind = false };
        SimFile run = new("/data/run", 0);
        SimDescriptor writer = rig.Open(writes: true, run);
        rig.Stream(writer, 400);
        rig.Close(writer);
        rig.Drop(200 * MiB);
        Assert.Equal(200 * MiB, run.CachedBytes);
        rig.ReadAt(0, 1100, new("/data/other", 1100));

        rig.Stream(rig.Open(file: run), 150);

        Assert.Equal(100 * MiB, rig.Drop(100 * MiB));
        Assert.Equal(200, run.Cached.Count(page => page >= 200));
    }

    [Fact]
    public void Output_that_is_being_read_back_goes_before_output_that_has_yet_to_be()
    {
        StreamRig rig = new(0) { Writeback = WritebackNeed.Start, DropBehind = false };
        SimFile[] runs = [new("/data/run0", 0), new("/data/run1", 0)];
        foreach (SimDescriptor writer in runs.Select(run => rig.Open(writes: true, run)))
        {
            rig.Stream(writer, 200);
            rig.Close(writer);
        }

        runs[0].Cached.Clear();
        rig.Stream(rig.Open(file: runs[0]), 150);
        rig.Wait(0.2);
        rig.Drop(100 * MiB);
        Assert.Equal(200 * MiB, runs[1].CachedBytes);
        Assert.InRange(runs[0].CachedBytes, 1, 60 * MiB);
    }

    [Theory]
    [InlineData(true, false, 100, 0)]
    [InlineData(true, false, 90, 6)]
    [InlineData(true, true, 100, 16)]
    [InlineData(false, false, 100, 16)]
    public void Closed_output_goes_only_for_three_quarters_of_the_headroom(
        bool isOutput, bool isUrgent, long headroomMiB, long requestedMiB)
    {
        StreamRig rig = new(0) { Writeback = WritebackNeed.Start, DropBehind = false };
        SimDescriptor file = rig.Open(writes: isOutput, new SimFile("/data/run", isOutput ? 0 : 200));
        rig.Stream(file, 200);
        rig.Close(file);
        rig.Wait(2);

        Decision decision = new(new(ReasonCode.Reclaiming, 0, 0))
        {
            ReclaimBytes = 16 * MiB,
            TargetBytes = 128 * MiB,
            IsUrgent = isUrgent,
        };
        List<DropRequest> requests = [];
        Pool pool = new(PoolId.ForNode(0)) { Decision = decision, Memory = new() { FreeBytes = headroomMiB * MiB } };

        Assert.True(new DropScheduler().TryRequest(pool, new() { Mounts = { rig.Summary } }, false, requests));
        Assert.Equal(requestedMiB * MiB, requests.Sum(request => request.Bytes));
    }

    [Theory]
    [InlineData(false, false, true)]
    [InlineData(true, false, false)]
    [InlineData(true, true, true)]
    public void While_output_is_read_back_the_rest_goes_only_once_half_the_headroom_has(
        bool isReadingBack, bool isUrgent, bool isDropped)
    {
        StreamRig rig = new(0) { Writeback = WritebackNeed.Start, DropBehind = false };
        SimFile[] runs = [new("/data/run0", 0), new("/data/run1", 0)];
        foreach (SimDescriptor writer in runs.Select(run => rig.Open(writes: true, run)))
        {
            rig.Stream(writer, 200);
            rig.Close(writer);
        }

        rig.Drop(200 * MiB);
        rig.Open(file: isReadingBack ? runs[0] : new("/data/other", 100));
        rig.Wait(0.3);

        Pool pool = new(PoolId.ForNode(0)) { Decision = new() { ReclaimBytes = MiB, IsUrgent = isUrgent } };
        List<DropRequest> requests = [];
        Assert.True(new DropScheduler().TryRequest(pool, new() { Mounts = { rig.Summary } }, false, requests));
        Assert.Equal(isDropped, requests.Count == 1);
    }
}
