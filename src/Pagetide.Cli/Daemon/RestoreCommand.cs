using System.CommandLine;

namespace Pagetide.Cli.Daemon;

internal static class RestoreCommand
{
    public static Command Create()
    {
        Option<string> stateDirectory = SettingFlags.StateDirectory();
        Command command =
            new("restore", "Give kswapd and the kernel's workers their CPUs back after a crash.") { stateDirectory };
        command.SetAction(parsed => Restore(
            parsed.GetValue(stateDirectory)
            ?? ConfigFile.LoadOrDefaults().StateDirectory
            ?? StateDirectory.DefaultPath));
        return command;
    }

    private static void Restore(string path)
    {
        using StateDirectory state = new(path);
        KernelThreadMasks masks = new(state);
        if (state.Exists && state.Claim() is string problem)
        {
            throw new Failure(problem);
        }

        bool wereMoved = masks.HasJournal;
        if (masks.Restore() is string refused)
        {
            throw new Failure($"cannot restore {refused}. Run this as root.");
        }

        Console.WriteLine(wereMoved ? "The kernel's workers have their CPUs back." : "Nothing to restore.");
    }
}
