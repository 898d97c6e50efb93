using Pagetide.Harness.Host;

namespace Pagetide.SystemTests.Host;

/// <summary>A test of the shipped binary on this machine's own kernel, in a directory of its own.</summary>
public abstract class HostTest : IDisposable
{
    protected const long MiB = 1 << 20;

    protected Sandbox Sandbox { get; } = new();

    public void Dispose()
    {
        Sandbox.Dispose();
        GC.SuppressFinalize(this);
    }

    protected static void AssertRefused(CommandResult result, int exitCode, string cause)
    {
        Assert.True(result.ExitCode == exitCode, result.ToString());
        Assert.Matches(@"^pagetide: [^\n]+\n\z", result.Error);
        Assert.Contains(cause, result.Error);
        Assert.Empty(result.Output);
    }

    protected CommandResult RunToItsEnd(params string[] flags) =>
        Command.Run(Dist.Pagetide, ["run", "--no-steer", .. Sandbox.Flags, .. flags]);

    /// <summary>Runs bash in the sandbox, with the words of <c>pagetide exec ... --</c> as its arguments.</summary>
    protected Command Script(string script) =>
        new("bash", ["-euc", script, "bash", Dist.Pagetide, "exec", .. Sandbox.Flags, "--"])
        {
            WorkingDirectory = Sandbox.Root,
        };

    /// <summary>The process ids of the helpers that serve this sandbox.</summary>
    protected string[] Helpers() =>
    [
        .. ThisMachine.ReadEach(
                Directory.GetDirectories("/proc").Where(path => char.IsAsciiDigit(path[^1])),
                path => (path, Words: File.ReadAllText(path + "/cmdline").Split('\0')))
            .Where(process => process.Words is [_, "helper", "--listener", ..] && process.Words.Contains(Sandbox.Root))
            .Select(process => Path.GetFileName(process.path)),
    ];
}
