using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Pagetide.Harness.Host;

namespace Pagetide.SystemTests.Released;

/// <summary>The configuration keys and the tunable files.</summary>
public sealed class ConfigurationTests : ReleasedTest
{
    private const long GiB = 1L << 30;

    private static readonly string Released = File.ReadAllText(Fixture("pagetide.toml"));
    private static readonly string[] Tunables = ["min_free_pages", "read_requests", "watermark"];

    public static TheoryData<string> Keys => [.. Regex.Matches(Released, @"(?m)^\S+(?= = )").Select(key => key.Value)];

    [Fact]
    public void The_released_file_is_accepted_as_it_is() =>
        AssertExit(0, "", RunPagetide("doctor --config", Fixture("pagetide.toml")));

    // Also covers the keys whose effect shows only in a guest, or which the sandbox's flags override.
    [Theory]
    [MemberData(nameof(Keys))]
    public void Every_key_is_parsed_and_a_bad_value_exits_2(string key)
    {
        string config = Sandbox.Write("bad.toml", Regex.Replace(Released, $"(?m)^{key} = .*", $"{key} = \"bad\""));

        CommandResult result = RunPagetide("doctor --config", config);

        AssertExit(2, key, result);
        Assert.Contains("bad value", result.Error);
    }

    [Fact]
    public void The_values_take_effect_under_the_papers_policy()
    {
        using Daemon daemon = Start(GenerateTree());

        JsonNode status = daemon.Status;
        Assert.Equal("paper", (string)status["policy"]);
        Assert.True((bool)status["dry_run"]);
        Assert.Equal(ThisMachine.Cpus.Last, (string)status["cpus"]);
        Assert.Equal("ready", (string)Daemon.Backend(status, "cgroup")["state"]);
        Assert.Equal("unavailable", (string)Daemon.Backend(status, "node")["state"]);
        Assert.Equal(1111, (double)status["reason"]["threshold"]);
        Assert.Equal(["1111", "2222", "3333"], Tunables.Select(Tunable));
        Wait.Until(() => File.Exists(Sandbox.PathOf("pagetide.prom")));
    }

    [Fact]
    public void The_values_take_effect_under_the_adaptive_policy()
    {
        KernelTree tree = GenerateTree();
        long cacheBytes = (long)Json(RunPagetide("status --json", tree.Flags))["nodes"][0]["cache_bytes"];
        using Daemon daemon = Start(tree, "--policy", "adaptive");

        // min-headroom raises the target from 256 MiB, and max-headroom stops it at 6.25% of 16 GiB.
        JsonNode pool = daemon.Status["pools"][0];
        Assert.Equal(GiB, (long)pool["target_bytes"]);
        Assert.Equal(cacheBytes - (8 * GiB), (long)pool["reclaimable_bytes"]);

        // The default rest-interval allows 17 ticks a second. SIGHUP makes an idle daemon publish its status.
        daemon.Await(status =>
        {
            daemon.Signal("HUP");
            return (long)status["ticks"] > 20 + (40 * (double)status["uptime_seconds"]);
        });
    }

    [Fact]
    public void A_file_under_exclude_path_is_not_tracked()
    {
        KernelTree tree = GenerateTree();
        Directory.CreateDirectory(Sandbox.PathOf("excluded"));
        string config = Sandbox.Write("exclude.toml", $"exclude-path = [\"{Sandbox.PathOf("excluded")}\"]\n");
        using PacedReader reader = new(
            64, Sandbox.SparseFile("excluded/stream", 64 * GiB), Sandbox.SparseFile("stream", 64 * GiB));
        using Daemon daemon = new(Sandbox, [.. tree.Flags, "--backend", "files", "--config", config]);
        long stolenBytes = 0;
        using Repeater io = new(TimeSpan.FromMilliseconds(10), () => tree.Advance(0, stolenBytes += 8 << 20));

        // One process holds both files, so one scan finds both.
        long ticks = (long)daemon.Await(status => (int)status["tracked_files"] > 0)["ticks"];

        Assert.Equal(1, (int)daemon.Await(status => (long)status["ticks"] > ticks)["tracked_files"]);
    }

    [Fact]
    public void The_tunable_files_have_their_defaults_and_take_new_values()
    {
        using Daemon daemon = new(Sandbox, [.. GenerateTree().Flags, "--policy", "paper", "--dry-run"]);
        Assert.Equal(["262144", "1500", "1048576"], Tunables.Select(Tunable));

        Array.ForEach(Tunables, name => Sandbox.Write($"state/{name}", "7654321\n"));

        // The tree has fewer free pages than that, and no disk reads.
        daemon.Await(status =>
            (string)status["reason"]["code"] == "few_reads" && (double)status["reason"]["threshold"] == 7654321);
        daemon.AwaitLog("watermark is now 7654321");
        Sandbox.Write("state/watermark", "bad\n");
        Wait.Until(() => Tunable("watermark") == "7654321");
    }

    private string Tunable(string name) => File.ReadAllText(Sandbox.PathOf($"state/{name}")).Trim();

    /// <summary>Starts a daemon on the released file, with its paths and CPU moved to ones that exist here.</summary>
    private Daemon Start(KernelTree tree, params string[] flags)
    {
        string text = Released.Replace("/scratch", Sandbox.Root).Replace("\"1\"", $"\"{ThisMachine.Cpus.Last}\"");
        return new(Sandbox, [.. tree.Flags, "--config", Sandbox.Write("pagetide.toml", text), .. flags]);
    }
}
