using System.CommandLine;
using System.Text.Json;

namespace Pagetide.Cli.Reclaim;

internal static class ReclaimCommand
{
    private static readonly Option<string> Free = Flags.Value(
        "--free", "SIZE|PERCENT", "What each node should have free. Default: 90% of what is not reserved.");

    private static readonly Option<string[]> Nodes = Flags.List("--node", "N", "Free this NUMA node only.");

    private static readonly Option<string[]> Paths = new("--path")
    {
        HelpName = "PATH...",
        Description = "Evict these files and trees, and nothing else.",
        AllowMultipleArgumentsPerToken = true,
    };

    private static readonly Option<string> Cgroup = Flags.Value(
        "--cgroup", "PATH", "Trim this cgroup's cache to --cache-limit, and nothing else. Needs root.");

    private static readonly Option<string> CacheLimit = Flags.Value(
        "--cache-limit", "SIZE|PERCENT", "The cache that --cgroup may keep: a size, or a share of its memory limit.");

    private static readonly Option<bool> Compact = Flags.Switch(
        "--compact", "Then join the free memory into blocks for huge pages. Needs root.");

    private static readonly Option<string> Timeout = Flags.Value(
        "--timeout", "TIME", "Return by then, whatever is left. Default: 30s, or none with --path.");

    private static readonly Option<bool> DryRun = Flags.Switch(
        "--dry-run", "Say how much would be freed, but free nothing.");

    private static readonly Option<string> Config = SettingFlags.Config(
        $"Obey its dry-run and exclusions. Default for root: {ConfigFile.DefaultPath}, if it exists.");

    private static readonly Option<bool> Json = Flags.Json();

    public static Command Create()
    {
        Command command = new("reclaim", "Free cold cache once, as in a job's prolog or epilog.")
        {
            Free,
            Nodes,
            Paths,
            Cgroup,
            CacheLimit,
            Compact,
            Timeout,
            DryRun,
            Config,
            Json,
        };
        command.SetAction(parsed =>
        {
            ReclaimReport report = Run(parsed);
            Console.WriteLine(parsed.GetValue(Json)
                ? JsonSerializer.Serialize(report, StatusCommand.IndentedJson.ReclaimReport)
                : string.Join('\n', report.Lines()));
            if (report.Problems.Length > 0)
            {
                throw new Failure(string.Join(". ", report.Problems) + ".");
            }
        });
        return command;
    }

    public static Amount ParseFree(string? text) =>
        text is null ? NodeContents.DefaultFree
        : SettingKeys.TryParseAmount(text, out Amount amount) ? amount
        : throw Failure.BadValue(text, "--free", SettingKeys.AnAmount);

    private static ReclaimReport Run(ParseResult parsed)
    {
        string[] paths = parsed.GetValue(Paths) ?? [];
        int[] nodes = Array.ConvertAll(parsed.GetValue(Nodes) ?? [], ParseNode);
        string? timeout = parsed.GetValue(Timeout) ?? (paths.Length > 0 ? null : "30s");
        ReclaimRun run = new(new(timeout is null ? null : ParseTimeout(timeout)), parsed.GetValue(Compact));
        string? config = parsed.GetValue(Config);
        Settings Load()
        {
            Settings settings = config is not null || Environment.IsPrivilegedProcess ? ConfigFile.Load(config) : new();
            return parsed.GetValue(DryRun) ? settings with { DryRun = true } : settings;
        }

        if ((parsed.GetValue(Cgroup), parsed.GetValue(CacheLimit)) is (string group, string limit)
            && paths.Length + nodes.Length == 0 && parsed.GetValue(Free) is null)
        {
            run.TrimCgroup(
                group,
                SettingKeys.TryParseAmount(limit, out Amount amount)
                    ? amount
                    : throw Failure.BadValue(limit, "--cache-limit", SettingKeys.AnAmount),
                Load());
        }
        else if ((parsed.GetValue(Cgroup) ?? parsed.GetValue(CacheLimit)) is not null)
        {
            throw Failure.Usage("--cgroup and --cache-limit go together, and take no --free, --node or --path.");
        }
        else if (paths.Length == 0)
        {
            run.FreeNodes(ParseFree(parsed.GetValue(Free)), nodes, Load());
        }
        else if (nodes.Length == 0 && parsed.GetValue(Free) is null && config is null && !parsed.GetValue(DryRun))
        {
            run.EvictPaths(paths);
        }
        else
        {
            throw Failure.Usage(
                "--path evicts only its files, so it takes no --free, --node, --config or --dry-run. "
                + "Use two commands.");
        }

        return run.Report();
    }

    private static TimeSpan ParseTimeout(string text) =>
        Units.TryParseDuration(text, out TimeSpan limit) && limit != TimeSpan.Zero
            ? limit
            : throw Failure.BadValue(text, "--timeout", "a time above zero, such as 30s or 250ms");

    private static int ParseNode(string text) =>
        int.TryParse(text, out int node) ? node : throw Failure.BadValue(text, "--node", "a node's number, such as 0");
}
