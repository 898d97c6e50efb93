using System.Diagnostics;
using System.Text;
using System.Text.RegularExpressions;
using Pagetide.Tests.Kernel;

namespace Pagetide.Tests.Status;

public partial class WatchTests
{
    private static readonly StatusReport Report = ExampleStatus.Report(ExampleStatus.Daemon());

    [GeneratedRegex(@"\e\[\d+m")]
    private static partial Regex Colour { get; }

    [Fact]
    public void The_bar_shows_use_cache_and_free_memory_and_marks_the_level_of_kswapd() =>
        Assert.Equal(
            "node 0    ##########====================......|...",
            new WatchScreen(false, false).Draw(Report, 50, 24)[^1]);

    [Theory]
    [InlineData("TERM=xterm LANG=C.UTF-8", true, true)]
    [InlineData("TERM=xterm LANG=C.UTF-8 NO_COLOR=1", false, true)]
    [InlineData("TERM=xterm LANG=C.UTF-8 NO_COLOR= LC_ALL=C", true, false)]
    public void Colour_and_blocks_follow_the_environment(string variables, bool hasColour, bool hasBlocks)
    {
        string screen = string.Concat(For(variables).Draw(Report, 80, 24));

        Assert.Equal((hasColour, hasBlocks), (screen.Contains('\e'), !Ascii.IsValid(screen)));
    }

    [Theory]
    [InlineData("TERM=dumb")]
    [InlineData("LANG=C")]
    public void A_terminal_that_cannot_move_its_cursor_gets_no_screen(string variables) => Assert.Null(For(variables));

    [Fact]
    public void The_screen_fits_every_size_and_cuts_no_character_in_two()
    {
        string mount = "/" + string.Concat(Enumerable.Repeat("🌊", 60));
        StatusReport report = ExampleStatus.Report(ExampleStatus.Daemon() with { StuckMounts = [mount] });
        WatchScreen screen = new(usesColour: true, usesUnicode: true);
        for (int width = 1; width <= 130; width++)
        {
            List<string> lines = screen.Draw(report, width, height: 200);

            Assert.All(lines, line => Assert.InRange(Colour.Replace(line, "").Length, 0, width));
            Assert.DoesNotContain(Rune.ReplacementChar, string.Join('\n', lines).EnumerateRunes());
        }

        Assert.Equal(3, screen.Draw(report, 80, height: 3).Count);
    }

    [Fact]
    public async Task In_a_pipe_it_prints_plain_lines_and_ends_when_the_reader_does()
    {
        using FakeTree tree = new()
        {
            ["proc/meminfo"] = KernelText.MemInfo(8000, 4000),
            ["proc/zoneinfo"] = KernelText.Zone(0, "Normal", 1034, 10, 2000),
        };
        string[] arguments =
            [typeof(StatusReport).Assembly.Location, "status", "--watch", "--root", tree.Root.Directory];
        string dotnet = Environment.GetEnvironmentVariable("DOTNET_HOST_PATH") ?? "dotnet";
        using Process watch = Process.Start(new ProcessStartInfo(dotnet, arguments)
        {
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            Environment = { ["TERM"] = "xterm" },
        });
        try
        {
            Assert.Matches(
                @"^\S+Z headroom 0=4 MiB; I/O unknown; kswapd unknown; not acting: no daemon is running$",
                await watch.StandardOutput.ReadLineAsync());
            watch.StandardOutput.Close();
            Assert.DoesNotContain(
                "   at ",
                await watch.StandardError.ReadToEndAsync().WaitAsync(TimeSpan.FromMinutes(2)));
        }
        finally
        {
            watch.Kill();
        }
    }

    private static WatchScreen For(string variables) =>
        WatchScreen.For(variables.Split(' ')
            .Select(variable => variable.Split('='))
            .ToDictionary(pair => pair[0], pair => pair[1])
            .GetValueOrDefault);
}
