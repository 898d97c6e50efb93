using System.CommandLine;
using System.Text.Json;
using Microsoft.Win32.SafeHandles;

namespace Pagetide.Cli.Status;

internal static class StatusCommand
{
    /// <summary>For a terminal. The daemon's own file and <c>--watch</c> keep to one line.</summary>
    public static StatusJson IndentedJson => new(new(StatusJson.Default.Options) { WriteIndented = true });

    public static Command Create()
    {
        Option<bool> json = Flags.Json();
        Option<bool> watch = Flags.Switch("--watch", "Show a live view; in a pipe, print a line each second.");
        Option<string> stateDirectory = SettingFlags.StateDirectory();
        Command command = new("status", "Show memory, I/O, kswapd, and what the daemon is doing and why.")
        {
            json,
            watch,
            stateDirectory,
        };
        RootFlag rootFlag = new(command, "Read a capture of proc and sys under DIR.");
        command.SetAction(parsed =>
        {
            KernelRoot root = rootFlag.Read(parsed);
            StatusReader reader = new(root, parsed.GetValue(stateDirectory));
            Thread.Sleep(root.IsLive ? Waits.RateWindow : TimeSpan.Zero);
            if (parsed.GetValue(watch))
            {
                Watch(reader, parsed.GetValue(json));
            }

            Console.WriteLine(parsed.GetValue(json)
                ? JsonSerializer.Serialize(reader.Read(), IndentedJson.StatusReport)
                : string.Join('\n', StatusText.Lines(reader.Read())));
        });
        return command;
    }

    // Runs until a signal ends it. It changes no terminal mode, so there is nothing to put back.
    private static void Watch(StatusReader reader, bool asJson)
    {
        WatchScreen? screen = Console.IsOutputRedirected ? null : WatchScreen.For(Environment.GetEnvironmentVariable);

        // Unlike the console's stream, this one reports a closed pipe even if SIGPIPE is ignored.
        FileStream stream = new(new SafeFileHandle(1, ownsHandle: false), FileAccess.Write);
        using StreamWriter output = new(stream) { AutoFlush = true };
        while (true)
        {
            StatusReport report = reader.Read();
            output.Write(asJson
                ? JsonSerializer.Serialize(report, StatusJson.Default.StatusReport) + "\n"
                : Frame(screen, report));
            Thread.Sleep(Waits.Watch);
        }
    }

    private static string Frame(WatchScreen? screen, StatusReport report)
    {
        if (screen is null)
        {
            return WatchScreen.Line(report) + "\n";
        }

        // The last column and row stay empty, or the terminal would wrap and scroll.
        int width = Console.WindowWidth is int columns and > 0 ? columns - 1 : 79;
        int height = Console.WindowHeight is int rows and > 0 ? rows - 1 : 24;
        const string Home = "\e[H", ClearRestOfLine = "\e[K", ClearBelow = "\e[J";
        var lines = screen.Draw(report, width, height).Select(line => line + ClearRestOfLine + "\n");
        return Home + string.Concat(lines) + ClearBelow;
    }
}
