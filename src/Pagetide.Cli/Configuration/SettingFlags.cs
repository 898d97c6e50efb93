using System.CommandLine;
using System.CommandLine.Parsing;
using Pagetide.Core.Cpus;
using Pagetide.Linux.Cpus;
using Pagetide.Linux.Files;

namespace Pagetide.Cli.Configuration;

/// <summary>The flags that <c>run</c> and <c>exec</c> share. Each is a key of the configuration, and wins over it.</summary>
internal sealed class SettingFlags
{
    private readonly Option<string>[] _values =
    [
        new("--policy") { HelpName = "adaptive|paper", Description = "How to decide when to reclaim. Default: adaptive." },
        new("--backend") { HelpName = "auto|node|cgroup|files", Description = "How to free cache. Default: auto, the cheapest that fits each need." },
        new("--cpus") { HelpName = "auto|all|LIST", Description = "Where to run. Default: auto, the CPUs that no job is using." },
        new("--metrics-file") { HelpName = "FILE", Description = "Write Prometheus metrics here, for node_exporter's textfile collector." },
        StateDirectory(),
    ];

    private readonly Option<string[]>[] _lists =
    [
        new("--path") { HelpName = "DIR", Description = "Follow only the files under this directory. Can be repeated." },
        new("--exclude-path") { HelpName = "DIR", Description = "Never follow the files under this directory. Can be repeated." },
        new("--exclude-cgroup") { HelpName = "PATH", Description = "Leave this cgroup's limits and files alone. Can be repeated." },
    ];

    private readonly (Option<bool> Flag, string Key, string Value)[] _switches =
    [
        (new("--no-writeback") { Description = "Do not start the writeback of write streams early." }, "writeback", "false"),
        (new("--confine") { Description = "Also keep kswapd, kcompactd and unbound workqueues on pagetide's CPUs." }, "confine", "true"),
        (new("--dry-run") { Description = "Decide and report, but free nothing." }, "dry-run", "true"),
    ];

    private readonly Option<string> _config = Config();

    public SettingFlags(Command command)
    {
        foreach (Option option in (Option[])[.. _values, .. _lists, .. _switches.Select(entry => entry.Flag), _config])
        {
            command.Options.Add(option);
        }
    }

    public static Option<string> Config() =>
        new("--config") { HelpName = "FILE", Description = $"The configuration. Default: {ConfigFile.DefaultPath}, if it exists.", Validators = { RefuseEmpty } };

    public static Option<string> StateDirectory() =>
        new("--state-dir")
        {
            HelpName = "DIR",
            Description = "Where the daemon keeps its status. Default: /run/pagetide for root.",
            Validators = { RefuseEmpty },
        };

    /// <summary>Reads the file anew at each call, as a reload needs.</summary>
    public Settings Load(ParseResult parsed, bool readsDefaultFile)
    {
        string? config = parsed.GetValue(_config);
        Settings settings = config is not null || readsDefaultFile ? ConfigFile.Load(config) : new();
        foreach (Option<string> flag in _values)
        {
            settings = parsed.GetValue(flag) is string value ? Apply(settings, flag.Name, flag.Name[2..], value) : settings;
        }

        foreach (Option<string[]> flag in _lists)
        {
            settings = parsed.GetValue(flag) is [_, ..] values ? Apply(settings, flag.Name, flag.Name[2..], values) : settings;
        }

        foreach ((Option<bool> flag, string key, string value) in _switches)
        {
            settings = parsed.GetValue(flag) ? Apply(settings, flag.Name, key, value) : settings;
        }

        if (parsed.GetValue(_lists[0])?.FirstOrDefault(path => !Directory.Exists(path)) is string missing)
        {
            throw Failure.Usage($"--path {missing} is not a directory. Name the directory that the files are in.");
        }

        if (settings.Cpus is CpuSet cpus && CpuFiles.ReadList("/sys/devices/system/cpu/online") is { IsEmpty: false } online && (cpus & online).IsEmpty)
        {
            throw Failure.Usage($"no CPU of '{cpus}' is online. Choose cpus from {online}, or auto.");
        }

        // The kernel names open files by their real paths.
        return settings with { Paths = [.. settings.Paths.Select(RealPath.Of)], ExcludedPaths = [.. settings.ExcludedPaths.Select(RealPath.Of)] };
    }

    // As an unset variable in a script leaves it.
    private static void RefuseEmpty(OptionResult given)
    {
        if (given.Tokens is [{ Value: "" }])
        {
            given.AddError($"{given.Option.Name} is empty. Give a path, or leave it out.");
        }
    }

    private static Settings Apply(Settings settings, string flag, string name, params string[] values)
    {
        // On a command line, unlike in the file, a path may be relative.
        bool isPath = name is "path" or "exclude-path" or "state-dir" or "metrics-file";
        SettingKey key = SettingKeys.All.Single(key => key.Name == name);
        return key.Apply(settings, [.. values.Select(value => isPath && value.Length > 0 ? Path.GetFullPath(value) : value)])
            ?? throw Failure.Usage($"bad value '{string.Join(' ', values)}' for {flag}. It must be {key.Expected}.");
    }
}
