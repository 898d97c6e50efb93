using System.CommandLine;
using Pagetide.Cli.Configuration;
using Pagetide.Core.Text;

namespace Pagetide.Cli.Reclaim;

internal static class ReclaimCommand
{
    public static Command Create()
    {
        Option<string> free = new("--free") { HelpName = "SIZE|PERCENT", Description = "What each node should have free.", DefaultValueFactory = _ => "90%" };
        Option<string[]> nodes = new("--node") { HelpName = "N", Description = "Free this NUMA node only. Can be repeated." };
        Option<string> timeout = new("--timeout") { HelpName = "TIME", Description = "Return by then, whatever is left.", DefaultValueFactory = _ => "30s" };
        Command command = new("reclaim", "Free cold cache once, as in a job's prolog or epilog.") { free, nodes, timeout };
        command.SetAction(parsed =>
        {
            if (!SettingKeys.TryParseAmount(parsed.GetRequiredValue(free), out Amount amount))
            {
                throw Failure.Usage($"bad value '{parsed.GetValue(free)}' for --free. It must be {SettingKeys.AnAmount}.");
            }

            if (!Units.TryParseDuration(parsed.GetRequiredValue(timeout), out TimeSpan limit) || limit == TimeSpan.Zero)
            {
                throw Failure.Usage($"bad value '{parsed.GetValue(timeout)}' for --timeout. It must be a time above zero, such as 30s or 250ms.");
            }

            using OneShot shot = new(amount, [.. (parsed.GetValue(nodes) ?? []).Select(text => int.TryParse(text, out int node)
                ? node
                : throw Failure.Usage($"bad value '{text}' for --node. It must be a node's number, such as 0."))]);
            shot.Run(limit, Console.Out);
        });
        return command;
    }
}
