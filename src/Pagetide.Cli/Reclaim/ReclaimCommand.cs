using System.CommandLine;

namespace Pagetide.Cli.Reclaim;

internal static class ReclaimCommand
{
    public static Command Create()
    {
        Option<string> free = new("--free")
        {
            HelpName = "SIZE|PERCENT",
            Description = "What each node should have free.",
            DefaultValueFactory = _ => "90%",
        };
        Option<string[]> nodes = new("--node")
        {
            HelpName = "N",
            Description = "Free this NUMA node only. Can be repeated.",
        };
        Option<string> timeout = new("--timeout")
        {
            HelpName = "TIME",
            Description = "Return by then, whatever is left.",
            DefaultValueFactory = _ => "30s",
        };
        Command command = new("reclaim", "Free cold cache once, as in a job's prolog or epilog.")
        {
            free,
            nodes,
            timeout,
        };
        command.SetAction(parsed =>
        {
            Amount amount = ParseFree(parsed.GetRequiredValue(free));
            TimeSpan limit = ParseTimeout(parsed.GetRequiredValue(timeout));
            using OneShot shot = new(amount, Array.ConvertAll(parsed.GetValue(nodes) ?? [], ParseNode));
            shot.Run(limit, Console.Out);
        });
        return command;
    }

    private static Amount ParseFree(string text) =>
        SettingKeys.TryParseAmount(text, out Amount amount)
            ? amount
            : throw Failure.BadValue(text, "--free", SettingKeys.AnAmount);

    private static TimeSpan ParseTimeout(string text) =>
        Units.TryParseDuration(text, out TimeSpan limit) && limit != TimeSpan.Zero
            ? limit
            : throw Failure.BadValue(text, "--timeout", "a time above zero, such as 30s or 250ms");

    private static int ParseNode(string text) =>
        int.TryParse(text, out int node) ? node : throw Failure.BadValue(text, "--node", "a node's number, such as 0");
}
