using System.Text;
using System.Text.Json;
using Pagetide.Cli;
using Pagetide.Cli.Configuration;
using Pagetide.Cli.Reporting;
using Pagetide.Cli.Status;
using Pagetide.Core.Control;
using Pagetide.Core.Cpus;
using Pagetide.Core.Policies;
using Pagetide.Core.Text;
using Pagetide.Tests.Status;
using static Pagetide.Fuzz.Target;

namespace Pagetide.Fuzz;

/// <summary>What people type, and the file that the daemon leaves for <c>status</c>.</summary>
internal static class TextTargets
{
    public static Target[] All =>
    [
        new("config", Config, () =>
        [
            "policy = \"paper\" # why\nbackend = 'files'\ncpus = [\"0-3\", 8]\npath = [\"/a\",\n\"/b\"]\n"
            + "confine = true\nmetrics-file = \"/m\"\n",
            "cache-floor = \"1.5 GiB\"\nmin-headroom = \"2%\"\n"
            + "rest-interval = \"\"\"250ms\"\"\"\n[paper]\nwatermark = 1_000\n",
            "paper = { read_requests = 0x10 }\n\"state-dir\" = \"/\\u0041\"\n"
            + "a.b = 1979-05-27T07:32:00Z\nc = 1e3\n[[d]]\n",
        ]),
        new("values", Values, () => ["1.5 GiB", "12.5%", "250ms", "0-3,8,8191", "a\e[0m\u202e"]),
        new("status", Status, () =>
        [
            JsonSerializer.Serialize(
                ExampleStatus.Daemon(ReasonCode.NoBackend) with { StuckMounts = ["/a\u001b"] },
                StatusJson.Default.DaemonSnapshot),
        ]),
    ];

    public static void Print(StatusReport report)
    {
        List<string> screen = new WatchScreen(usesColour: false, usesUnicode: true).Draw(report, width: 70, height: 24);
        Require(screen.Count <= 24 && screen.TrueForAll(line => line.Length <= 70), "the screen fits");
        string json = JsonSerializer.Serialize(report, StatusJson.Default.StatusReport);
        RequireInert([.. StatusText.Lines(report), .. screen, WatchScreen.Line(report), json]);
    }

    private static void Config(byte[] input)
    {
        try
        {
            Settings settings = new ConfigFile("site.toml", ConfigText.Decode(input)).Parse();
            Require(
                settings.Cpus?.IsEmpty != true && settings.Paths.All(Path.IsPathRooted),
                "accepted settings are usable");
        }
        catch (Failure refusal)
        {
            Require(
                refusal.ExitCode == Failure.BadUsage
                    && refusal.Message.StartsWith("site.toml:", StringComparison.Ordinal),
                "a refusal names the file");
            Require(refusal.Message.Length < 500, "a refusal is short enough for its fix to be seen");
        }
    }

    private static void Values(byte[] input)
    {
        string text = Encoding.UTF8.GetString(input);
        Require(
            !SettingKeys.TryParseAmount(text, out Amount amount) || amount is { Bytes: >= 0, Percent: >= 0 and <= 100 },
            "an amount is in range");
        Require(
            !Units.TryParseDuration(text, out TimeSpan duration) || duration >= TimeSpan.Zero,
            "a time is not negative");
        Require(
            !CpuSet.TryParse(input, out CpuSet cpus)
                || (CpuSet.TryParse(cpus.ToString(), out CpuSet again) && again == cpus),
            "a CPU list reads back");
        RequireInert([SafeText.Escape(text)]);
    }

    private static void Status(byte[] input)
    {
        if (DaemonFinder.Parse(input) is DaemonSnapshot daemon)
        {
            Print(ExampleStatus.Report(daemon) with { Io = new(Math.Max(0, daemon.CacheGrowthBytesPerSecond), []) });
        }
    }
}
