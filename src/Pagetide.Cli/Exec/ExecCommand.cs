using System.CommandLine;
using Pagetide.Linux.Native;

namespace Pagetide.Cli.Exec;

/// <summary>Joins a helper and then becomes the command, so that a launcher sees only the command.</summary>
internal static class ExecCommand
{
    // As in a shell.
    private const int NotExecutable = 126;
    private const int NotFound = 127;

    private const string Order = "Put pagetide's options first, then --, then the command: pagetide exec -- ./model";

    /// <summary>
    /// A read-once stream is to be dropped from its start. Other commands do not wait for the helper.
    /// </summary>
    private static readonly TimeSpan ReadyWithin = TimeSpan.FromSeconds(2);

    public static Command Create()
    {
        Argument<string[]> words = new("COMMAND") { Description = "The command and its arguments, after --." };
        Command command = new("exec", "Protect one command and its descendants. Needs no root.") { words };
        SettingFlags flags = new(command);
        command.SetAction(int (parsed) =>
        {
            string[] arguments = Environment.GetCommandLineArgs();
            int dashes = Array.IndexOf(arguments, "--");
            int wordCount = arguments.Length - dashes - 1;
            if (dashes < 0 || wordCount == 0 || parsed.GetValue(words)?.Length != wordCount)
            {
                if (parsed.GetValue(words) is [['-', ..] first, ..] && Array.IndexOf(arguments, first) < dashes)
                {
                    throw Failure.Usage($"unknown option '{first}'. {Order}");
                }

                throw Failure.Usage(Order);
            }

            // The helper loads them again. A mistake is reported here, where the user can see it.
            Settings settings = flags.Load(parsed, readsDefaultFile: false);
            string[] options = arguments[(Array.IndexOf(arguments, command.Name, 1) + 1)..dashes];
            if (settings.Confine && !Environment.IsPrivilegedProcess)
            {
                throw Failure.Usage("--confine moves kernel threads, which needs root. Leave it out.");
            }

            if (settings is { Backend: BackendKind.Node or BackendKind.Cgroup, DryRun: false }
                && !Environment.IsPrivilegedProcess)
            {
                StandardError.Write(
                    "pagetide: that backend needs root, so the command runs unprotected; leave --backend out\n");
            }
            else if (!HelperSocket.TryJoin(
                options, BuildInfo.Version, settings.ReadOncePaths.Length > 0 ? ReadyWithin : default))
            {
                StandardError.Write("pagetide: cannot start the helper; the command runs unprotected\n");
            }

            int errno = Programs.Become(wordCount);
            int exitCode = errno == Errno.ENOENT ? NotFound : NotExecutable;
            throw new Failure($"cannot run '{arguments[dashes + 1]}': {Errno.Describe(errno)}.", exitCode);
        });
        return command;
    }
}
