using Pagetide.Core.Streams;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Streams;

public class ClosedFilesTests
{
    private static readonly TimeSpan Later = TimeSpan.FromSeconds(5);

    private readonly ClosedFiles _files = new();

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

    [Fact]
    public void Only_the_newest_files_are_remembered()
    {
        const int Count = 3 * ClosedFiles.MostFiles;
        for (int i = 0; i < Count; i++)
        {
            Close($"{i}");
        }

        // Hashes differ from run to run, and two names that collide are both spared.
        Assert.InRange(
            TakeAll().Count(name => int.Parse(name) > Count / 2), ClosedFiles.MostFiles - 100, ClosedFiles.MostFiles);
    }

    [Fact]
    public void Spent_data_goes_before_older_data()
    {
        Offer old = new(TimeSpan.Zero, IsSpent: false);

        Assert.True(new Offer(Later, IsSpent: true).Beats(old));
        Assert.False(new Offer(Later, IsSpent: false).Beats(old));
        Assert.True(old.Beats(null));
    }

    private void Close(string name, long inflowBytes = 0) =>
        _files.Add(new(1, name), new(TimeSpan.Zero, inflowBytes, GiB));

    private List<string> TakeAll()
    {
        List<string> names = [];
        while (_files.Take(Later) is WatchedName file)
        {
            names.Add(file.Name);
        }

        return names;
    }
}
