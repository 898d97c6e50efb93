using System.CommandLine;

namespace Pagetide.Cli.Daemon;

internal static class RunCommand
{
    public static Command Create()
    {
        Command command = new("run", "Protect this node until stopped.");
        SettingFlags flags = new(command);
        RootFlag root = new(command, description: null);
        command.SetAction(parsed =>
        {
            Settings Load() => flags.Load(parsed, readsDefaultFile: true);
            Settings settings = Load();
            StateDirectory state = new(settings.StateDirectory ?? StateDirectory.DefaultPath);
            using Service service = new(root.Read(parsed), state, settings, Load);
            if (state.Claim() is string problem)
            {
                throw new Failure(problem);
            }

            service.Run();
        });
        return command;
    }
}
