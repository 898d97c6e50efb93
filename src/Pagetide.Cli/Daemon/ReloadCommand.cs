using System.CommandLine;

namespace Pagetide.Cli.Daemon;

/// <summary>SIGHUP, with an answer: the daemon's status says how the reload went.</summary>
internal static class ReloadCommand
{
    public static Command Create()
    {
        Option<string> stateDirectory = SettingFlags.StateDirectory();
        Command command =
            new("reload", "Have the daemon read its configuration again, and fail if it refuses.") { stateDirectory };
        command.SetAction(parsed =>
        {
            List<string> notes = [];
            DaemonSnapshot? Find() => DaemonFinder.Find(parsed.GetValue(stateDirectory), notes);
            DaemonSnapshot before = Find() ?? throw new Failure(notes[0]);
            if (DaemonProcess.Reload(before.Pid) is string refused)
            {
                throw new Failure($"cannot signal the daemon: {refused}. Run this as its user.");
            }

            for (Deadline deadline = new(Waits.DaemonAnswer); !deadline.HasPassed; Thread.Sleep(Waits.Poll))
            {
                if (Find() is DaemonSnapshot after && after.Reloads > before.Reloads)
                {
                    return after.ConfigError is null
                        ? 0
                        : throw Failure.Usage($"the daemon keeps its old settings: {after.ConfigError}");
                }
            }

            throw new Failure("the daemon has not answered. See 'pagetide status' and its log.");
        });
        return command;
    }
}
