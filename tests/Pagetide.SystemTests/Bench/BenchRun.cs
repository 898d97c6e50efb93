using System.Text.Json.Nodes;

namespace Pagetide.SystemTests.Bench;

/// <summary>
/// Short runs of the shipped benchmark on this machine, in a directory of their own. They leave the cache unfilled.
/// </summary>
public sealed class BenchRun : IDisposable
{
    /// <summary>Under /var/tmp, since /tmp is often in memory.</summary>
    public string Root { get; } = Directory.CreateDirectory($"/var/tmp/pagetide-test-{Guid.NewGuid():N}").FullName;

    public string Scratch => Directory.CreateDirectory(PathOf("scratch")).FullName;

    public JsonNode Result => JsonNode.Parse(File.ReadAllText(PathOf("out/result.json")));

    public string PathOf(string name) => Path.Join(Root, name);

    /// <param name="options">Separated by spaces.</param>
    /// <param name="more">Arguments that may hold spaces.</param>
    public string[] CommandLine(string options, params string[] more) =>
        [Dist.Bench, "run", "--fill", "none", "--settle", "0", "--dir", Scratch, "--out", PathOf("out"),
            .. options.Split(' '), .. more];

    public Command Prepare(string options, params string[] more) => new(Dist.Bench, CommandLine(options, more)[1..]);

    public CommandResult Run(string options, params string[] more) => Prepare(options, more).Run();

    public JsonNode Arm(string name) => ArmOf(Result, name);

    public static JsonNode ArmOf(JsonNode result, string name) =>
        result["arms"].AsArray().Single(arm => (string)arm["name"] == name);

    public JsonNode Round(string arm) => Arm(arm)["rounds"][0];

    public double? Counter(string arm, string name) => (double?)Round(arm)["counters"][name];

    public void AssertNothingIsLeft()
    {
        Assert.Empty(Directory.GetFileSystemEntries(Scratch));
        WaitForItsProcessesToEnd();
    }

    /// <summary>The noise, the daemon and a command each hold a file or a log in the scratch directory.</summary>
    public void WaitForItsProcessesToEnd() =>
        Wait.Until(() => !Command.Run("sh", "-c", "ls -l /proc/[0-9]*/fd").Output.Contains(Scratch));

    public void Dispose() => Directory.Delete(Root, recursive: true);
}
