using System.Text.RegularExpressions;

namespace Pagetide.Bench.Logs;

/// <summary>Turns the lines of a LAMMPS log into one series for each <c>run</c>, in any <c>thermo_style</c>.</summary>
internal sealed partial class LammpsParser
{
    /// <summary>More runs than this come from a loop in the input, and read better as one series.</summary>
    private const int MaxSeparateRuns = 12;

    private static readonly char[] Blanks = [' ', '\t', '\u00a0'];
    private static readonly char[] YamlPunctuation = [.. Blanks, ',', '\'', '[', ']'];

    private readonly List<LoggedSeries> _runs = [];
    private ThermoTable? _table;
    private int _timingLines;
    private int _brokenRows;
    private bool _cutOff;

    // Loop time of 1.52e-01 on 4 procs for 100 steps with 32000 atoms
    [GeneratedRegex(@"^Loop\s+time\s+of\s+(?<seconds>[0-9]{1,15}(?:\.[0-9]*)?(?:[eE][-+]?[0-9]{1,2})?)" +
        @"\s+on\s+[0-9]+\s+procs(?:\s+\([^)]*\))?\s+for\s+(?<steps>[0-9]{1,11})\s+steps")]
    private static partial Regex LoopPattern { get; }

    // ------------ Step             50 ----- CPU =     0.076 (sec) -------------
    [GeneratedRegex(@"^-+\s*Step\s+(?<step>[0-9]+)\s*-+\s*CPU\s*=\s*(?<cpu>\S+)\s*\(sec\)")]
    private static partial Regex MultiPattern { get; }

    [GeneratedRegex(@"^-?(?:[0-9]|nan\s|inf\s)")]
    private static partial Regex RowStart { get; }

    /// <param name="whole">False for a last line without its end, where a number may have lost digits.</param>
    public void Add(ReadOnlySpan<char> line, bool whole)
    {
        if (line.StartsWith("Loop") && LoopPattern.Match(line.ToString()) is { Success: true } loop)
        {
            EndRun(long.Parse(loop.Groups["steps"].ValueSpan), double.Parse(loop.Groups["seconds"].ValueSpan));
        }
        else if (line.StartsWith("Loop time"))
        {
            _brokenRows++;
            EndUnfinishedRun();
        }
        else if (line.StartsWith("LAMMPS ("))
        {
            EndUnfinishedRun();
        }
        else if (line.StartsWith("--") && MultiPattern.Match(line.ToString()) is { Success: true } multi)
        {
            _table ??= ThermoTable.ForStepAndCpu();
            AddRow([multi.Groups["step"].Value, multi.Groups["cpu"].Value], whole);
        }
        else if (line.StartsWith("keywords:"))
        {
            StartTable(SplitWords(line["keywords:".Length..], YamlPunctuation));
        }
        else if (_table is not null && line.StartsWith("- ["))
        {
            AddRow(SplitWords(line[2..], YamlPunctuation), whole);
        }
        else if (_table is not null && RowStart.IsMatch(line))
        {
            AddRow(SplitWords(line, Blanks), whole);
        }
        else if (line.Contains("CPU", StringComparison.Ordinal))
        {
            StartTable(SplitWords(line, Blanks));
        }
    }

    public StepLog? Finish()
    {
        EndUnfinishedRun();
        List<LoggedSeries> series = _runs.Count > MaxSeparateRuns ? [Joined()] : _runs;
        return series.Count == 0
            ? null
            : new StepLog(StepLog.Lammps, series, series.MaxBy(run => run.TotalSeconds)!, [.. Notes(series)]);
    }

    private static string[] SplitWords(ReadOnlySpan<char> line, char[] separators) =>
        line.ToString().Split(separators, StringSplitOptions.RemoveEmptyEntries);

    private void StartTable(string[] words)
    {
        if (ThermoTable.FromHeader(words) is { } next)
        {
            EndUnfinishedRun();
            _table = next;
        }
    }

    private void AddRow(string[] words, bool whole)
    {
        LoggedSeries.ThrowIfAboveLimit(++_timingLines);
        _brokenRows += whole && _table!.TryAddRow(words) ? 0 : 1;
    }

    private void EndUnfinishedRun()
    {
        if (_table is not null)
        {
            _cutOff = true;
            EndRun(_table.Steps, _table.TotalSeconds);
        }
    }

    private void EndRun(long steps, double totalSeconds)
    {
        LoggedSeries.ThrowIfAboveLimit(++_timingLines);

        // Under `timer off` the columns are there, but hold zeros.
        double[] seconds = _table is { TotalSeconds: > 0 } ? [.. _table.StepSeconds] : [];
        if (steps > 0 && totalSeconds > 0)
        {
            _runs.Add(new LoggedSeries($"run {_runs.Count + 1}", steps, totalSeconds)
            {
                AfterStartupSeconds = seconds,
                OwnSeconds = seconds,
                StepsPerSample = seconds.Length == 0 ? 1 : (double)_table!.Steps / seconds.Length,
            });
        }

        _table = null;
    }

    private LoggedSeries Joined()
    {
        double[] seconds = [.. _runs.SelectMany(run => run.OwnSeconds)];
        double sampledSteps = _runs.Sum(run => run.OwnSeconds.Length * run.StepsPerSample);
        long steps = long.CreateSaturating(_runs.Sum(run => (decimal)run.Steps));
        return new LoggedSeries($"runs 1-{_runs.Count}", steps, _runs.Sum(run => run.TotalSeconds))
        {
            AfterStartupSeconds = seconds,
            OwnSeconds = seconds,
            StepsPerSample = seconds.Length == 0 ? 1 : sampledSteps / seconds.Length,
        };
    }

    private IEnumerable<string> Notes(List<LoggedSeries> series)
    {
        if (_cutOff)
        {
            yield return "A run has no \"Loop time\" line: it was cut off, or is still going. Its whole " +
                "rows are counted.";
        }

        if (_brokenRows > 0)
        {
            yield return "Timing lines left out because they are cut off or do not fit their header: " +
                $"{_brokenRows:N0}.";
        }

        if (series.Any(run => run.OwnSeconds.Length == 0))
        {
            yield return "A run logged only its mean. For each step's time, put \"thermo_style custom step " +
                "cpu spcpu\" and \"thermo 1\" before \"run\".";
        }

        if (series.Max(run => run.StepsPerSample) is > 1 and var steps)
        {
            yield return $"A row is the mean of up to {steps:N0} steps, which hides short delays. " +
                "\"thermo 1\" shows every step.";
        }
    }
}
