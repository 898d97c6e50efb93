namespace Pagetide.Cli.Reporting;

/// <summary>One screen of <c>status --watch</c>. The bars differ by character as well as by colour.</summary>
internal sealed class WatchScreen(bool usesColour, bool usesUnicode)
{
    private const int MaxHistory = 240;
    private const int LabelWidth = 10;
    private const int Red = 31, Green = 32, Yellow = 33, Blue = 34;

    private readonly List<(double Growth, double Kswapd)> _history = [];

    /// <summary>The screen that the environment asks for, or null for a terminal that cannot move its cursor.</summary>
    public static WatchScreen? For(Func<string, string?> environment)
    {
        string? Variable(string name) => environment(name) is [_, ..] value ? value : null;
        string locale = Variable("LC_ALL") ?? Variable("LC_CTYPE") ?? Variable("LANG") ?? "";
        bool isUnicode = locale.Contains("utf", StringComparison.OrdinalIgnoreCase);
        return Variable("TERM") is null or "dumb" ? null : new(usesColour: Variable("NO_COLOR") is null, isUnicode);
    }

    /// <summary>For a pipe: one line a second.</summary>
    public static string Line(StatusReport report)
    {
        var headrooms = report.Nodes.Select(node => $"{node.Id}={StatusText.Size(node.HeadroomBytes)}");
        string growth = StatusText.Rate(report.Io.CacheGrowthBytesPerSecond);
        string kswapd = report.Kswapd.RunsPerSecond?.ToString("0'/s'") ?? "unknown";
        string figures = $"headroom {string.Join(' ', headrooms)}; I/O {growth}; kswapd {kswapd}";
        string line = $"{DateTime.UtcNow:s}Z {figures}; {StatusText.Headline(report.Daemon)}";
        return SafeText.Escape(line, maxLength: 2000);
    }

    public List<string> Draw(StatusReport report, int width, int height)
    {
        _history.Add((report.Io.CacheGrowthBytesPerSecond ?? 0, report.Kswapd.RunsPerSecond ?? 0));
        _history.RemoveRange(0, Math.Max(0, _history.Count - MaxHistory));
        width = Math.Max(1, width);
        List<string> lines = [.. Wrap(StatusText.Headline(report.Daemon), width), ""];
        string growth = StatusText.Rate(report.Io.CacheGrowthBytesPerSecond);
        string kswapd = report.Kswapd.RunsPerSecond?.ToString("0' runs/s'") ?? "unknown";
        lines.Add(Trend("file I/O", growth, _history.ConvertAll(point => point.Growth), 64 * Units.MiB, width));
        lines.Add(Trend("kswapd", kswapd, _history.ConvertAll(point => point.Kswapd), 10, width));
        if (report.Daemon is DaemonSnapshot daemon)
        {
            string freed = StatusText.Size(daemon.ReclaimedBytes);
            lines.Add(Fit($"{"freed",-LabelWidth}{freed} on CPU {daemon.Cpus}", width));
            lines.AddRange(daemon.StuckMounts.Select(mount => Fit($"{"stuck",-LabelWidth}{mount}", width)));
        }

        lines.Add("");
        lines.AddRange(Wrap("# in use  = cache  . free  | kswapd wakes here", width));
        foreach (NodeStatus node in report.Nodes.Where(node => node.TotalBytes > 0))
        {
            string figures = width >= 60 ? $" {StatusText.Size(node.HeadroomBytes),9} headroom" : "";
            string label = width >= 2 * LabelWidth ? $"{"node " + node.Id,-LabelWidth}" : "";
            lines.Add(label + Bar(node, width - label.Length - figures.Length) + figures);
        }

        return lines[..Math.Min(lines.Count, Math.Max(1, height))];
    }

    // Half of a surrogate pair cannot be written as UTF-8.
    private static string Fit(string text, int width)
    {
        string safe = SafeText.Escape(text, maxLength: 1000);
        return safe.Length <= width ? safe : safe[..(char.IsLowSurrogate(safe[width]) ? width - 1 : width)];
    }

    private static List<string> Wrap(string text, int width)
    {
        List<string> lines = [];
        foreach (string word in text.Split(' '))
        {
            if (lines.Count > 0 && lines[^1].Length + 1 + word.Length <= width)
            {
                lines[^1] += " " + word;
            }
            else
            {
                lines.Add(word);
            }
        }

        return lines.ConvertAll(line => Fit(line, width));
    }

    private string Trend(string label, string value, List<double> points, double minScale, int width)
    {
        string levels = usesUnicode ? " ▁▂▃▄▅▆▇█" : " .:-=+*#@";
        string head = $"{label,-LabelWidth}{value,-13}";
        double[] shown = [.. points.TakeLast(Math.Max(0, width - head.Length))];
        double scale = shown.Append(minScale).Max();
        char LevelOf(double point) => levels[(int)Math.Ceiling(Math.Round(point / scale, 2) * (levels.Length - 1))];
        return Fit(head + string.Concat(shown.Select(LevelOf)), width);
    }

    private string Bar(NodeStatus node, int width)
    {
        int Cells(long? bytes) =>
            (int)Math.Clamp(Math.Round((double)(bytes ?? 0) * width / (node.TotalBytes ?? 1)), 0, width);
        int taken = width - Cells(node.FreeBytes);
        int inUse = Math.Max(0, taken - Cells(node.CacheBytes));
        int mark = node.WakeBytes is null ? -1 : Math.Min(width - 1, width - Cells(node.WakeBytes));
        return string.Concat(Enumerable.Range(0, width).Select(cell => cell switch
        {
            _ when cell == mark => Paint("|", Red),
            _ when cell < inUse => Paint("#", Blue),
            _ when cell < taken => Paint("=", Yellow),
            _ => Paint(".", Green),
        }));
    }

    private string Paint(string text, int colour) => usesColour ? $"\e[{colour}m{text}\e[0m" : text;
}
