using System.CommandLine;

namespace Pagetide.Cli.Daemon;

internal static class RestoreCommand
{
    public static Command Create()
    {
        Option<string> stateDirectory = SettingFlags.StateDirectory();
        Command command = new("restore", "Undo --confine after the daemon was killed.") { stateDirectory };
        command.SetAction(parsed => Restore(
            parsed.GetValue(stateDirectory)
            ?? ConfigFile.LoadOrDefaults().StateDirectory
            ?? StateDirectory.DefaultPath));
        return command;
    }

    private static void Restore(string path)
    {
        using StateDirectory state = new(path);
        Confiner confiner = new(state);
        if (state.Exists && state.Claim() is string problem)
        {
            throw new Failure(problem);
        }

        bool wasConfined = confiner.HasJournal();
        if (confiner.Restore() is string refused)
        {
            throw new Failure($"cannot restore {refused}. Run this as root.");
        }

        Console.WriteLine(wasConfined ? "The kernel's workers have their CPUs back." : "Nothing to restore.");
    }
}
