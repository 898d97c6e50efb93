using Pagetide.Core.Text;

namespace Pagetide.Cli.Status;

/// <summary>One screen of <c>status --watch</c>. The bars differ by character as well as by colour.</summary>
internal sealed class WatchScreen(bool usesColour, bool usesUnicode)
{
    private const int MostHistory = 240;
    private const int LabelWidth = 10;

    private readonly List<(double Growth, double Kswapd)> _history = [];

    /// <summary>The screen that the environment asks for, or null for a terminal that cannot move its cursor.</summary>
    public static WatchScreen? For(Func<string, string?> environment)
    {
        string? Variable(string name) => environment(name) is [_, ..] value ? value : null;
        string locale = Variable("LC_ALL") ?? Variable("LC_CTYPE") ?? Variable("LANG") ?? "";
        return Variable("TERM") is null or "dumb" ? null
            : new(usesColour: Variable("NO_COLOR") is null, usesUnicode: locale.Contains("utf", StringComparison.OrdinalIgnoreCase));
    }

    /// <summary>For a pipe: one line a second.</summary>
    public static string Line(StatusReport report) => SafeText.Escape(
        $"{DateTime.UtcNow:s}Z headroom {string.Join(" ", report.Nodes.Select(node => $"{node.Id}={StatusText.Size(node.HeadroomBytes)}"))}; "
        + $"I/O {StatusText.Rate(report.Io.CacheGrowthBytesPerSecond)}; kswapd {report.Kswapd.RunsPerSecond?.ToString("0'/s'") ?? "unknown"}; {StatusText.Headline(report.Daemon)}", maxLength: 2000);

    public List<string> Draw(StatusReport report, int width, int height)
    {
        _history.Add((report.Io.CacheGrowthBytesPerSecond ?? 0, report.Kswapd.RunsPerSecond ?? 0));
        _history.RemoveRange(0, Math.Max(0, _history.Count - MostHistory));
        width = Math.Max(1, width);
        List<string> lines = [.. Wrap(StatusText.Headline(report.Daemon), width), ""];
        lines.Add(Trend("file I/O", StatusText.Rate(report.Io.CacheGrowthBytesPerSecond), _history.ConvertAll(point => point.Growth), 64 * Units.MiB, width));
        lines.Add(Trend("kswapd", report.Kswapd.RunsPerSecond?.ToString("0' runs/s'") ?? "unknown", _history.ConvertAll(point => point.Kswapd), 10, width));
        if (report.Daemon is DaemonStatus daemon)
        {
            lines.Add(Fit($"{"freed",-LabelWidth}{StatusText.Size(daemon.ReclaimedBytes)} on CPU {daemon.Cpus}", width));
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

    private string Trend(string label, string value, List<double> points, double leastScale, int width)
    {
        string levels = usesUnicode ? " ▁▂▃▄▅▆▇█" : " .:-=+*#@";
        string head = $"{label,-LabelWidth}{value,-13}";
        double[] shown = [.. points.TakeLast(Math.Max(0, width - head.Length))];
        double scale = shown.Append(leastScale).Max();
        return Fit(head + string.Concat(shown.Select(point => levels[(int)Math.Ceiling(Math.Round(point / scale, 2) * (levels.Length - 1))])), width);
    }

    private string Bar(NodeStatus node, int width)
    {
        int Cells(long? bytes) => (int)Math.Clamp(Math.Round((double)(bytes ?? 0) * width / (node.TotalBytes ?? 1)), 0, width);
        int taken = width - Cells(node.FreeBytes);
        int inUse = Math.Max(0, taken - Cells(node.CacheBytes));
        int mark = node.WakeBytes is null ? -1 : Math.Min(width - 1, width - Cells(node.WakeBytes));
        return string.Concat(Enumerable.Range(0, width)
            .Select(cell => cell == mark ? Paint("|", 31) : cell < inUse ? Paint("#", 34) : cell < taken ? Paint("=", 33) : Paint(".", 32)));
    }

    private string Paint(string text, int colour) => usesColour ? $"\e[{colour}m{text}\e[0m" : text;
}
