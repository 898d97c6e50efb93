using CsCheck;
using Pagetide.Bench.Tests;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.ReadAhead;

public class ReadAheadTests
{
    private const string Large = "/data/large";

    [Theory]
    [InlineData(ReadWith.Read)]
    [InlineData(ReadWith.Pread)]
    [InlineData(ReadWith.Map)]
    public void A_reader_along_a_file_soon_stops_waiting(ReadWith call)
    {
        SimReader job = new(new() { [Large] = 512 * MiB }, call);

        ReadAheadTotals totals = job.Run(SimReader.Along(Large, 0, 512 * MiB));

        Assert.InRange(job.WaitedBytes, 0, 24 * MiB);
        Assert.Equal((0, totals.FetchedBytes), (job.WastedBytes, totals.UsedBytes));
    }

    [Theory]
    [InlineData(4)]
    [InlineData(8)]
    [InlineData(16)]
    public void It_gets_past_the_kernels_own_readahead(int kernelMiB)
    {
        SimReader job =
            new(new() { [Large] = 512 * MiB }) { KernelAheadBytes = kernelMiB * MiB, BytesPerMillisecond = 48 * KiB };

        job.Run(SimReader.Along(Large, 0, 512 * MiB));

        Assert.InRange(job.WaitedBytes, 0, 128 * MiB);
    }

    [Fact]
    public void Threads_that_pread_their_own_slices_are_each_served()
    {
        SimReader job = new(new() { [Large] = 768 * MiB }, ReadWith.Pread);

        job.Run(SimReader.Along(Large, 0, 256 * MiB).SelectMany(
            first => new[] { 0, 256, 512 }.Select(mib => first with { Offset = first.Offset + (mib * MiB) })));

        Assert.InRange(job.WaitedBytes, 0, 128 * MiB);
    }

    [Theory]
    [InlineData("listing")]
    [InlineData("name")]
    [InlineData("number")]
    [InlineData("inode")]
    [InlineData("one type")]
    public void A_tree_is_followed_in_each_order_and_into_the_next_directories(string order)
    {
        Dictionary<string, long> tree = Tree(directories: 12, files: 150);
        static long[] Numbers(string path) => [.. path.Split('/', '.')[3..5].Select(long.Parse)];
        IEnumerable<string> paths = order switch
        {
            "listing" => tree.Keys,
            "inode" => tree.Keys.Reverse(),
            "number" => tree.Keys.OrderBy(path => (Numbers(path)[0], Numbers(path)[1])),
            _ => tree.Keys.Where(path => order == "name" || path.EndsWith('a')).Order(StringComparer.Ordinal),
        };
        SimReader job = new(tree);

        job.Run(paths.SelectMany(path => SimReader.Along(path, 0, tree[path])));

        Assert.InRange(job.WaitedBytes, 0, job.ReadBytes / 5);
        Assert.InRange(job.WastedBytes, 0, job.ReadBytes / 10);
    }

    [Fact]
    public void The_next_shard_is_cached_before_it_is_opened()
    {
        var shards = Enumerable.Range(8, 10).ToDictionary(number => $"/data/shards/{number}.tar", _ => 48 * MiB);
        SimReader job = new(shards.Reverse().ToDictionary());

        job.Run(shards.Keys.SelectMany(path => SimReader.Along(path, 0, 48 * MiB)));

        Assert.All(shards.Keys.Skip(4), path => Assert.Contains((path, 0), job.Fetched));
    }

    [Fact]
    public void Nothing_is_fetched_beside_the_jobs_tree_or_from_an_excluded_part_of_it()
    {
        Dictionary<string, long> tree = Tree(directories: 8, files: 150);
        string[] paths = [.. tree.Keys];
        (tree["/data/other/file"], tree["/data/note"]) = (MiB, MiB);
        string excluded = Path.GetDirectoryName(paths[^400]);
        SimReader job = new(tree) { Settings = new() { ExcludedPaths = [excluded] } };

        job.Run(paths.SelectMany(path => SimReader.Along(path, 0, tree[path])));

        Assert.NotEmpty(job.Fetched);
        Assert.DoesNotContain(job.Fetched, block =>
            !PathFilter.IsUnder(block.Path, "/data/set") || PathFilter.IsUnder(block.Path, excluded));
    }

    [Theory]
    [InlineData("beegfs", 512, "its file system")]
    [InlineData("ext4", 48, "too little room")]
    public void It_says_why_nothing_was_fetched(string type, long capacityMiB, string why)
    {
        SimReader job = new(new() { [Large] = 64 * MiB })
        {
            Mount = new(1, 1, "/", type),
            CapacityBytes = capacityMiB * MiB,
        };

        Assert.Contains(why, ReadAheadText.Summary(job.Run(SimReader.Along(Large, 0, 64 * MiB))));
        Assert.Empty(job.Fetched);
    }

    [Fact]
    public void A_stream_is_never_further_ahead_than_a_sixteenth_of_the_cache() =>
        Gen.Select(Gen.Enum<ReadWith>(), Gen.Long[64, 600], Gen.Long[100, 8000]).SampleSeeded(run =>
        {
            (ReadWith call, long capacityMiB, long kibPerMillisecond) = run;
            SimReader job = new(new() { [Large] = 160 * MiB }, call)
            {
                CapacityBytes = capacityMiB * MiB,
                BytesPerMillisecond = kibPerMillisecond * KiB,
            };

            job.Run(SimReader.Along(Large, 0, 160 * MiB));

            Assert.InRange(job.MostAheadBytes, 0, capacityMiB * MiB / 16);
        }, count: 20);

    [Fact]
    public void Slices_of_any_length_waste_at_most_a_twentieth_and_one_window() =>
        Gen.Select(Gen.Enum<ReadWith>(), Gen.Long[1, 400], Gen.Select(Gen.Long[0, 1 << 14], Gen.Long[1, 4]).Array[40])
            .SampleSeeded(run =>
            {
                (ReadWith call, long length, var slices) = run;
                SimReader job = new(new() { [Large] = 17 * GiB }, call);

                job.Run(slices.SelectMany(
                    slice => SimReader.Along(Large, slice.Item1 * MiB, slice.Item2 * length * 16 * KiB)));

                Assert.InRange(job.WastedBytes, 0, (job.ReadBytes / 20) + Window.MostBytes);
            }, count: 25);

    [Fact]
    public void Files_that_are_shuffled_skipped_or_only_begun_waste_no_more() =>
        Gen.Select(Gen.Int[1, 3000], Gen.Int[30, 100], Gen.Int[10, 200], Gen.Int).SampleSeeded(run =>
        {
            (int runLength, int percentOfFiles, int percentOfEach, int seed) = run;
            (Dictionary<string, long> tree, Random random) = (Tree(directories: 10, files: 200), new(seed));
            SimReader job = new(tree) { CapacityBytes = 128 * MiB };

            job.Run(tree.Keys.Chunk(1 + (runLength * runLength / 3000)).OrderBy(_ => random.Next())
                .SelectMany(paths => paths).Where(_ => random.Next(100) < percentOfFiles)
                .SelectMany(path => SimReader.Along(path, 0, tree[path] * Math.Min(100, percentOfEach) / 100)));

            Assert.InRange(job.WastedBytes, 0, (job.ReadBytes / 20) + (16 * MiB));
        }, count: 30);

    private static Dictionary<string, long> Tree(int directories, int files)
    {
        Random random = new(1);
        IEnumerable<int> Shuffled(int count) => [.. Enumerable.Range(0, count).OrderBy(_ => random.Next())];
        return Shuffled(directories)
            .SelectMany(directory => Shuffled(files).Select(file => $"/data/set/{directory}/{file}.{"ab"[file % 2]}"))
            .ToDictionary(path => path, _ => random.Next(2, 20) * 16 * KiB);
    }
}
