using System.CommandLine;
using System.Text;
using Pagetide.Tests.Kernel;

namespace Pagetide.Tests.Configuration;

public class SettingTests
{
    private const string EveryKey = """
        # Für alle Knoten
        policy = "paper"
        backend = "files"
        cpus = "0-2,8"
        path = ["/scratch", "/données"]
        exclude-path = "/scratch/hot"
        exclude-cgroup = ["/system.slice"]
        exclude-filesystem = ["NFS", "fuse.*"]
        read-once = ["/scratch/input"]
        steer = false
        make-room = true
        gpu-nodes = "4-5"
        writeback = false
        confine = true
        dry-run = true
        metrics-file = "/var/m.prom"
        state-dir = "/run/other"
        cache-floor = "1.5 GiB"
        min-headroom = "512M"
        max-headroom = "12.5%"
        rest-interval = "250ms"

        [paper]
        min_free_pages = 1_000
        watermark = 2000
        read_requests = 0

        """;

    public static TheoryData<byte[]> Savings =>
    [
        Encoding.UTF8.GetBytes(EveryKey),
        Encoding.UTF8.GetBytes("\ufeff" + EveryKey.Replace("\n", "\r\n") + "\x1a"),
        Encoding.UTF8.GetBytes(EveryKey.Replace('\n', '\r')),
        Encoding.UTF8.GetBytes(EveryKey.Replace(" = ", "\u00a0=\t").TrimEnd()),
        Encoding.Unicode.GetBytes("\ufeff" + EveryKey),
        Encoding.Unicode.GetBytes(EveryKey.Replace("é", @"\u00e9")),
        Encoding.BigEndianUnicode.GetBytes("\ufeff" + EveryKey),
        Encoding.UTF32.GetBytes("\ufeff" + EveryKey),
    ];

    [Theory]
    [MemberData(nameof(Savings), DisableDiscoveryEnumeration = true)]
    public void Every_key_is_read_however_the_file_was_saved(byte[] file)
    {
        Settings settings = Parse(ConfigText.Decode(file));

        Assert.Equal(["/scratch", "/données"], settings.Paths);
        Assert.Equal(["/scratch/hot"], settings.ExcludedPaths);
        Assert.Equal(["/scratch/input"], settings.ReadOncePaths);
        Assert.Equal(["/system.slice"], settings.ExcludedCgroups);
        Assert.Equal(["nfs", "fuse.*"], settings.ExcludedFileSystems);
        Assert.Equal(
            new Settings
            {
                Policy = PolicyKind.Paper,
                Backend = BackendKind.Files,
                Cpus = CpuSet.Of(0, 1, 2, 8),
                Steer = false,
                MakeRoom = true,
                GpuNodes = CpuSet.Of(4, 5),
                Confine = true,
                DryRun = true,
                MetricsFile = "/var/m.prom",
                StateDirectory = "/run/other",
                Tuning = new()
                {
                    Writeback = false,
                    CacheFloor = Amount.OfBytes(1536 * Units.MiB),
                    MinHeadroom = Amount.OfBytes(512 * Units.MiB),
                    MaxHeadroom = Amount.OfPercent(12.5),
                    RestInterval = TimeSpan.FromMilliseconds(250),
                },
                Paper = new() { MinFreePages = 1000, Watermark = 2000, ReadRequests = 0 },
            },
            settings with
            {
                Paths = [],
                ExcludedPaths = [],
                ExcludedCgroups = [],
                ExcludedFileSystems = [],
                ReadOncePaths = [],
            });
    }

    [Fact]
    public void The_example_above_leaves_no_key_out() =>
        Assert.All(SettingKeys.All, key => Assert.Contains($"\n{key.Name.Split('.')[^1]} = ", EveryKey));

    [Theory]
    [InlineData("", "policy = 'Adaptive'\nbackend = 'AUTO'\ncpus = 'auto'\nmin-headroom = 'Auto'\nmetrics-file = ''")]
    [InlineData("dry-run = true", "dry_run = \"true\"")]
    [InlineData("cpus = '1-3'", "cpus = [1, '2-3']")]
    [InlineData("cache-floor = '1G'", "cache-floor = 1073741824")]
    [InlineData("[paper]\nwatermark = 9", "paper.watermark = 9")]
    [InlineData("[paper]\nwatermark = 9", "paper = { watermark = 9 }")]
    public void Another_spelling_means_the_same(string usual, string other) => Assert.Equal(Parse(usual), Parse(other));

    [Fact]
    public void A_flag_wins_over_the_file_and_leaves_its_other_keys()
    {
        using FakeTree tree = new() { ["site.toml"] = "policy = 'paper'\nbackend = 'node'\nexclude-cgroup = ['/a']" };

        Settings settings = Load(
            "--config", tree.PathOf("site.toml"),
            "--policy", "adaptive", "--exclude-cgroup", "/b", "--no-writeback", "--state-dir", "here");

        Assert.Equal(
            (PolicyKind.Adaptive, BackendKind.Node, false),
            (settings.Policy, settings.Backend, settings.Tuning.Writeback));
        Assert.Equal(["/b"], settings.ExcludedCgroups);
        Assert.Equal(Path.GetFullPath("here"), settings.StateDirectory);
    }

    [Theory]
    [InlineData("--policy", "fast", "bad value 'fast' for --policy. It must be \"adaptive\" or \"paper\".")]
    [InlineData("--path", "/dev/null", "--path /dev/null is not a directory.")]
    [InlineData("--cpus", "8191", "no CPU of '8191' is online.")]
    public void A_bad_flag_is_named(string flag, string value, string message) =>
        Assert.StartsWith(message, Assert.Throws<Failure>(() => Load(flag, value)).Message);

    [Theory]
    [InlineData("--state-dir")]
    [InlineData("--config")]
    public void An_empty_path_is_bad_usage(string flag)
    {
        Command command = new("status") { SettingFlags.StateDirectory(), SettingFlags.Config() };

        Assert.StartsWith($"{flag} is empty.", Assert.Single(command.Parse([flag, ""]).Errors).Message);
    }

    private static Settings Parse(string text) => new ConfigFile("site.toml", text).Parse();

    private static Settings Load(params string[] arguments)
    {
        Command command = new("run");
        return new SettingFlags(command).Load(command.Parse(arguments), readsDefaultFile: false);
    }
}
