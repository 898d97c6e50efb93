namespace Pagetide.Bench.Logs;

/// <summary>Turns the lines of a WRF <c>rsl</c> log into one series for each domain.</summary>
/// <remarks>
/// A step's time includes its nests' steps and its file I/O, and those lines come first. So the log is a tree in
/// post-order, and a stack recovers each line's parent without the namelist.
/// </remarks>
internal sealed class WrfParser
{
    private readonly SortedDictionary<int, Domain> domains = [];
    private readonly Stack<(WrfLine Line, bool Startup)> unclaimed = [];
    private int timingLines;
    private int brokenLines;
    private int overflowedSteps;
    private int segments;
    private bool segmentHasSteps;
    private bool adaptive;
    private bool finished;

    /// <summary>True when the line was WRF's.</summary>
    public bool Add(ReadOnlySpan<char> text)
    {
        if (text.Contains("SUCCESS COMPLETE WRF", StringComparison.Ordinal))
        {
            finished = true;
        }
        else if (text.StartsWith("taskid:"))
        {
            StartSegment();
        }
        else if (!text.Contains("Timing", StringComparison.Ordinal))
        {
            return false;
        }
        else if (WrfLine.TryParse(text.ToString(), out var line))
        {
            LoggedSeries.RefuseAboveLimit(++timingLines);
            Add(line);
        }
        else if (text.Contains("Timing for main", StringComparison.Ordinal) || !text.TrimEnd('.').EndsWith("elapsed seconds"))
        {
            brokenLines++;
        }

        return true;
    }

    public StepLog? Finish()
    {
        var series = domains.Where(pair => pair.Value.Steps > 0).Select(pair => pair.Value.ToSeries(pair.Key)).ToList();
        return series.Count == 0 ? null : new StepLog(StepLog.Wrf, series, series[0], [.. Notes()]);
    }

    private void Add(WrfLine line)
    {
        switch (line.Kind)
        {
            case WrfLineKind.Step:
                AddStep(line);
                break;
            case WrfLineKind.RestartOutput:
                unclaimed.Push((line with { Domain = 1 }, false));
                break;
            case WrfLineKind.OtherIo:
                unclaimed.Push((line, false));
                break;
            default:
                // Input falls in no step, or in the step that opens a nest, which counts as start-up.
                break;
        }
    }

    private void AddStep(WrfLine step)
    {
        if (!domains.TryGetValue(step.Domain, out var domain))
        {
            domains[step.Domain] = domain = new Domain();
        }

        if (step.ModelTime < domain.LastModelTime)
        {
            StartSegment();
        }

        var startup = domain.LastModelTime is null;
        var ownSeconds = step.Seconds;
        while (unclaimed.TryPeek(out var inner) && Includes(step, inner.Line))
        {
            unclaimed.Pop();
            ownSeconds -= inner.Line.Seconds;
            startup |= inner.Startup;
        }

        if (step.Domain > 1)
        {
            unclaimed.Push((step, startup));
        }

        segments += segmentHasSteps ? 0 : 1;
        overflowedSteps += double.IsNaN(step.Seconds) ? 1 : 0;
        (segmentHasSteps, finished) = (true, false);
        adaptive |= step.Adaptive;
        domain.Add(step, ownSeconds, startup);
    }

    // A nest has a higher number than its parent and never runs ahead of it; a sibling that ran first does.
    // Model time is printed in whole seconds, hence the one second's grace.
    private static bool Includes(WrfLine step, WrfLine earlier) => earlier.Kind == WrfLineKind.Step
        ? earlier.Domain > step.Domain && earlier.ModelTime <= step.ModelTime + 1
        : earlier.Domain >= step.Domain;

    private void StartSegment()
    {
        segmentHasSteps = false;
        unclaimed.Clear();
        foreach (var domain in domains.Values)
        {
            domain.LastModelTime = null;
        }
    }

    private IEnumerable<string> Notes()
    {
        if (!finished)
        {
            yield return "The log stops before SUCCESS COMPLETE WRF: the run was cut off, or is still going.";
        }

        if (brokenLines > 0)
        {
            yield return $"Timing lines left out because they are cut off or mixed with other output: {brokenLines:N0}.";
        }

        if (overflowedSteps > 0)
        {
            yield return $"Steps left out because WRF printed asterisks for their time (10,000 s or more): {overflowedSteps:N0}.";
        }

        if (segments > 1)
        {
            yield return $"The log holds {segments:N0} runs (restarts, or the tail of an older log). All are counted.";
        }

        if (adaptive)
        {
            yield return "The time step is adaptive, so equal counts of steps need not cover equal model time.";
        }
    }

    private sealed class Domain
    {
        private readonly List<double> afterStartupSeconds = [];
        private readonly List<double> ownSeconds = [];
        private decimal totalSeconds;

        public long Steps { get; private set; }

        public long? LastModelTime { get; set; }

        public void Add(WrfLine step, double own, bool startup)
        {
            LastModelTime = step.ModelTime;
            if (double.IsNaN(step.Seconds))
            {
                return;
            }

            Steps++;
            totalSeconds += (decimal)step.Seconds;
            if (!startup && !double.IsNaN(own))
            {
                afterStartupSeconds.Add(step.Seconds);
                ownSeconds.Add(Math.Max(0, own));
            }
        }

        public LoggedSeries ToSeries(int number) => new($"d{number:00}", Steps, (double)totalSeconds)
        {
            AfterStartupSeconds = [.. afterStartupSeconds],
            OwnSeconds = [.. ownSeconds],
        };
    }
}
