using System.Runtime.InteropServices;
using Pagetide.Tests.Kernel;

namespace Pagetide.Tests.Daemon;

/// <summary>The real log, with standard error pointed at a file.</summary>
internal sealed partial class CapturedLog : IDisposable
{
    private const string Mark = "end of the lines so far";

    private readonly FakeTree _tree = new() { ["log"] = "" };
    private readonly Descriptor _standardError = new(dup(2));

    public CapturedLog()
    {
        using Descriptor file = Descriptor.Open(_tree.PathOf("log"), Libc.O_WRONLY);
        Libc.dup2(file.Fd, 2);
        Log = new(new());
    }

    public Log Log { get; }

    /// <summary>Everything logged, without the times. Call it once, at the end.</summary>
    public string[] ReadLines()
    {
        Log.Write(Level.Info, Mark);
        Assert.True(SpinWait.SpinUntil(() => _tree["log"].Contains(Mark), TimeSpan.FromMinutes(1)));
        return [.. _tree["log"].Split('\n')[..^2].Select(line => line.Split(' ', 2)[1])];
    }

    public void Dispose()
    {
        // A late line would land in the next test's file.
        Log.Flush();
        Libc.dup2(_standardError.Fd, 2);
        _standardError.Dispose();
        _tree.Dispose();
    }

    [LibraryImport("libc")]
    private static partial int dup(int fd);
}
