using System.Text.RegularExpressions;

namespace Pagetide.SystemTests.Packaging;

/// <summary>The man pages and the completion must name exactly what <c>--help</c> names.</summary>
[Trait(Part.Name, Part.Release)]
[Trait(Part.Name, Part.SlowHost)]
public sealed class ManualTests
{
    [Theory]
    [InlineData("pagetide")]
    [InlineData("pagetide-bench")]
    public void The_man_page_has_each_command_with_its_options(string program)
    {
        var page = File.ReadAllText(Repository.PathOf($"packaging/man/{program}.1"));
        var subsections =
            Regex.Matches(page, @"^\.Ss (?<title>.*)\n(?<text>(?:(?!\.S[sh] ).*\n)*)", RegexOptions.Multiline);

        Assert.Equal(Commands(program), Find(page, @"^\.Ss ([\w-]+)$"));
        Assert.All(Commands(program), command =>
        {
            var about = subsections.Where(each => each.Groups["title"].Value.Split(' ').Contains(command));
            var text = string.Concat(about.Select(each => each.Groups["text"].Value));
            Assert.Equal(Options(program, command), Find(text, @"^\.It Fl -([\w-]+)").Select(name => $"--{name}"));
        });
    }

    [Theory]
    [InlineData("pagetide")]
    [InlineData("pagetide-bench")]
    public void Completion_offers_each_command_with_its_options_and_their_choices(string program)
    {
        Assert.Equal(["--version", .. Commands(program)], Complete(program, ""));
        Assert.All(Commands(program), command =>
        {
            Assert.Equal(Options(program, command), Complete(program, command, "--"));
            var help = Help(program, command);
            foreach (Match option in Regex.Matches(help, @"^  (--[\w-]+) <([a-z]+\|[a-z|]+)", RegexOptions.Multiline))
            {
                Assert.Equal(
                    Find(option.Groups[2].Value, "([a-z]+)"),
                    Complete(program, command, option.Groups[1].Value, ""));
            }
        });
    }

    [Fact]
    public void Completion_leaves_the_options_of_a_wrapped_command_alone() =>
        Assert.Empty(Complete("pagetide", "exec", "--", "ls", "--"));

    [Fact]
    public void The_man_pages_are_well_formed()
    {
        var pages = Directory.GetFiles(Repository.PathOf("packaging/man"));
        Command.Run("mandoc", ["-Tlint", "-Wwarning", .. pages]).Check();
    }

    private static string Help(string program, params string[] command) =>
        Command.Run(Dist.Find(program), [.. command, "--help"]).Check();

    private static string[] Commands(string program) => Find(Help(program).Split("Commands:")[1], @"^  ([\w-]+)");

    private static string[] Options(string program, string command) => Find(Help(program, command), @"^  (--[\w-]+)");

    private static string[] Complete(params string[] words)
    {
        const string PressTab = """
            source "$0"
            COMP_WORDS=("$@") COMP_CWORD=$(($# - 1))
            _pagetide "$1" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"
            printf '%s\n' "${COMPREPLY[@]}"
            """;
        var offered = Command.Run("bash", ["-c", PressTab, Repository.PathOf("packaging/completion.bash"), .. words]);
        return Find(offered.Check(), "^(?!--help$)(.+)");
    }

    internal static string[] Find(string text, string pattern) =>
    [
        .. Regex.Matches(text, pattern, RegexOptions.Multiline)
            .Select(match => match.Groups[1].Value)
            .Order(StringComparer.Ordinal),
    ];
}
