using System.Globalization;
using Pagetide.Tests.Kernel;

namespace Pagetide.Tests.Jobs;

public sealed class RecordFilesTests : IDisposable
{
    private readonly FakeTree _tree = new();

    private RecordFiles Files => new(_tree.PathOf("jobs"));

    private string OwnFile => _tree.PathOf($"jobs/{Libc.geteuid()}.jsonl");

    public void Dispose() => _tree.Dispose();

    [Fact]
    public void A_write_that_is_cut_off_anywhere_spoils_no_other_record()
    {
        Files.Append(ExampleJob.Of(1));
        long firstBytes = new FileInfo(OwnFile).Length;
        Files.Append(ExampleJob.Of(2));
        byte[] both = File.ReadAllBytes(OwnFile);

        for (int length = (int)firstBytes + 1; length < both.Length - 1; length += 7)
        {
            File.WriteAllBytes(OwnFile, both[..length]);
            Assert.Null(Files.Append(ExampleJob.Of(3)));

            List<string> skipped = [];
            Assert.Equal([ExampleJob.Of(1), ExampleJob.Of(3)], Files.Read(onSkipped: skipped.Add));
            Assert.Contains("not whole", Assert.Single(skipped));
        }
    }

    [Fact]
    public void The_files_are_bounded_and_keep_the_newest()
    {
        const int Count = 6000;
        string name = new('n', 1000);
        for (int id = 1; id <= Count; id++)
        {
            Files.Append(ExampleJob.Of(id) with { Name = name });
        }

        var kept = JobRecord.Merge(Files.Read());
        long bytes = new DirectoryInfo(_tree.PathOf("jobs")).GetFiles().Sum(file => file.Length);

        Assert.InRange(bytes, RecordLimits.MaxFileBytes, (2 * RecordLimits.MaxFileBytes) + 8192);
        Assert.Equal(Enumerable.Range(Count - kept.Count + 1, kept.Count), kept.Select(job => int.Parse(job.Id)));
    }

    [Fact]
    public void A_users_text_stays_text_in_the_file_and_the_table()
    {
        var job = ExampleJob.Of() with { Name = "a\n{\"b\e[2J", User = "\u202e\r" };
        Files.Append(job);

        Assert.Equal([job], Files.Read());
        string[] lines = [.. JobsCommand.Lines([job], asSummaries: false)];
        Assert.Equal(2, lines.Length);
        Assert.DoesNotContain(lines[1], letter => char.IsControl(letter) || letter == '\u202e');
    }

    [Theory]
    [InlineData("2h", "2030-05-10T10:00:00Z")]
    [InlineData(" 7D ", "2030-05-03T12:00:00Z")]
    [InlineData("30 min ago", "2030-05-10T11:30:00Z")]
    [InlineData("yesterday", "2030-05-09T00:00:00Z")]
    [InlineData("2030-05-01T08:00+02:00", "2030-05-01T06:00:00Z")]
    [InlineData("2030-05-01T08:00:00Z", "2030-05-01T08:00:00Z")]
    [InlineData("@1900000000", "2030-03-17T17:46:40Z")]
    public void Since_takes_an_age_or_a_time(string text, string expected) => Assert.Equal(
        Time(expected).ToUnixTimeSeconds(), JobsCommand.ParseSince(text, Time("2030-05-10T12:00:00Z")));

    [Theory]
    [InlineData("7")]
    [InlineData("05/01/2030")]
    [InlineData("soon")]
    public void Since_refuses_what_is_ambiguous(string text) => Assert.Contains(
        "2h or 7d", Assert.Throws<Failure>(() => JobsCommand.ParseSince(text, DateTimeOffset.UnixEpoch)).Message);

    private static DateTimeOffset Time(string text) => DateTimeOffset.Parse(text, CultureInfo.InvariantCulture);
}
