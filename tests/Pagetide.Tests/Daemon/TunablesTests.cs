using Pagetide.Tests.Kernel;

namespace Pagetide.Tests.Daemon;

[Collection(nameof(WholeProcess))]
public sealed class TunablesTests : IDisposable
{
    private static readonly PaperSettings Paper = new();

    private readonly FakeTree _tree = new();
    private readonly CapturedLog _log = new();
    private readonly StateDirectory _state;
    private readonly Tunables _tunables;

    public TunablesTests()
    {
        _state = new(_tree.Root.Directory);
        _tunables = new(_state, _log.Log);
        _tunables.Write(Paper);
    }

    [Fact]
    public void The_files_start_with_the_published_numbers() =>
        Assert.Equal(
            ("262144\n", "1048576\n", "1500\n"),
            (_tree["min_free_pages"], _tree["watermark"], _tree["read_requests"]));

    [Fact]
    public void An_echo_changes_a_number_and_is_logged_once()
    {
        (_tree["watermark"], _tree["read_requests"]) = ("4096\n", "\ufeff 0\r\n");

        Assert.Equal(Paper with { Watermark = 4096, ReadRequests = 0 }, _tunables.Read(_tunables.Read(Paper)));
        Assert.Equal(["watermark is now 4096", "read_requests is now 0"], _log.ReadLines());
    }

    [Theory]
    [InlineData("-1", "-1")]
    [InlineData("4G\n", "4G")]
    [InlineData("99999999999999", "99999999999999")]
    [InlineData("1\n2\e", @"1\x0a2\x1b")]
    public void A_bad_value_is_logged_once_and_the_old_one_written_back(string text, string shown)
    {
        _tree["watermark"] = text;

        Assert.Equal(Paper, _tunables.Read(_tunables.Read(Paper)));
        Assert.Equal("1048576\n", _tree["watermark"]);
        Assert.Equal(
            [$"warning: bad value '{shown}' in watermark: it must be a whole number, such as 1500; keeping 1048576"],
            _log.ReadLines());
    }

    [Fact]
    public void A_file_caught_in_the_middle_of_an_echo_is_left_for_one_more_look()
    {
        _tree["watermark"] = "";

        _tunables.Read(Paper);
        Assert.Equal("", _tree["watermark"]);
        _tunables.Read(Paper);
        Assert.Equal("1048576\n", _tree["watermark"]);
    }

    [Fact]
    public void A_deleted_file_comes_back_without_a_complaint()
    {
        File.Delete(_tree.PathOf("watermark"));

        Assert.Equal(Paper, _tunables.Read(Paper));
        Assert.Equal("1048576\n", _tree["watermark"]);
        Assert.Empty(_log.ReadLines());
    }

    public void Dispose()
    {
        _state.Dispose();
        _log.Dispose();
        _tree.Dispose();
    }
}
