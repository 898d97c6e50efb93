using System.CommandLine;
using Pagetide.Linux.Streams;

namespace Pagetide.Cli.Daemon;

/// <summary>The process that a <see cref="MincoreHelper"/> starts.</summary>
internal static class MincoreCommand
{
    public static Command Create()
    {
        Argument<int> socket = new("socket");
        Command command = new(MincoreHelper.CommandName) { socket };
        command.Hidden = true;
        command.SetAction(parsed => MincoreHelper.Serve(parsed.GetValue(socket)));
        return command;
    }
}
