using System.Text.Json.Nodes;
using Pagetide.Harness.Host;

namespace Pagetide.SystemTests.Released;

/// <summary>
/// Holds the interfaces of pagetide 0.1.0 (commit 973dabc). An addition passes; a removal or a rename fails.
/// If one of these tests fails, change the program, not the test or its fixture.
/// </summary>
/// <remarks>
/// That commit's pagetide-bench made the fixtures: result.json with the command line recorded in it, and from that
/// report.json (<c>report --json</c>), projection.json (<c>project --json --nodes 1,4</c>) and table-rows.txt.
/// </remarks>
public abstract class ReleasedTest : IDisposable
{
    protected Sandbox Sandbox { get; } = new();

    public void Dispose()
    {
        // The helper of exec outlives its command for a moment, and could create its state directory again.
        Wait.Until(() => !CommandLines().Exists(line => line.Contains(Sandbox.Root, StringComparison.Ordinal)));
        Sandbox.Dispose();
        GC.SuppressFinalize(this);
    }

    protected static string Fixture(string name) =>
        Repository.PathOf($"tests/Pagetide.SystemTests/Released/Fixtures/{name}");

    protected static JsonNode ReadJson(string path) => JsonNode.Parse(File.ReadAllText(path));

    protected static JsonNode Json(CommandResult result) => JsonNode.Parse(result.Check());

    protected static void AssertExit(int exitCode, string cause, CommandResult result) =>
        Assert.True(
            result.ExitCode == exitCode && result.Error.Contains(cause, StringComparison.Ordinal),
            $"Expected exit status {exitCode} and \"{cause}\". {result}");

    /// <summary>Runs pagetide in the sandbox. The word SANDBOX stands for the flags that make it harmless.</summary>
    protected CommandResult RunPagetide(string line, params string[] more) =>
        Run(Dist.Pagetide, [.. Words(line).SelectMany(Expand), .. more]);

    protected CommandResult RunBench(string line, params string[] more) => Run(Dist.Bench, [.. Words(line), .. more]);

    /// <summary>One node of 16 GiB, full of cold cache.</summary>
    protected KernelTree GenerateTree() => new KernelTree(Sandbox.PathOf("tree")).Generate();

    private static string[] Words(string line) => line.Split(' ', StringSplitOptions.RemoveEmptyEntries);

    private static List<string> CommandLines() => ThisMachine.ReadEach(
        Directory.GetDirectories("/proc").Where(path => char.IsAsciiDigit(path[^1])),
        path => File.ReadAllText(path + "/cmdline"));

    private string[] Expand(string word) => word == "SANDBOX" ? [.. Sandbox.Flags, "--dry-run"] : [word];

    private CommandResult Run(string program, string[] arguments) =>
        new Command(program, arguments) { WorkingDirectory = Sandbox.Root }.Run();
}
