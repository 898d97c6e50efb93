using System.Text.RegularExpressions;

namespace Pagetide.Bench.Logs;

internal enum WrfLineKind
{
    Step,

    /// <summary>Initial conditions, read when a domain opens.</summary>
    Input,

    RestartOutput,
    OtherIo,
}

/// <summary>One whole timing line of a WRF log.</summary>
/// <param name="Seconds">NaN when WRF filled the field with asterisks.</param>
/// <param name="ModelTime">Rises with model time, by one a second inside a month. Only for steps.</param>
internal readonly partial record struct WrfLine(
    WrfLineKind Kind, int Domain, double Seconds, long ModelTime = 0, bool Adaptive = false)
{
    private const string Elapsed =
        @"\s+(?<domain>[1-9][0-9]?):\s*(?<seconds>[0-9]{0,9}\.[0-9]{1,9}|\*+)\s+elapsed\s+seconds\.?$";

    // `srun --label`, `mpiexec --tag-output` and WRF's debug level each put a tag before the line.
    private const string Tag = @"^(?:[0-9]+:\s*|\[[0-9,]+\](?:<std(?:out|err)>:)?\s*)?(?:d[0-9]{2}\s+\S+\s+)?";

    // Timing for main (dt= 18.00): time 2030-05-01_12:00:18 on domain   2:    0.41250 elapsed seconds
    [GeneratedRegex(Tag + @"Timing\s+for\s+main\s*(?<dt>\(dt=\s*[0-9.*]+\))?:\s+time\s+" +
        @"(?<time>[0-9]{4}-[0-9]{2}-[0-9]{2}_[0-9]{2}:[0-9]{2}:[0-9]{2})\s+on\s+domain" + Elapsed)]
    private static partial Regex StepPattern { get; }

    // Timing for Writing wrfout_d01_2030-05-01_12:00:00 for domain        1:    2.50000 elapsed seconds
    [GeneratedRegex(Tag + @"Timing\s+for\s(?<label>.{1,1024}?)\sfor\s+domain" + Elapsed)]
    private static partial Regex IoPattern { get; }

    public static bool TryParse(string text, out WrfLine line)
    {
        if (StepPattern.Match(text) is { Success: true } step)
        {
            long time = ModelTimeOf(step.Groups["time"].ValueSpan);
            line = new WrfLine(WrfLineKind.Step, DomainOf(step), SecondsOf(step), time, step.Groups["dt"].Success);
            return true;
        }

        // A label that contains "Timing" means that two processes wrote to the same line.
        if (IoPattern.Match(text) is { Success: true } io
            && !io.Groups["label"].ValueSpan.Contains("Timing", StringComparison.Ordinal))
        {
            line = new WrfLine(KindOf(io.Groups["label"].ValueSpan.Trim()), DomainOf(io), SecondsOf(io));
            return true;
        }

        line = default;
        return false;
    }

    private static WrfLineKind KindOf(ReadOnlySpan<char> label) => label switch
    {
        "Writing restart" => WrfLineKind.RestartOutput,
        "processing restart file" or "processing wrfinput file (stream 0)" => WrfLineKind.Input,
        _ => WrfLineKind.OtherIo,
    };

    private static int DomainOf(Match match) => int.Parse(match.Groups["domain"].ValueSpan);

    private static double SecondsOf(Match match) =>
        double.TryParse(match.Groups["seconds"].ValueSpan, out double seconds) ? seconds : double.NaN;

    // Not a DateTime: climate runs use calendars with a 30th of February.
    private static long ModelTimeOf(ReadOnlySpan<char> date)
    {
        long days = (((long.Parse(date[..4]) * 12) + int.Parse(date[5..7])) * 31) + int.Parse(date[8..10]);
        int seconds = (int.Parse(date[11..13]) * 3600) + (int.Parse(date[14..16]) * 60) + int.Parse(date[17..]);
        return (days * 86_400) + seconds;
    }
}
