using System.CommandLine;

namespace Pagetide.Cli.Status;

/// <summary><c>--root DIR</c>: a captured or generated tree in place of the running kernel's.</summary>
internal sealed class RootFlag
{
    private readonly Option<string> _flag = new("--root") { HelpName = "DIR" };

    /// <param name="description">Null hides the flag from the help.</param>
    public RootFlag(Command command, string? description)
    {
        (_flag.Description, _flag.Hidden) = (description, description is null);
        command.Options.Add(_flag);
    }

    public KernelRoot Read(ParseResult parsed)
    {
        if (parsed.GetValue(_flag) is not string root)
        {
            return KernelRoot.Live;
        }

        if (root.Length == 0 || !(Directory.Exists(root + "/proc") || Directory.Exists(root + "/sys")))
        {
            throw Failure.Usage($"--root '{root}' has neither proc nor sys in it. Name the directory above them.");
        }

        return new(Path.GetFullPath(root));
    }
}
