using System.CommandLine;

namespace Pagetide.Cli.Reclaim;

/// <summary>The process that a <see cref="Balloon"/> starts.</summary>
internal static class BalloonCommand
{
    public static Command Create()
    {
        (Argument<int> socket, Argument<int> node) = (new("socket"), new("node"));
        Command command = new(Balloon.CommandName) { socket, node };
        command.Hidden = true;
        command.SetAction(parsed => Balloon.Serve(parsed.GetValue(socket), parsed.GetValue(node)));
        return command;
    }
}
