using System.CommandLine;
using Pagetide.Core.Cpus;
using Pagetide.Core.Text;

namespace Pagetide.Bench.Running;

/// <summary>Options whose values have units or limits. Each is null when it was not given.</summary>
internal static class OptionKinds
{
    public static Option<double?> Time(string name, double min, double max, string help) => Parsed<double>(
        name, "TIME", help, $"a time from {min} s to {max} s, such as 1.5 or 250ms",
        text => Units.TryParseDuration(text, out var time) && time.TotalSeconds >= min && time.TotalSeconds <= max
            ? time.TotalSeconds
            : null);

    public static Option<long?> Size(string name, string help) =>
        Parsed(name, "SIZE", help, "a size from 4K to 8T, such as 512M", ParseSize);

    /// <summary>"max" gives 0.</summary>
    public static Option<long?> Rate(string name, string help) => Parsed(
        name, "SIZE|max", help, "bytes a second, such as 500M, or max",
        text => text == "max" ? 0 : ParseSize(text.EndsWith("/s", StringComparison.Ordinal) ? text[..^2] : text));

    public static Option<int?> Count(string name, int max, string help, int min = 1) => Parsed<int>(
        name, "N", help, $"a whole number from {min} to {max}",
        text => int.TryParse(text, out int count) && count >= min && count <= max ? count : null);

    /// <summary>A number of bytes under 1 MiB is a forgotten unit.</summary>
    public static Option<Amount?> Hold() => Parsed<Amount>(
        "--hold", "SIZE|PERCENT", "Memory to hold, as a job would; 0 for none. Default: all but a few GiB.",
        "a size or a percentage, such as 16G or 80%, or 0",
        text => Amount.TryParse(text, out var amount) && amount.Bytes is 0 or >= Units.MiB ? amount : null);

    public static Option<string> PagetidePath() =>
        Text("--pagetide", "FILE", "Default: beside this program, then on PATH.");

    public static Option<CpuSet?> Cpus(string name, string help) => Parsed<CpuSet>(
        name, "LIST", help, "a list of CPUs, such as 1-3,8",
        text => CpuSet.TryParse(text, out var cpus) && !cpus.IsEmpty ? cpus : null);

    public static Option<string> Choice(string name, string[] choices, string help) =>
        new Option<string>(name) { Description = help }.AcceptOnlyFromAmong(choices);

    public static Option<string> Text(string name, string placeholder, string help)
    {
        Option<string> option = new(name) { HelpName = placeholder, Description = help };
        option.Validators.Add(result =>
        {
            if (result.Tokens.Any(token => string.IsNullOrWhiteSpace(token.Value)))
            {
                result.AddError($"{name} needs a {placeholder}, not an empty text.");
            }
        });
        return option;
    }

    /// <summary>
    /// Rejects options that would have no effect, so that the user does not think they were measured.
    /// </summary>
    public static void RejectUnused(this ParseResult parsed, string circumstance, params Option[] options)
    {
        if (options.FirstOrDefault(option => parsed.GetResult(option) is { Implicit: false }) is { } unused)
        {
            throw BenchException.Usage($"{unused.Name} has no effect {circumstance}. Leave it out.");
        }
    }

    private static long? ParseSize(string text) =>
        Units.TryParseSize(text, out long bytes) && bytes is >= 4 * Units.KiB and <= 8 * Units.TiB ? bytes : null;

    private static Option<T?> Parsed<T>(
        string name, string placeholder, string help, string expected, Func<string, T?> parse)
        where T : struct => new(name)
        {
            HelpName = placeholder,
            Description = help,
            CustomParser = result =>
            {
                var value = parse(result.Tokens[0].Value);
                if (value is null)
                {
                    result.AddError($"{name} takes {expected}, not '{SafeText.Escape(result.Tokens[0].Value)}'.");
                }

                return value;
            },
        };
}
