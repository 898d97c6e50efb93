using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Streams;

public class ClosedFilesTests
{
    private static readonly TimeSpan Later = TimeSpan.FromSeconds(5);

    private readonly ClosedFiles _files = new(inflowBytesAtStart: 0);

    [Fact]
    public void Files_read_once_are_offered_oldest_first_but_not_at_once()
    {
        Close("a");
        Close("b");

        Assert.Null(_files.Take(TimeSpan.Zero));
        Assert.Equal(["a", "b"], TakeAll());
    }

    [Fact]
    public void A_file_that_is_read_again_is_spared()
    {
        Close("hot");
        Close("cold");
        Close("hot", inflowBytes: 100 * MiB);

        Assert.Equal(["cold"], TakeAll());
    }

    [Fact]
    public void A_file_that_returns_only_after_the_cache_has_turned_over_is_not_hot()
    {
        Close("a");
        TakeAll();
        Close("a", inflowBytes: 2 * GiB);

        Assert.Equal(["a"], TakeAll());
    }

    [Theory]
    [InlineData(100 * MiB, 3 * MiB)]
    [InlineData(2 * GiB, 0)]
    public void A_dropped_file_is_missed_once_if_it_would_still_have_been_cached(long inflowBytes, long missedBytes)
    {
        Close("dropped");
        Close("kept");
        _files.NoteDone(_files.Take(Later).Value.File, 3 * MiB);

        Assert.Equal(0, Close("kept", inflowBytes));
        Assert.Equal(missedBytes, Close("dropped", inflowBytes));
        Assert.Equal(0, Close("dropped", inflowBytes));
    }

    [Fact]
    public void A_file_whose_read_brought_nothing_in_was_cached_already()
    {
        Close("from disk", inflowBytes: 20 * MiB);
        Close("from disk too", inflowBytes: 20 * MiB);
        Close("from cache", inflowBytes: 22 * MiB);
        Close("from disk again", inflowBytes: 30 * MiB);

        Assert.Equal([true, true, false, true], Enumerable.Range(0, 4).Select(_ => WasNextBroughtIn(30 * MiB)));
    }

    [Fact]
    public void What_came_in_before_a_file_was_opened_does_not_make_it_a_streams()
    {
        Close("large, from disk", inflowBytes: 100 * MiB);
        _files.Take(Later);
        _files.Add(new(1, "from cache"), new(TimeSpan.FromSeconds(1), 100 * MiB, GiB));

        Assert.False(WasNextBroughtIn(100 * MiB));
    }

    [Fact]
    public void Only_the_newest_files_are_remembered()
    {
        const int Count = 3 * ClosedFiles.MaxFiles;
        for (int i = 0; i < Count; i++)
        {
            Close($"{i}");
        }

        // Hashes differ from run to run, and two names that collide are both spared.
        Assert.InRange(
            TakeAll().Count(name => int.Parse(name) > Count / 2), ClosedFiles.MaxFiles - 100, ClosedFiles.MaxFiles);
    }

    [Fact]
    public void Spent_data_goes_before_older_data()
    {
        DropCandidate old = new(TimeSpan.Zero, DropRank.Streamed);

        Assert.True(new DropCandidate(Later, DropRank.Spent).Beats(old));
        Assert.False(new DropCandidate(Later, DropRank.Streamed).Beats(old));
        Assert.True(old.Beats(null));
    }

    private long Close(string name, long inflowBytes = 0) =>
        _files.Add(new(1, name), new(TimeSpan.Zero, inflowBytes, GiB));

    private bool WasNextBroughtIn(long inflowBytes) =>
        _files.TryExplainInflow(_files.Take(Later).Value, 10 * MiB, new(Later, inflowBytes, GiB));

    private List<string> TakeAll()
    {
        List<string> names = [];
        while (_files.Take(Later) is ClosedFile closed)
        {
            names.Add(closed.File.Name);
        }

        return names;
    }
}
