using Pagetide.Tests.Simulation;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Streams;

/// <summary>A job under a limit of 512 MiB, which only the files backend can serve.</summary>
public class PoolQueueTests
{
    private const long Rate = 300 * MiB;

    private readonly SimMachine _machine = new([BackendKind.Files], new SimNode(0, 8 * GiB));
    private readonly SimJob _job;
    private readonly SimProcess _process;

    public PoolQueueTests()
    {
        _job = _machine.Add(new(512 * MiB));
        _process = _machine.Process(_job);
        _machine.Run(1);
    }

    [Theory]
    [InlineData(1, false, false)]
    [InlineData(1, false, true)]
    [InlineData(48, false, false)]
    [InlineData(400, false, false)]
    [InlineData(400, false, true)]
    [InlineData(400, true, false)]
    [InlineData(4000, false, true)]
    public void A_reader_is_kept_from_its_limit(int fileMiB, bool usesPread, bool isBlind)
    {
        SimFile[] files = Files("in", 4000 / fileMiB, fileMiB);
        Array.ForEach(files, file => file.IsBlind = isBlind);

        _machine.Do(Rate, files.Select(file => _process.Read(file, usesPread: usesPread)));

        // What came in before it was found is the kernel's to evict.
        Assert.InRange(_job.Overflows, 0, 3500 / 20);
        Assert.InRange(_job.CacheBytes, 380 * MiB, 512 * MiB);
    }

    [Fact]
    public void Threads_that_pread_a_slice_each_are_all_followed()
    {
        SimDescriptor open = _machine.Mount.Open(_process, _machine.File("in/slices", 16_000), Access.Read);
        Enumerable.Range(0, 4).ToList().ForEach(thread =>
            _machine.Start(Rate / 4, _process.Read(open, 4000 * thread, 4000, usesPread: true)));
        _machine.Run(5);

        Assert.Equal(0, _machine.Rise(() => _job.Overflows, 10));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_rank_whose_slice_begins_early_is_not_taken_to_have_read_the_slices_before_it(bool usesPread)
    {
        SimFile file = _machine.File("in/slices", 1200);
        Workload[] ranks = [.. Enumerable.Range(0, 8).Select(
            rank => _machine.Start(Rate / 4, _machine.Process(_job).Read(file, 150 * rank, 150, usesPread)))];

        _machine.RunUntil(() => ranks.All(rank => rank.HasStopped));

        Assert.InRange(_job.Overflows, 0, 700 / 4);
    }

    [Fact]
    public void The_files_of_processes_that_live_for_less_than_a_scan_are_dropped()
    {
        _machine.Do(Rate, Files("in", 2000, 1).Select(file =>
        {
            SimProcess child = _machine.Process(_job);
            child.Parent = _process;
            return child.Read(file);
        }));

        Assert.InRange(_job.Overflows, 0, 1500 / 20);
    }

    [Fact]
    public void Small_files_that_lie_open_do_not_hide_a_stream()
    {
        Array.ForEach(Files("lib", 200, 0), file => _machine.Mount.Open(_process, file, Access.Read));

        _machine.Do(Rate, _process.Read(_machine.File("in/stream", 3000)));

        Assert.Equal(0, _job.Overflows);
    }

    [Fact]
    public void Old_cache_that_it_never_saw_goes_first_and_by_the_kernel()
    {
        _machine.IsDaemonStopped = true;
        _machine.Do(4 * GiB, _machine.Process(_job).Read(_machine.File("old/data", 512)));
        _machine.IsDaemonStopped = false;
        _machine.Run(3);
        SimFile[] files = Files("in", 30, 100);

        _machine.Do(Rate, files[..4].Select(file => _process.Read(file)));
        Assert.Equal(0, _machine.Kernel.DroppedBytes);
        _machine.Do(Rate, files[4..8].Select(file => _process.Read(file)));
        long hits = _job.Overflows;
        _machine.Do(Rate, files[8..].Select(file => _process.Read(file)));

        Assert.Equal(hits, _job.Overflows);
    }

    [Theory]
    [InlineData(1, false)]
    [InlineData(40, false)]
    [InlineData(40, true)]
    public void A_file_that_is_read_again_is_left_to_the_kernel(int hotMiB, bool isBlind)
    {
        SimFile hot = _machine.File("in/hot", hotMiB);
        hot.IsBlind = isBlind;

        long readMiB =
            _machine.Do(Rate, Files("in", 20, 200).Select(file => _process.Read(hot).Concat(_process.Read(file))));

        Assert.Equal(4000 + hotMiB, readMiB);
        Assert.InRange(_machine.Kernel.DroppedBytes, 2 * GiB, 4 * GiB);
    }

    [Fact]
    public void So_is_one_that_only_read_ahead_sees_being_read_again()
    {
        SimFile hot = _machine.File("in/hot", 100);
        _machine.Mount.Fetched.Add(hot);
        _machine.Do(Rate, _process.Read(hot));

        // From the cache, it is read between two scans.
        long readMiB = Files("in", 20, 150)
            .Sum(file => _machine.Do(Rate, _process.Read(file)) + _machine.Do(1000 * GiB, _process.Read(hot)));

        Assert.Equal(3000, readMiB);
        Assert.InRange(_machine.Kernel.DroppedBytes, 2 * GiB, 3 * GiB);
    }

    [Fact]
    public void The_last_file_that_was_read_ahead_starts_no_watch_which_could_fail_an_umount()
    {
        SimFile last = _machine.File("next/last", 1);
        _machine.Mount.Fetched.Add(last);
        _machine.Do(Rate, Files("in", 10, 150).Select(file => _process.Read(file)));

        _machine.Do(1000 * GiB, _process.Read(last));
        _machine.Do(Rate, _process.Read(_machine.File("in/more", 150)));

        Assert.Equal(["in"], _machine.Mount.WatchedDirectories.Select(Path.GetFileName));
    }

    [Fact]
    public void A_file_that_was_scanned_and_then_lies_open_for_unseen_reads_is_left_to_the_kernel()
    {
        SimDescriptor table = _machine.Mount.Open(_process, _machine.File("db/table", 150), Access.Read);
        _machine.Do(Rate, _process.Read(table, 0, 150, usesPread: true));
        _machine.Start(Rate, Enumerable.Range(0, 100).Select(_ => _process.Read(table, 0, 150, usesPread: true)));

        Assert.Equal(3000, _machine.Do(Rate / 2, Files("in", 30, 100).Select(file => _process.Read(file))));
    }

    [Fact]
    public void A_large_file_of_which_a_job_reads_the_header_keeps_what_others_have_cached()
    {
        SimFile shared = _machine.File("in/shared", 1000);
        _machine.Do(GiB, _machine.Process().Read(shared));
        SimFile[] files = Files("in", 2000, 1);

        _machine.Do(Rate, files[..200].Select(file => _process.Read(file)).Append(_process.Read(shared, 0, 1)));
        _machine.Do(Rate, files[200..].Select(file => _process.Read(file)));

        Assert.Equal(1000, shared.CachedMiB);
        Assert.NotEqual(0, _machine.Kernel.DroppedBytes);
    }

    [Fact]
    public void Shuffled_passes_over_more_than_fits_cost_no_more_reads_than_the_stock_kernel()
    {
        static long ReadMiB(bool isStock)
        {
            SimMachine machine = new([BackendKind.Files], new SimNode(0, 512 * MiB)) { IsDaemonStopped = isStock };
            (SimProcess loader, Random random) = (machine.Process(), new(1));
            SimFile[] set = [.. Enumerable.Range(0, 750).Select(file => machine.File($"set/{file}", 1))];
            return machine.Do(Rate, Enumerable.Range(0, 4)
                .SelectMany(_ => set.OrderBy(_ => random.Next()).ToArray()).Select(file => loader.Read(file)));
        }

        Assert.InRange(ReadMiB(isStock: false), 750, ReadMiB(isStock: true) * 105 / 100);
    }

    private SimFile[] Files(string directory, int count, long sizeMiB) =>
        [.. Enumerable.Range(0, count).Select(file => _machine.File($"{directory}/{file}", sizeMiB))];
}
