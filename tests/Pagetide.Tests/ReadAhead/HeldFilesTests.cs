using static Pagetide.Core.Streams.FileEventKind;

namespace Pagetide.Tests.ReadAhead;

public class HeldFilesTests
{
    private static readonly FileName s_directory = new("/data", "/data", 1);
    private static readonly FileName s_input = s_directory.Child("input");
    private static readonly OpenFile s_open =
        new(new(1, 0, new(1000, 1000, [])), 3, new(1, 1, "/data", "ext4"), Inode: null, s_input, Access.Read);

    private readonly HeldFiles _files = new();

    [Fact]
    public void Only_the_opens_and_reads_of_held_files_are_hidden()
    {
        _files.Hold(s_input, isGuess: true, TimeSpan.Zero);

        Assert.Equal([null, null, Removed], See(Opened, Read, Removed));
        Assert.Equal(Opened, _files.Filter(Opened, s_directory, "other"));
    }

    [Fact]
    public void A_file_fetched_ahead_is_reopened_only_at_the_jobs_second_open()
    {
        Assert.True(_files.TryHoldAhead(s_input, TimeSpan.Zero));

        Assert.Equal([null, null, null, null, Reopened], See(Opened, Read, Opened, Read, Opened));
    }

    [Fact]
    public void An_open_of_a_file_that_the_job_has_open_is_its_second_unless_pagetide_is_opening_it()
    {
        HeldFile held = _files.Hold(s_input, isGuess: false, TimeSpan.Zero);

        held.Opening++;
        Assert.Equal([null], See(Opened));
        held.Opening--;
        Assert.Equal([Reopened], See(Opened));
    }

    [Fact]
    public void A_closed_file_is_reported_once_and_is_forgotten_when_the_last_own_event_has_come()
    {
        TimeSpan closedAt = TimeSpan.FromSeconds(3);
        _files.Hold(s_input, isGuess: false, TimeSpan.FromSeconds(1));

        OpenFile report = Assert.Single(_files.Release([s_open, s_open], closedAt));

        Assert.Equal((false, TimeSpan.FromSeconds(2)), (report.HasDescriptor, report.FetchedAgo));
        Assert.Equal([null], See(Read));
        _files.Release([], closedAt + (2 * FetchRules.OwnEventsFor));
        Assert.Equal([Read], See(Read));
    }

    [Fact]
    public void A_file_that_is_held_again_after_its_close_is_not_forgotten()
    {
        _files.Hold(s_input, isGuess: false, TimeSpan.Zero);
        _files.Release([s_open], TimeSpan.Zero);

        _files.Hold(s_input, isGuess: false, TimeSpan.Zero);
        _files.Release([], TimeSpan.FromSeconds(1));

        Assert.Equal([null], See(Read));
    }

    private FileEventKind?[] See(params FileEventKind[] kinds) =>
        [.. kinds.Select(kind => _files.Filter(kind, s_directory, s_input.Leaf))];
}
