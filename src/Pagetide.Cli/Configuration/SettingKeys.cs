namespace Pagetide.Cli.Configuration;

/// <summary>One key of the configuration, and of the flag with its name.</summary>
/// <param name="Name">As in the file.</param>
/// <param name="Expected">Ends the sentence "It must be ...".</param>
/// <param name="Apply">Null for a bad value.</param>
internal sealed record SettingKey(string Name, string Expected, Func<Settings, string[], Settings?> Apply);

/// <summary>Every setting, and how its text is read. Flags and the file both come through here.</summary>
internal static class SettingKeys
{
    public const string AnAmount = "a size or a percentage, such as \"512M\", \"1.5 GiB\" or \"2%\"";
    public const string ACount = "a whole number, such as 1500";

    private const int MaxListEntries = 1024;
    private const string ABoolean = "true or false";
    private const string Directories = "a list of at most 1024 absolute paths or globs, such as [\"/scratch\"]";
    private const string Cgroups =
        "a list of at most 1024 cgroups as /proc/PID/cgroup names them, such as [\"/system.slice\"]";
    private const string Types = "a list of file system types as /proc/mounts names them, such as [\"nfs\", \"xfs\"]";
    private const string AFile =
        "the absolute path of a file, such as \"/var/lib/prometheus/node-exporter/pagetide.prom\"";

    public static IReadOnlyList<SettingKey> All { get; } =
    [
        Single("policy", "\"adaptive\" or \"paper\"", (s, text) => text.ToLowerInvariant() switch
        {
            "adaptive" => s with { Policy = PolicyKind.Adaptive },
            "paper" => s with { Policy = PolicyKind.Paper },
            _ => null,
        }),
        Single("backend", "\"auto\", \"node\", \"cgroup\" or \"files\"", (s, text) => text.ToLowerInvariant() switch
        {
            "auto" => s with { Backend = null },
            "node" => s with { Backend = BackendKind.Node },
            "cgroup" => s with { Backend = BackendKind.Cgroup },
            "files" => s with { Backend = BackendKind.Files },
            _ => null,
        }),
        new("cpus", "\"auto\", \"all\" or a list of CPUs, such as \"0-3,8\"", WithCpus),
        new("path", Directories, (s, texts) => AreAbsolute(texts) ? s with { Paths = texts } : null),
        new("exclude-path", Directories, (s, texts) => AreAbsolute(texts) ? s with { ExcludedPaths = texts } : null),
        new("exclude-cgroup", Cgroups, (s, texts) => AreAbsolute(texts) ? s with { ExcludedCgroups = texts } : null),
        new("exclude-filesystem", Types, (s, texts) => AreTypes(texts)
            ? s with { ExcludedFileSystems = Array.ConvertAll(texts, type => type.Trim().ToLowerInvariant()) }
            : null),
        new("read-once", Directories, (s, texts) => AreAbsolute(texts) ? s with { ReadOncePaths = texts } : null),
        Boolean("steer", (s, on) => s with { Steer = on }),
        Boolean("make-room", (s, on) => s with { MakeRoom = on }),
        new("gpu-nodes", "\"auto\", \"none\" or a list of NUMA nodes, such as \"4-7\"", WithGpuNodes),
        Boolean("writeback", (s, on) => s with { Tuning = s.Tuning with { Writeback = on } }),
        Boolean("confine", (s, on) => s with { Confine = on }),
        Boolean("dry-run", (s, on) => s with { DryRun = on }),
        Single("metrics-file", AFile, WithMetricsFile),
        Single("state-dir", "an absolute path, such as \"/run/pagetide\"", (s, text) =>
            AreAbsolute(text) ? s with { StateDirectory = text } : null),
        Memory("cache-floor", (s, amount) => s with { Tuning = s.Tuning with { CacheFloor = amount } }),
        Single("min-headroom", "\"auto\", or " + AnAmount, WithMinHeadroom),
        Memory("max-headroom", (s, amount) => s with { Tuning = s.Tuning with { MaxHeadroom = amount } }),
        Single("rest-interval", "a time from \"5ms\" to \"1s\"", (s, text) =>
            Units.TryParseDuration(text, out TimeSpan interval) && interval.TotalSeconds is >= 0.005 and <= 1
                ? s with { Tuning = s.Tuning with { RestInterval = interval } }
                : null),
        Count("paper.min_free_pages", (s, count) => s with { Paper = s.Paper with { MinFreePages = count } }),
        Count("paper.watermark", (s, count) => s with { Paper = s.Paper with { Watermark = count } }),
        Count("paper.read_requests", (s, count) => s with { Paper = s.Paper with { ReadRequests = count } }),
    ];

    /// <summary>Takes dashes and underscores alike.</summary>
    public static SettingKey? Find(string name) =>
        All.FirstOrDefault(key => key.Name.Replace('_', '-') == name.Replace('_', '-'));

    /// <summary>The key that was most likely meant, or null if none is near.</summary>
    public static SettingKey? Nearest(string name)
    {
        string leaf = LeafOf(name).ToLowerInvariant();
        int DistanceTo(SettingKey key) => EditDistance(leaf, LeafOf(key.Name));
        int maxEdits = Math.Max(2, leaf.Length / 3);
        return leaf.Length < 64 && All.MinBy(DistanceTo) is SettingKey key && DistanceTo(key) <= maxEdits ? key : null;
    }

    // A bare number of bytes under 1 MiB is a forgotten unit.
    public static bool TryParseAmount(string text, out Amount amount) =>
        Amount.TryParse(text, out amount)
        && (amount.Bytes is 0 or >= Units.MiB || !char.IsAsciiDigit(text.TrimEnd()[^1]));

    private static Settings? WithCpus(Settings settings, string[] texts) =>
        string.Join(',', texts).Trim().ToLowerInvariant() switch
        {
            "auto" => settings with { Cpus = null },
            "all" => settings with { Cpus = CpuSet.All },
            string list when CpuSet.TryParse(list, out CpuSet cpus) && !cpus.IsEmpty => settings with { Cpus = cpus },
            _ => null,
        };

    private static Settings? WithGpuNodes(Settings settings, string[] texts) =>
        string.Join(',', texts).Trim().ToLowerInvariant() switch
        {
            "auto" => settings with { GpuNodes = null },
            "none" => settings with { GpuNodes = default(CpuSet) },
            string list when CpuSet.TryParse(list, out CpuSet nodes) => settings with { GpuNodes = nodes },
            _ => null,
        };

    private static Settings? WithMetricsFile(Settings settings, string text) => text switch
    {
        "" => settings with { MetricsFile = null },
        _ when AreAbsolute(text) && !text.EndsWith('/') => settings with { MetricsFile = text },
        _ => null,
    };

    private static Settings? WithMinHeadroom(Settings settings, string text)
    {
        Settings With(Amount? amount) => settings with { Tuning = settings.Tuning with { MinHeadroom = amount } };
        if (text.Equals("auto", StringComparison.OrdinalIgnoreCase))
        {
            return With(null);
        }

        return TryParseAmount(text, out Amount least) ? With(least) : null;
    }

    private static SettingKey Single(string name, string expected, Func<Settings, string, Settings?> apply) =>
        new(name, expected, (settings, texts) => texts is [string text] ? apply(settings, text.Trim()) : null);

    private static SettingKey Boolean(string name, Func<Settings, bool, Settings> apply) =>
        Single(name, ABoolean, (settings, text) => bool.TryParse(text, out bool on) ? apply(settings, on) : null);

    private static SettingKey Memory(string name, Func<Settings, Amount, Settings> apply) =>
        Single(name, AnAmount, (settings, text) =>
            TryParseAmount(text, out Amount amount) ? apply(settings, amount) : null);

    private static SettingKey Count(string name, Func<Settings, long, Settings> apply) =>
        Single(name, ACount, (settings, text) =>
            long.TryParse(text, out long count) && count is >= 0 and <= PaperSettings.LargestValue
                ? apply(settings, count)
                : null);

    private static bool AreAbsolute(params string[] paths) =>
        paths.Length <= MaxListEntries && paths.All(path => path.StartsWith('/') && !path.Contains('\0'));

    private static bool AreTypes(string[] types) =>
        types.Length <= MaxListEntries
        && types.All(type => type.AsSpan().Trim() is [_, ..] name && !name.ContainsAny("/, "));

    private static string LeafOf(string name) => name[(name.LastIndexOf('.') + 1)..];

    private static int EditDistance(string from, string to)
    {
        int[] row = [.. Enumerable.Range(0, to.Length + 1)];
        foreach (char letter in from)
        {
            int diagonal = row[0]++;
            for (int i = 1; i <= to.Length; i++)
            {
                int byReplacing = diagonal + (letter == to[i - 1] ? 0 : 1);
                int byAddingOrRemoving = Math.Min(row[i], row[i - 1]) + 1;
                diagonal = row[i];
                row[i] = Math.Min(byReplacing, byAddingOrRemoving);
            }
        }

        return row[^1];
    }
}
