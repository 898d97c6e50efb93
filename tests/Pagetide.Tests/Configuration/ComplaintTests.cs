using System.Text;
using Pagetide.Tests.Kernel;

namespace Pagetide.Tests.Configuration;

public class ComplaintTests
{
    [Theory]
    [InlineData("polcy = 'paper'", 3, "unknown key 'polcy'. Did you mean 'policy'?")]
    [InlineData("Policy = 'paper'", 3, "Did you mean 'policy'?")]
    [InlineData("watermark = 5", 3, "Did you mean 'watermark', under [paper]?")]
    [InlineData("[paper]\nconfine = true", 4, "Put 'confine' at the top of the file")]
    [InlineData("colour = true", 3, "'man pagetide.toml' lists the keys.")]
    [InlineData("[pagetide]", 3, "unknown table [pagetide]. The tables are [paper]")]
    [InlineData("dry-run = true\ndry_run = false", 4, "set twice. Remove one")]
    [InlineData("policy = paper", 3, "in straight quotes.")]
    [InlineData("policy = “paper”", 3, "in straight quotes.")]
    [InlineData("cache-floor = 512M", 3, "in straight quotes.")]
    [InlineData("policy = 'fast' # why", 3, "bad value 'fast' for 'policy'. It must be \"adaptive\" or \"paper\".")]
    [InlineData("backend = ['node', 'files']", 3, "\"auto\", \"node\", \"cgroup\" or \"files\"")]
    [InlineData("cpus = '3-1'", 3, "such as \"0-3,8\"")]
    [InlineData("cpus = []", 3, "such as \"0-3,8\"")]
    [InlineData("path = ['scratch']", 3, "absolute paths")]
    [InlineData("exclude-path = [\"/a\\u0000\"]", 3, "absolute paths")]
    [InlineData("exclude-cgroup = [['/a']]", 3, "as /proc/PID/cgroup names them")]
    [InlineData("writeback = 'no'", 3, "true or false")]
    [InlineData("metrics-file = '/var/'", 3, "the absolute path of a file")]
    [InlineData("state-dir = '~/run'", 3, "an absolute path")]
    [InlineData("cache-floor = 512", 3, "such as \"512M\"")]
    [InlineData("min-headroom = '1,5G'", 3, "such as \"512M\"")]
    [InlineData("max-headroom = '101%'", 3, "such as \"512M\"")]
    [InlineData("rest-interval = 60", 3, "a time from \"5ms\" to \"1s\"")]
    [InlineData("[paper]\nwatermark = -1", 4, "a whole number")]
    [InlineData("[paper]\nread_requests = 1.5", 4, "a whole number")]
    public void A_complaint_names_the_file_the_line_and_the_fix(string lines, int line, string fix)
    {
        string message = Refusal(Encoding.UTF8.GetBytes($"# A comment\r\n\r\n{lines}\n"));

        Assert.StartsWith($"site.toml:{line}: ", message);
        Assert.Contains(fix, message);
    }

    [Fact]
    public void A_file_cut_at_any_place_is_read_or_refused()
    {
        const string Whole =
            "\"state\\u002ddir\" = \"/a\\tb\\U0001F30A\"\npath = [\"\"\"/c\\\n"
            + "\"\"\", '/d']\n[paper]\nwatermark = 0x1_0";

        Assert.Equal(16, new ConfigFile("site.toml", Whole).Parse().Paper.Watermark);
        Assert.All(Enumerable.Range(0, Whole.Length), length =>
            Assert.True(Record.Exception(new ConfigFile("site.toml", Whole[..length]).Parse) is null or Failure));
    }

    [Fact]
    public void A_legacy_code_page_is_refused_in_a_value_and_not_in_a_comment() =>
        Assert.Equal(
            "site.toml:2: the value of 'path' is not in UTF-8. Save the file as UTF-8.",
            Refusal(Encoding.Latin1.GetBytes("# Für\npath = ['/données']")));

    [Theory]
    [InlineData("path = ", "[", "", "nested too deeply")]
    [InlineData("path = ", "{a=", "", "nested too deeply")]
    [InlineData("", "a.", "a = 1", "lists the keys")]
    [InlineData("[", "a", "]", "The tables are [paper]")]
    [InlineData("path = [", "'/a',", "]", "at most 1024")]
    [InlineData("policy = \"", "\\u001b", "\"", "\"adaptive\" or \"paper\"")]
    [InlineData("policy = ", "a", "", "straight quotes")]
    public void A_long_or_deep_line_gets_a_short_complaint(string start, string repeated, string end, string fix)
    {
        string line = start + string.Concat(Enumerable.Repeat(repeated, 5000)) + end;
        string message = Refusal(Encoding.UTF8.GetBytes("\n" + line));

        Assert.StartsWith("site.toml:2: ", message);
        Assert.Contains(fix, message);
        Assert.InRange(message.Length, 0, 400);
    }

    [Theory]
    [InlineData("/dev/zero", "/dev/zero is over 256 KiB")]
    [InlineData("/dev", "cannot read the configuration /dev: ")]
    [InlineData("/dev/null/site.toml", "cannot read the configuration /dev/null/site.toml: ")]
    public void What_is_not_a_configuration_is_refused(string path, string message) =>
        Assert.StartsWith(message, Assert.Throws<Failure>(() => ConfigFile.Load(path)).Message);

    [Fact]
    public void A_file_of_exactly_the_limit_is_read_to_its_end()
    {
        using FakeTree tree = new() { ["site.toml"] = "\nconfine = true".PadLeft(ConfigText.MaxBytes, '#') };

        Assert.True(ConfigFile.Load(tree.PathOf("site.toml")).Confine);
    }

    private static string Refusal(byte[] file)
    {
        Failure failure = Assert.Throws<Failure>(() => new ConfigFile("site.toml", ConfigText.Decode(file)).Parse());
        Assert.Equal(Failure.BadUsage, failure.ExitCode);
        return failure.Message;
    }
}
