using System.CommandLine;
using Pagetide.Linux;

namespace Pagetide.Cli.Status;

/// <summary><c>--root DIR</c>: a captured or generated tree in place of the running kernel's.</summary>
internal sealed class RootFlag
{
    private readonly Option<string> _flag = new("--root") { HelpName = "DIR" };

    public RootFlag(Command command, string description)
    {
        _flag.Description = description;
        command.Options.Add(_flag);
    }

    public KernelRoot Read(ParseResult parsed) => parsed.GetValue(_flag) switch
    {
        null => KernelRoot.Live,
        [_, ..] root when Directory.Exists(root + "/proc") || Directory.Exists(root + "/sys") => new(Path.GetFullPath(root)),
        string root => throw Failure.Usage($"--root '{root}' has neither proc nor sys in it. Name the directory above them."),
    };
}
